"""The search by which the faulty behaviour `lookahead` chooses its lies.

A *move* tells each honest node either a very low or a very high value. The move *split* tells the
low value to the nodes below the middle of the honest range. The search simulates a few candidate
moves, each for one round and followed by split in all later rounds. It chooses the candidate after
which agreement takes longest.

All candidate moves are played forward together. The arrays have a row for each honest node, and a
column for each candidate that has not yet reached agreement.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ...node.algorithm.array_math import Floats
from ...node.algorithm.topology import Edges
from ...node.randomness import stream
from ..behavior import beyond
from ..forecast import RuleReplicas
from ..view import Adversary
from .array_forecast import ArrayForecast

Move = NDArray[np.bool_]
"""For each honest node, whether it is told the low value."""
PlayRound = Callable[[Floats, Floats, NDArray[np.intp]], Floats]
"""Takes states, lies and the number of the candidate in each column. Returns the next states."""

THRESHOLD_STEPS = 6
"""Some candidates tell the low value to the lowest sixth of the nodes, two sixths, and so on."""
RANDOM_MOVES = 3


class MovePlanner:
    """Chooses the move that delays agreement most, on one graph.

    Build it once, and ask it in each round. `faults/lookahead.py` calls `nodes_to_tell_low`, which
    works with names. The array simulator calls `best_move`, which works with arrays.
    """

    def __init__(
        self,
        adversary: Adversary,
        edges: Edges,
        honest: Iterable[str],
        effort: int,
        replicas: RuleReplicas | None = None,
    ) -> None:
        """`adversary` gives the rule, f, epsilon and the seed. `edges` is the graph.

        `honest` names the honest nodes. `effort` is about how many messages one search may
        simulate. It decides how many rounds the search looks ahead, which is at least one.

        The search is fastest with the update rule's *array form*, which updates all nodes at once.
        For a rule with no array form, it needs `replicas`, the adversary's copies of each node's
        rule.
        """
        self._adversary = adversary
        self._effort = effort
        self._replicas = replicas
        self._places = places = dict(zip(honest, count()))
        self._messages_per_round = sum(1 + len(edges.in_neighbors[node]) for node in places)
        self._forecast = None
        if array_form := adversary.rule.array_form():
            self._forecast = ArrayForecast(
                array_form, adversary.f, edges, honest_places=places, nodes=list(places)
            )

    def nodes_to_tell_low(self, honest: Mapping[str, float], round: int) -> set[str]:
        """Take each honest node's state, and return the nodes that get the low value this round."""
        move = self.best_move(np.array([honest[node] for node in self._places]), round).tolist()
        return {node for node, is_low in zip(self._places, move, strict=True) if is_low}

    def best_move(self, states: Floats, round: int) -> Move:
        """Return the move for this round. `states` and the move are in the order of `honest`."""
        distinct = {move.tobytes(): move for move in self._candidates(states, round)}
        moves = list(distinct.values())
        horizon = max(1, self._effort // (len(moves) * self._messages_per_round))
        return moves[self._slowest(states, np.stack(moves, axis=1), horizon)]

    def _candidates(self, states: Floats, round: int) -> Iterator[Move]:
        yield _split(states)

        # Split the nodes by where they would go if the faulty nodes sent the middle of the range.
        column = states[:, None]
        midpoints = np.full_like(column, (states.min() + states.max()) / 2)
        play_round = self._start_playing(candidate_count=1)
        neutral_states = play_round(column, midpoints, np.arange(1))
        yield _split(neutral_states[:, 0])

        ranks = states.argsort(kind="stable").argsort()  # The lowest node has rank 0.
        for step in range(THRESHOLD_STEPS + 1):
            yield ranks < len(states) * step // THRESHOLD_STEPS

        # With a sentinel that never comes, `iter` gives an endless series of random numbers.
        # The first draw is for the lowest node, and so on, whatever the order of the nodes is.
        draws = iter(stream(self._adversary.seed, "lookahead", round).random, None)
        for _ in range(RANDOM_MOVES):
            yield np.fromiter(draws, np.float64, len(states))[ranks] < 0.5

    def _slowest(self, start: Floats, moves: Move, horizon: int) -> int:
        """Return the column of `moves` that keeps the nodes apart for longest.

        At most `horizon` rounds are simulated. Among candidates that last equally long, the one
        that leaves the nodes furthest apart wins.
        """
        # The numbers of the candidates that have not reached agreement, one for each column.
        playing: NDArray[np.intp] = np.arange(len(moves.T))
        play_round = self._start_playing(len(playing))
        states = start[:, None].repeat(len(playing), axis=1)
        low, high = states.min(axis=0), states.max(axis=0)
        for _ in range(horizon):
            # This has a row for each candidate: a value below its range, and a value above.
            low_and_high = np.array(list(map(beyond, low.tolist(), high.tolist())), np.float64)
            lies: Floats = np.where(moves, low_and_high[:, 0], low_and_high[:, 1])
            states = play_round(states, lies, playing)
            low, high = states.min(axis=0), states.max(axis=0)
            apart = high - low > self._adversary.epsilon
            if not apart.all():
                if not apart.any():
                    break
                playing, states = playing[apart], states[:, apart]
                low, high = low[apart], high[apart]
            if len(playing) == 1:
                break
            moves = states < (low + high) / 2  # From the second round on, play `split`.
        return int(playing[(high - low).argmax()])

    def _start_playing(self, candidate_count: int) -> PlayRound:
        """Return a function that plays the candidates' next round each time that it is called."""
        if forecast := self._forecast:
            return lambda states, lies, _: forecast.next_states(
                own=states, honest=states, lies=lies
            )

        assert self._replicas, "a rule with no array form needs replicas"
        futures = [self._replicas.copy() for _ in range(candidate_count)]
        rounds_played = count()

        def play_round(states: Floats, lies: Floats, playing: NDArray[np.intp]) -> Floats:
            ahead, next_states = next(rounds_played), np.empty_like(states)
            for column, candidate in enumerate(playing):
                honest = dict(zip(self._places, states[:, column].tolist(), strict=True))
                told = zip(self._places, lies[:, column].tolist(), strict=True)
                update = futures[int(candidate)].update
                next_states[:, column] = [update(node, honest, lie, ahead) for node, lie in told]
            return next_states

        return play_round


def _split(states: Floats) -> Move:
    return states < (states.min() + states.max()) / 2

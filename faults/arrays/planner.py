"""The search behind `lookahead`. All candidates are played forward together, one in each column."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ...node.randomness import stream
from ..behavior import beyond
from ..view import World
from .forecast import Forecast
from .rules import Floats

Move = NDArray[np.bool_]
"""For each honest node, whether it is told the low value."""

THRESHOLDS = 6
RANDOM_MOVES = 3


class Planner:
    def __init__(self, world: World, honest: Iterable[str], effort: int) -> None:
        self._world, self._effort = world, effort
        self._place = dict(zip(honest, count()))
        self._forecast = Forecast(world, self._place, self._place)

    def told_low(self, honest: Mapping[str, float], round: int) -> set[str]:
        states = np.array([honest[node] for node in self._place])
        move = self.best_move(states, round).tolist()
        return {node for node, low in zip(self._place, move, strict=True) if low}

    def best_move(self, states: Floats, round: int) -> Move:
        moves = list({move.tobytes(): move for move in self._candidates(states, round)}.values())
        messages = self._forecast.edge_count + len(states)
        horizon = max(1, self._effort // (len(moves) * messages))
        return moves[self._slowest(states, np.stack(moves, axis=1), horizon)]

    def _candidates(self, states: Floats, round: int) -> Iterator[Move]:
        yield _split(states)
        midpoints = np.full_like(states, (states.min() + states.max()) / 2)
        yield _split(self._forecast.next_states(states, states, midpoints))
        rank = states.argsort(kind="stable").argsort()
        for step in range(THRESHOLDS + 1):
            yield rank < len(states) * step // THRESHOLDS
        draws = iter(stream(self._world.seed, "lookahead", round).random, None)
        for _ in range(RANDOM_MOVES):
            yield np.fromiter(draws, np.float64, len(states))[rank] < 0.5

    def _slowest(self, start: Floats, moves: Move, horizon: int) -> int:
        """The move that keeps the nodes from agreeing for longest, and then the widest apart."""
        playing = np.arange(len(moves.T))
        states = start[:, None].repeat(len(playing), axis=1)
        low, high = states.min(axis=0), states.max(axis=0)
        for _ in range(horizon):
            ends = np.array(list(map(beyond, low.tolist(), high.tolist())), np.float64)
            lies: Floats = np.where(moves, ends[:, 0], ends[:, 1])
            states = self._forecast.next_states(states, states, lies)
            low, high = states.min(axis=0), states.max(axis=0)
            apart = high - low > self._world.epsilon
            if not apart.all():
                if not apart.any():
                    break
                playing, states = playing[apart], states[:, apart]
                low, high = low[apart], high[apart]
            if len(playing) == 1:
                break
            moves = states < (low + high) / 2
        return int(playing[(high - low).argmax()])


def _split(states: Floats) -> Move:
    return states < (states.min() + states.max()) / 2

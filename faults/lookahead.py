"""The adversary that plans.

A move tells each honest node either a very low or a very high value. Each candidate is judged by
playing it and then `split` until agreement. `split`'s own move is a candidate, so by induction the
run lasts at least as long as under `split`, as long as the work allowed sees it to its end.

The colluders need not talk: each sees the same states, and works out the same move.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..node.chance import stream
from .behavior import Behavior, Count, beyond, parameter
from .view import View, World, seat_of

States = Mapping[str, float]
Move = frozenset[str]
"""The nodes that are told the low value."""

THRESHOLDS = 6
RANDOM_MOVES = 3


@dataclass
class Lookahead(Behavior):
    """Simulates candidate moves forward, and plays the one that delays agreement most."""

    name = "lookahead"
    needs_states = True
    effort: Count = parameter(500_000, "how many messages to simulate in each round")

    def tell(self, view: View) -> Mapping[str, float]:
        world, states = seat_of(view).world, view.honest
        moves = list(dict.fromkeys(_candidates(world, states, view.round)))
        messages = sum(len(world.in_neighbors[i]) + 1 for i in states)
        horizon = max(1, self.effort // (len(moves) * messages))
        best = max(moves, key=lambda move: _delay(world, states, move, horizon))
        low, high = beyond(view.low, view.high)
        return {j: low if j in best else high for j in view.receivers}


def _candidates(world: World, states: States, round: int) -> Iterator[Move]:
    yield _split(states)
    midpoint = (min(states.values()) + max(states.values())) / 2
    yield _split({i: world.next_state(states, i, midpoint) for i in states})
    ranked = sorted(states, key=states.__getitem__)
    for step in range(THRESHOLDS + 1):
        yield frozenset(ranked[: len(ranked) * step // THRESHOLDS])
    chance = stream(world.seed, "lookahead", round)
    for _ in range(RANDOM_MOVES):
        yield frozenset(i for i in ranked if chance.random() < 0.5)


def _delay(world: World, states: States, move: Move, horizon: int) -> tuple[int, float]:
    """For how many rounds the nodes are kept from agreeing, and the spread at the end."""
    low, high = min(states.values()), max(states.values())
    for rounds in range(horizon):
        below, above = beyond(low, high)
        states = {i: world.next_state(states, i, below if i in move else above) for i in states}
        low, high = min(states.values()), max(states.values())
        if high - low <= world.epsilon:
            return rounds, high - low
        move = _split(states)
    return horizon, high - low


def _split(states: States) -> Move:
    midpoint = (min(states.values()) + max(states.values())) / 2
    return frozenset(i for i, state in states.items() if state < midpoint)

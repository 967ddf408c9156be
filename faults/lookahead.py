"""The adversary that plans.

A move tells each honest node either a very low or a very high value. Each candidate is judged by
playing it and then `split` until agreement. `split`'s own move is a candidate, so by induction the
run lasts at least as long as under `split`, as long as the work allowed sees it to its end.

The colluders need not talk: each sees the same states, and works out the same move.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Self

from .behavior import Count, Liar, beyond, parameter
from .view import View, seat_of

if TYPE_CHECKING:
    from .arrays.planner import Planner


@dataclass
class Lookahead(Liar):
    """Simulates candidate moves forward, and plays the one that delays agreement most."""

    name = "lookahead"
    needs_states = True
    effort: Count = parameter(500_000, "how many messages to simulate in each round")

    def __post_init__(self) -> None:
        self._planners: dict[int, Planner] = {}
        """By the identity of the graph. Each plans as if its graph were to stay."""

    @property
    def plays_the_rule(self) -> bool:
        return True

    def fresh(self) -> Self:
        import_module(".arrays.planner", __package__)  # Loading NumPy must not make a lie late.
        return super().fresh()

    def tell(self, view: View) -> Mapping[str, float]:
        from .arrays.planner import Planner

        world = seat_of(view).world
        if (graph := id(world.in_neighbors)) not in self._planners:
            self._planners[graph] = Planner(world, view.honest, self.effort)
        told_low = self._planners[graph].told_low(view.honest, view.round)
        low, high = beyond(view.low, view.high)
        return {j: low if j in told_low else high for j in view.receivers}

"""The behaviour `lookahead`: a faulty node that plans its lies by simulating future rounds.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls the behaviour's `lie` with
a `View`, which holds what the adversary knows. `lie` returns the number to send to each
out-neighbour.

A *move* tells each honest node either a very low or a very high value. The move of the simpler
behaviour `split` tells the low value to the nodes below the middle of the honest range. This liar
judges a few candidate moves. It simulates each candidate for one round, and then `split` until
agreement. `split`'s own move is a candidate, so the chosen move delays agreement at least as long.
That holds again in each later round. So the run lasts at least as long as it would under `split`,
provided that `effort` is enough to simulate a candidate to its end.

Several such liars cooperate without any messages: each sees the same states, and works out the same
move.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, cast

from ..node.protocol.codec import Codec
from ..node.state import State
from .behavior import Behavior, Count, Liar, beyond, parameter
from .forecast import RuleReplicas
from .view import View, context_of

if TYPE_CHECKING:
    from .arrays.planner import MovePlanner


@dataclass
class Lookahead(Liar):
    """Simulates candidate moves forward, and plays the one that delays agreement most.

    A `MovePlanner` does the search. The honest nodes' update rule may have a memory, so the liar
    keeps *replicas*, its own copies of each node's rule, and lets them play every round.

    The node calls `lie` in each round in which it lies. If the config makes it honest in some
    rounds, it calls `observe` in those, so that the replicas miss no round.
    """

    name = "lookahead"
    needs_states = True  # This behaviour must know the states of all honest nodes.
    effort: Count = parameter(500_000, "how many messages to simulate in each round")

    def __post_init__(self) -> None:
        self._replicas: RuleReplicas | None = None
        self._planners: dict[int, MovePlanner] = {}
        """The graph may change from round to round. This has a planner for each, by its `id`."""

    def for_node(self, codec: Codec) -> Behavior:
        """Return the copy that one faulty node runs. This is called before the first round.

        `codec` says whether the run's states are numbers or vectors.
        """
        # Load NumPy now. Loading it during the first round would make that round's lies late.
        import_module(".arrays.planner", __package__)
        return super().for_node(codec)

    def lie(self, view: View[float]) -> Mapping[str, float]:
        told_low = self._planner_for(view).nodes_to_tell_low(view.honest, view.round)
        low, high = beyond(view.low, view.high)
        self._update_replicas(view, told_low, low, high)
        return {name: low if name in told_low else high for name in view.receivers}

    def observe(self, view: View[State]) -> None:
        """Update the replicas in a round in which this node sends its true state to everybody."""
        numbers = cast("View[float]", view)
        self._update_replicas(numbers, told_low=(), low=numbers.state, high=numbers.state)

    def _planner_for(self, view: View[float]) -> "MovePlanner":
        from .arrays.planner import MovePlanner

        context = context_of(view)
        edges = context.active_edges
        if id(edges) not in self._planners:
            self._planners[id(edges)] = MovePlanner(
                context.adversary, edges, view.honest, self.effort, self._replicas_for(view)
            )
        return self._planners[id(edges)]

    def _update_replicas(
        self, view: View[float], told_low: Collection[str], low: float, high: float
    ) -> None:
        replicas = self._replicas_for(view)
        if replicas.need_updates:
            for name in view.honest:
                replicas.update(name, view.honest, low if name in told_low else high)

    def _replicas_for(self, view: View[float]) -> RuleReplicas:
        if self._replicas is None:
            self._replicas = RuleReplicas(view)
        return self._replicas

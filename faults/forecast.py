"""Lets a faulty node predict the honest nodes' next states, if it told them certain lies.

A *behaviour* is the code that decides what a faulty node sends. The behaviours `drift` and
`lookahead` use this file to choose their lies. A prediction assumes a synchronous round in which no
value is lost, and in which every faulty node tells a receiver the same lie.
"""

from collections.abc import Mapping
from typing import Any, Self, cast

from ..node.algorithm.rules import Rule, Step, apply_rule
from ..node.state import State
from .view import View, context_of


class RuleReplicas:
    """The adversary's own copy of each honest node's update rule.

    It works on plain numbers. If states are vectors, it serves only one of their coordinates.

    A rule may have a memory, which the adversary cannot read in another process. But the adversary
    knows the rule and all that each node is told, so it can keep a *replica* with the same memory.

    A behaviour makes one `RuleReplicas` from its first `View`, which holds what the adversary
    knows. In each round, it calls `predict` to try lies out. Then, if `need_updates` is true, it
    calls `update` once for each node, with the lie that it really tells. In both methods, `honest`
    has the state of each honest node. To look several rounds ahead, it calls `update` on a `copy`.
    """

    def __init__(self, view: View[Any]) -> None:
        self._context = context_of(view)
        self._replicas: dict[str, Rule] = {}

    @property
    def need_updates(self) -> bool:
        """Whether the rule may have a memory. A *pure* rule has none."""
        return not self._context.adversary.rule.is_pure

    def copy(self) -> Self:
        """Return a copy with which to simulate future rounds. The original does not change."""
        other = object.__new__(type(self))  # This skips `__init__`, which needs a view.
        other._context = self._context
        other._replicas = {node: rule.copy() for node, rule in self._replicas.items()}
        return other

    def predict(self, node: str, honest: Mapping[str, float], lie: float) -> float:
        """Return the state of `node` after the current round. Its replica does not change."""
        return self._apply(self._replica_of(node).copy(), node, honest, lie, rounds_ahead=0)

    def update(
        self, node: str, honest: Mapping[str, float], lie: float, rounds_ahead: int = 0
    ) -> float:
        """Let the replica of `node` play a round on the current graph, and return the new state.

        The round's number is that of the current round plus `rounds_ahead`.
        """
        return self._apply(self._replica_of(node), node, honest, lie, rounds_ahead)

    def _replica_of(self, node: str) -> Rule:
        if node not in self._replicas:
            self._replicas[node] = self._context.adversary.rule.copy()
        return self._replicas[node]

    def _apply(
        self, rule: Rule, node: str, honest: Mapping[str, float], lie: float, rounds_ahead: int
    ) -> float:
        context, adversary = self._context, self._context.adversary
        senders = context.active_edges.in_neighbors[node]
        received: dict[str, State] = {sender: honest.get(sender, lie) for sender in senders}
        round = context.rounds.round + rounds_ahead
        step = Step(round, node, honest[node], received, adversary.f, context.coordinate)
        return cast("float", apply_rule(rule, step, adversary.topology.is_fixed))

"""Lets a liar work out where the honest nodes would go if it told them certain lies.

A forecast assumes a synchronous round in which no value is lost, and in which every faulty node
tells a receiver the same lie.
"""

from collections.abc import Mapping
from typing import Any, Self, cast

from ..node.algorithm.rules import Rule, Step, apply_rule
from ..node.state import State
from .view import View, context_of


class RuleReplicas:
    """The adversary's own copy of each honest node's rule, for one coordinate.

    A rule may have a memory, which the adversary cannot read in another process. But it knows the
    rule and all that each node is told, so it can keep a replica in the same state. To that end the
    liar calls `update` once for each node in each round. Replicas of a pure rule need no updates.
    """

    def __init__(self, view: View[Any]) -> None:
        self._context = context_of(view)
        self._replicas: dict[str, Rule] = {}

    @property
    def need_updates(self) -> bool:
        return not self._context.adversary.rule.is_pure

    def copy(self) -> Self:
        """Return replicas that can play a possible future, and leave these as they are."""
        other = object.__new__(type(self))
        other._context = self._context
        other._replicas = {node: rule.copy() for node, rule in self._replicas.items()}
        return other

    def predict(self, node: str, honest: Mapping[str, float], lie: float) -> float:
        """Return where `node` would go in the open round. Its replica does not change."""
        return self._apply(self._replica_of(node).copy(), node, honest, lie, rounds_ahead=0)

    def update(
        self, node: str, honest: Mapping[str, float], lie: float, rounds_ahead: int = 0
    ) -> float:
        """Let the replica of `node` play a round on the current graph, and return its state."""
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

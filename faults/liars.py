"""Behaviours that follow the protocol, and tell each neighbour a different lie.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls the behaviour's `lie` with
a `View`, which holds what the adversary knows. `lie` returns the number to send to each
out-neighbour.

In a view, `honest` has the honest nodes' states, and `low` and `high` are the smallest and the
largest of them. The honest *midpoint* is halfway between those two. `beyond` returns a value below
a range and a value above it. A `LowHighLiar` gets those two values from `low_and_high`, unless its
config gives others. A liar that sets `needs_states` runs only where it can see the honest states.

`parameter(default, help)` declares a field that a config can set. `context_of(view)` gives what the
node knows for the whole run. Edges may change from round to round: `view.receivers` are this
round's out-neighbours, and the context's `all_receivers` are those of all rounds.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from ..node.algorithm.rules import Rule, Step, apply_rule
from ..node.randomness import between
from ..node.state import State
from .behavior import Liar, LowHighLiar, Receiver, Value, beyond, parameter
from .forecast import RuleReplicas
from .view import View, context_of

BISECTIONS = 40
"""How often `drift` halves the range of its lie. That shrinks the range by a factor of 10¹²."""


@dataclass
class PerNeighbor(Liar):
    """Tells each neighbour its own fixed value."""

    name = "per-neighbor"
    values: dict[Receiver, Value] | None = parameter(
        None, "neighbour = value; one left out is sent nothing (default: -1000, 1000, ... in turn)"
    )

    def lie(self, view: View[float]) -> Mapping[str, float]:
        return self.values_for(context_of(view).all_receivers)

    def values_for(self, receivers: Sequence[str]) -> Mapping[str, float]:
        """Return the value for each receiver. The array simulator calls this too."""
        if self.values is not None:
            return self.values
        return {name: 1000.0 if place % 2 else -1000.0 for place, name in enumerate(receivers)}


@dataclass
class RandomLiar(LowHighLiar):
    """Draws a new value between low and high for each neighbour and round."""

    name = "random"

    def lie(self, view: View[float]) -> Mapping[str, float]:
        low, high = self.low_and_high(view.low, view.high)
        return {name: between(low, high, view.random(name)) for name in view.receivers}


@dataclass
class Split(LowHighLiar):
    """Sends a low value to nodes below the honest midpoint, and a high value to the rest."""

    name = "split"
    needs_states = True

    def lie(self, view: View[float]) -> Mapping[str, float]:
        low, high = self.low_and_high(view.low, view.high)
        midpoint = (view.low + view.high) / 2
        return {
            name: low if view.honest.get(name, midpoint) < midpoint else high
            for name in view.receivers
        }


@dataclass
class WitnessLiar(Liar):
    """Stages the proof of Theorem 1: pins the lowest nodes at m and the highest at M.

    This is the adversary from the paper's proof that its condition is necessary. m and M are the
    smallest and the largest honest state. It tells the nodes at m a value below m, the nodes at M a
    value above M, and all others the midpoint.
    """

    name = "witness"
    needs_states = True

    def lie(self, view: View[float]) -> Mapping[str, float]:
        below, above = beyond(view.low, view.high)
        lie_by_state = {view.low: below, view.high: above}
        midpoint = (view.low + view.high) / 2
        return {
            name: lie_by_state.get(view.honest.get(name, midpoint), midpoint)
            for name in view.receivers
        }


@dataclass
class Stealth(Liar):
    """Stays just inside the trimming, so that its values count, and pulls nodes apart.

    A receiver below the midpoint gets the lowest value that it will not trim. Any other receiver
    gets the highest such value.
    """

    name = "stealth"
    needs_states = True

    def lie(self, view: View[float]) -> Mapping[str, float]:
        return {name: self._outermost_kept(view, name) for name in view.receivers}

    @staticmethod
    def _outermost_kept(view: View[float], receiver: str) -> float:
        """Return the value furthest out, on the receiver's own side, that it will not trim."""
        midpoint = (view.low + view.high) / 2
        senders = view.in_neighbors[receiver]
        heard = [view.honest[sender] for sender in senders if sender in view.honest]
        if not heard:
            return midpoint
        heard.sort(reverse=view.honest.get(receiver, midpoint) >= midpoint)  # From the outside in.
        last_trimmed = heard[min(max(view.f, 1), len(heard)) - 1]
        return math.nextafter(last_trimmed, heard[-1])


@dataclass
class Drift(Liar):
    """Steers the agreed value toward a target, as far as validity lets it.

    It tries lies out on *replicas*, which are its own copies of the honest nodes' update rule. A
    rule may have a memory, so the replicas must also play the rounds in which this node is honest.
    In those rounds, `observe` is called in the place of `lie`.
    """

    name = "drift"
    needs_states = True
    target: Value | None = parameter(None, "where to steer (default: as high as it can)")

    def __post_init__(self) -> None:
        self._replicas: RuleReplicas | None = None

    def lie(self, view: View[float]) -> Mapping[str, float]:
        lies = {name: self._best_lie(view, name) for name in view.receivers}
        self._update_replicas(view, lies)
        return lies

    def observe(self, view: View[State]) -> None:
        self._update_replicas(cast("View[float]", view), {})

    def _best_lie(self, view: View[float], receiver: str) -> float:
        """Return the lie that brings the receiver's next state closest to the target.

        A node's next state grows with what it is told, so bisection finds that lie.
        """
        low, high = beyond(view.low, view.high)
        if self.target is None or receiver not in view.honest:
            return high
        replicas = self._replicas_for(view)
        for _ in range(BISECTIONS):
            lie = (low + high) / 2
            if replicas.predict(receiver, view.honest, lie) < self.target:
                low = lie
            else:
                high = lie
        return high

    def _update_replicas(self, view: View[float], lies: Mapping[str, float]) -> None:
        replicas = self._replicas_for(view)
        if self.target is not None and replicas.need_updates:
            for name in context_of(view).all_receivers:
                if name in view.honest:
                    replicas.update(name, view.honest, lies.get(name, view.state))

    def _replicas_for(self, view: View[float]) -> RuleReplicas:
        if self._replicas is None:
            self._replicas = RuleReplicas(view)
        return self._replicas


@dataclass
class Twins(LowHighLiar):
    """Two honest copies with one key start from low and high; each talks to half the neighbours.

    The node runs the honest algorithm twice, as two *twins* that hear the same values and sign with
    the node's key. Half of the out-neighbours hear one twin, and half hear the other.
    """

    name = "twins"

    def __post_init__(self) -> None:
        self._states: list[float] = []
        """The state of each of the two copies, or *twins*. It is empty before the first round."""
        self._rules: list[Rule] = []
        """Each twin runs its own copy of the rule, because the rule may have a memory."""
        self._starts_anew = True

    def begin_agreement(self) -> None:
        """Restart both twins from low and high.

        A node that runs the algorithm at fixed intervals calls this before each such *agreement*.
        """
        self._starts_anew = True

    def lie(self, view: View[float]) -> Mapping[str, float]:
        context = context_of(view)
        if not self._rules:
            self._rules = [context.adversary.rule.copy(), context.adversary.rule.copy()]
        if self._states:  # A rule with a memory must also see the last round of an agreement.
            twins = zip(self._rules, self._states, strict=True)
            self._states = [self._next_state(view, rule, state) for rule, state in twins]
        if self._starts_anew:
            self._states, self._starts_anew = list(self.low_and_high(view.low, view.high)), False
        return {name: self._states[place % 2] for place, name in enumerate(context.all_receivers)}

    @staticmethod
    def _next_state(view: View[float], rule: Rule, state: float) -> float:
        """Return a twin's state after the previous round, from what the node heard in it."""
        context = context_of(view)
        rounds, round = context.rounds, context.rounds.round - 1
        received = rounds.received(state, view.heard, round)
        step: Step[State] = Step(round, view.node, state, received, view.f, context.coordinate)
        return cast("float", apply_rule(rule, step, rounds.topology.is_fixed))

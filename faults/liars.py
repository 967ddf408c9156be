"""Behaviours that keep to the protocol and lie about the value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..node.randomness import between
from .behavior import Liar, Ranged, Receiver, Value, beyond, parameter
from .view import View, seat_of

BISECTIONS = 40


@dataclass
class PerNeighbor(Liar):
    """Tells each neighbour its own fixed value."""

    name = "per-neighbor"
    values: dict[Receiver, Value] | None = parameter(
        None, "neighbour = value; one left out is sent nothing (default: -1000, 1000, ... in turn)"
    )

    def tell(self, view: View) -> Mapping[str, float]:
        return self.lies(seat_of(view).receivers)

    def lies(self, receivers: Sequence[str]) -> Mapping[str, float]:
        if self.values is not None:
            return self.values
        return {j: 1000.0 if place % 2 else -1000.0 for place, j in enumerate(receivers)}


@dataclass
class Random(Ranged):
    """Draws a new value between low and high for each neighbour and round."""

    name = "random"

    def tell(self, view: View) -> Mapping[str, float]:
        low, high = self.ends(view)
        return {j: between(low, high, view.random(j)) for j in view.receivers}


@dataclass
class Split(Ranged):
    """Sends a low value to nodes below the honest midpoint, and a high value to the rest."""

    name = "split"
    needs_states = True

    def tell(self, view: View) -> Mapping[str, float]:
        low, high = self.ends(view)
        midpoint = (view.low + view.high) / 2
        return {j: low if view.honest.get(j, midpoint) < midpoint else high for j in view.receivers}


@dataclass
class Witness(Liar):
    """Stages the proof of Theorem 1: pins the lowest nodes at m and the highest at M."""

    name = "witness"
    needs_states = True

    def tell(self, view: View) -> Mapping[str, float]:
        below, above = beyond(view.low, view.high)
        lies = {view.low: below, view.high: above}
        midpoint: float = (view.low + view.high) / 2
        return {j: lies.get(view.honest.get(j, midpoint), midpoint) for j in view.receivers}


@dataclass
class Stealth(Liar):
    """Stays just inside the trimming, so that its values count, and pulls nodes apart."""

    name = "stealth"
    needs_states = True

    def tell(self, view: View) -> Mapping[str, float]:
        return {j: self._outermost_kept(view, j) for j in view.receivers}

    @staticmethod
    def _outermost_kept(view: View, receiver: str) -> float:
        midpoint = (view.low + view.high) / 2
        heard = [view.honest[j] for j in view.in_neighbors[receiver] if j in view.honest]
        if not heard:
            return midpoint
        heard.sort(reverse=view.honest.get(receiver, midpoint) >= midpoint)
        last_trimmed = heard[min(max(view.f, 1), len(heard)) - 1]
        return math.nextafter(last_trimmed, heard[-1])


@dataclass
class Drift(Liar):
    """Steers the agreed value toward a target, as far as validity lets it."""

    name = "drift"
    needs_states = True
    target: Value | None = parameter(None, "where to steer (default: as high as it can)")

    @property
    def plays_the_rule(self) -> bool:
        return self.target is not None

    def tell(self, view: View) -> Mapping[str, float]:
        return {j: self._best_for(view, j) for j in view.receivers}

    def _best_for(self, view: View, receiver: str) -> float:
        """A node's next state grows with what the faulty nodes tell it, so bisection finds it."""
        low, high = beyond(view.low, view.high)
        if self.target is None or receiver not in view.honest:
            return high
        for _ in range(BISECTIONS):
            lie = (low + high) / 2
            lands = seat_of(view).world.next_state(view.honest, receiver, lie)
            low, high = (lie, high) if lands < self.target else (low, lie)
        return high


@dataclass
class Twins(Ranged):
    """Two honest copies with one key start from low and high; each talks to half the neighbours."""

    name = "twins"

    def __post_init__(self) -> None:
        self.begin_again()

    @property
    def plays_the_rule(self) -> bool:
        return True

    def begin_again(self) -> None:
        self._states: tuple[float, ...] = ()

    def tell(self, view: View) -> Mapping[str, float]:
        rounds = seat_of(view).rounds
        updated = tuple(
            rounds.next_state(state, view.heard, view.round - 1) for state in self._states
        )
        self._states = updated or self.ends(view)
        return {j: self._states[place % 2] for place, j in enumerate(seat_of(view).receivers)}

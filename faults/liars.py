"""Behaviours that keep to the protocol and lie about the value."""

from collections.abc import Mapping
from dataclasses import dataclass

from .behavior import Behavior, Receiver, Value, beyond, parameter
from .chance import between
from .view import View


@dataclass
class Constant(Behavior):
    """Tells every neighbour the same value, in every round."""

    name = "constant"
    value: Value = parameter(1000.0, "the value to send")

    def tell(self, view: View) -> Mapping[str, float]:
        return dict.fromkeys(view.receivers, self.value)


@dataclass
class PerNeighbor(Behavior):
    """Tells each neighbour its own fixed value."""

    name = "per-neighbor"
    values: dict[Receiver, Value] | None = parameter(
        None, "neighbour = value; one left out is sent nothing (default: -1000, 1000, ... in turn)"
    )

    def tell(self, view: View) -> Mapping[str, float]:
        if self.values is not None:
            return self.values
        return {j: 1000.0 if place % 2 else -1000.0 for place, j in enumerate(view.receivers)}


@dataclass
class _Ranged(Behavior):
    low: Value | None = parameter(None, "the low value (default: below every honest state)")
    high: Value | None = parameter(None, "the high value (default: above every honest state)")

    def __post_init__(self) -> None:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low}) must not exceed high ({self.high})")

    def ends(self, view: View) -> tuple[float, float]:
        low, high = beyond(view)
        if self.low is not None:
            low, high = self.low, max(high, self.low)
        if self.high is not None:
            low, high = min(low, self.high), self.high
        return low, high


@dataclass
class Random(_Ranged):
    """Draws a new value between low and high for each neighbour and round."""

    name = "random"

    def tell(self, view: View) -> Mapping[str, float]:
        low, high = self.ends(view)
        return {j: between(low, high, view.random(j)) for j in view.receivers}


@dataclass
class Split(_Ranged):
    """Sends a low value to nodes below the honest midpoint, and a high value to the rest."""

    name = "split"

    def tell(self, view: View) -> Mapping[str, float]:
        low, high = self.ends(view)
        midpoint = (view.low + view.high) / 2
        return {j: low if view.honest.get(j, midpoint) < midpoint else high for j in view.receivers}


@dataclass
class Witness(Behavior):
    """Stages the proof of Theorem 1: pins the lowest nodes at m and the highest at M."""

    name = "witness"

    def tell(self, view: View) -> Mapping[str, float]:
        below, above = beyond(view)
        lies = {view.low: below, view.high: above}
        midpoint = (view.low + view.high) / 2
        return {j: lies.get(view.honest.get(j, midpoint), midpoint) for j in view.receivers}

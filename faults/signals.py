"""Faulty nodes that send all their neighbours the same signal, whatever the honest nodes do.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls the behaviour's `lie` with
a `View`, which holds what the adversary knows. `lie` returns the number to send to each
out-neighbour.

A `Liar` is a behaviour that follows the protocol but sends false numbers. `parameter` declares a
field, with its default and its help text. A field of the type `Value` is a number. If the states
are vectors, the config may give one such number for each coordinate.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from .behavior import Liar, Value, parameter
from .view import View


@dataclass
class Signal(Liar, ABC):
    """A liar whose value depends only on the round. A subclass defines just `value_in`."""

    @abstractmethod
    def value_in(self, round: int) -> float:
        """Return the value to send in this round. The first round is 1."""

    def lie(self, view: View[float]) -> Mapping[str, float]:
        return dict.fromkeys(view.receivers, self.value_in(view.round))


@dataclass
class Constant(Signal):
    """Tells every neighbour the same value, in every round."""

    name = "constant"
    value: Value = parameter(1000.0, "the value to send")

    def value_in(self, round: int) -> float:
        return self.value


@dataclass
class Ramp(Signal):
    """Tells every neighbour the same value, which grows by a step in each round."""

    name = "ramp"
    start: Value = parameter(0.0, "the value in round 1")
    slope: Value = parameter(1.0, "what each further round adds")

    def value_in(self, round: int) -> float:
        return self.start + self.slope * (round - 1)


@dataclass
class Sine(Signal):
    """Tells every neighbour the same value, which swings to and fro.

    That is, the value follows a sine wave.
    """

    name = "sine"
    center: Value = parameter(0.0, "the middle of the swing")
    amplitude: Value = parameter(1000.0, "how far it swings to either side")
    period: Value = parameter(20.0, "the rounds of one whole swing")
    phase: Value = parameter(0.0, "the angle in round 1, in radians")

    def check(self) -> None:
        """Raise ValueError for a period that is not positive. The config loader calls this."""
        if self.period <= 0:
            raise ValueError(f"period must be more than 0, not {self.period}")

    def value_in(self, round: int) -> float:
        angle = self.phase + math.tau * ((round - 1) % self.period / self.period)
        return self.center + self.amplitude * math.sin(angle)

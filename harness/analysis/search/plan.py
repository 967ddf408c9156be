"""An attack written down, and what the search may vary."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...model.condition import Question
from .arena import Flags, Floats, Whole


@dataclass(frozen=True)
class Plan:
    """Nodes are their places in the graph."""

    faulty: tuple[int, ...]
    inputs: Floats
    """Within [0, 1]."""
    moves: Flags
    """By round and node: whether it is told a high value."""
    period: int
    """So many of the last moves then repeat for ever."""
    rounds: float
    """The search's own estimate, with a fraction that tells close plans apart."""
    slow: Whole = field(default_factory=lambda: np.zeros(0, np.intp))
    """The edges, by their place, on which values come too late to count."""

    def unrolled(self, rounds: int) -> Flags:
        return self.moves[repeating(len(self.moves), self.period, rounds)]


def repeating(length: int, period: int, rounds: int) -> Whole:
    """Which of `length` moves is played in each round, if the last `period` of them repeat."""
    t = np.arange(rounds)
    return np.where(t < length, t, length - period + (t - length) % period)


@dataclass(frozen=True)
class Game:
    q: Question
    shrinkage: float
    """The spread to reach, as a part of the first."""
    seed: int
    faulty: tuple[int, ...] = ()
    """The user's own liars."""
    inputs: Floats | None = None
    """The user's own inputs, scaled."""
    keeps_faulty: bool = False
    keeps_inputs: bool = False

    @property
    def log_target(self) -> float:
        return math.log(min(max(self.shrinkage, 2.0**-60), 1 - 2.0**-30))

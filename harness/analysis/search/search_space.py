"""States the problem that the search for slow attacks solves, and what it may vary.

An attack chooses the liars, the inputs and every lie. The search scales all states so that the
inputs lie in [0, 1], and gives a node as its index in `Graph.nodes`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.condition import Question
from ..array_types import Floats

# The search keeps its target in this range, so that the logarithm is finite and below zero.
MIN_SHRINKAGE = 2.0**-60
MAX_SHRINKAGE = 1 - 2.0**-30


@dataclass(frozen=True)
class SearchSpace:
    """The adversary's problem: keep the spread of the honest states above a target for long."""

    question: Question
    """The graph, f, and whether the rounds are asynchronous."""
    shrinkage: float
    """The target, as a fraction of the inputs' spread. The nodes have agreed once they reach it."""
    seed: int
    faulty: tuple[int, ...] = ()
    """The liars of the user's own experiment."""
    inputs: Floats | None = None
    """[node]: the inputs of the user's own experiment, if any, as `scaled` returns them."""
    keeps_faulty: bool = False
    """Whether every attack must use `faulty`. If not, they are only a starting point."""
    keeps_inputs: bool = False
    """The same for `inputs`."""

    @property
    def log_target(self) -> float:
        return math.log(min(max(self.shrinkage, MIN_SHRINKAGE), MAX_SHRINKAGE))


def scaled(inputs: Sequence[float], low: float, high: float) -> Floats:
    """Map the inputs from [low, high] to [0, 1]. One outside that range goes to the nearer end."""
    spread = high - low if high != low else 1
    return ((np.array(inputs).clip(low, high) - low) / spread).clip(0, 1)

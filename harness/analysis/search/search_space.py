"""States the problem that the search for slow attacks solves, and what it may vary.

A caller fills in a `SearchSpace` and gives it to `Search`, in `search.py`. The search looks for the
attack that delays agreement for the most rounds. The *spread* is the highest honest state minus the
lowest.

An attack chooses the *liars* (the faulty nodes), the inputs and every lie. The search shifts and
stretches all states so that the inputs lie in [0, 1]. A caller does that to its own inputs with
`scaled`. The search gives a node as its index in `Graph.nodes`.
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
    """The adversary's problem: keep the spread of the honest states above a target, for long.

    The search may start from an experiment that the user has configured. The last four fields give
    that experiment's liars and inputs, and say whether the search may change them.
    """

    question: Question
    """The graph, f, and whether the rounds are asynchronous."""
    shrinkage: float
    """The target, as a fraction of the inputs' spread. The nodes have agreed once they reach it."""
    seed: int
    """Decides the search's random choices."""
    faulty: tuple[int, ...] = ()
    """The liars of the user's own experiment."""
    inputs: Floats | None = None
    """Each node's input in the user's own experiment, if any, as `scaled` returns it."""
    keeps_faulty: bool = False
    """Whether every attack must use `faulty`. If not, those liars are only a starting point."""
    keeps_inputs: bool = False
    """Whether every attack must use `inputs`. If not, those inputs are only a starting point."""

    @property
    def log_target(self) -> float:
        """The logarithm of `shrinkage`, which the search compares with that of the spread."""
        return math.log(min(max(self.shrinkage, MIN_SHRINKAGE), MAX_SHRINKAGE))


def scaled(inputs: Sequence[float], low: float, high: float) -> Floats:
    """Map the inputs from [low, high] to [0, 1]. An input outside the range becomes 0 or 1."""
    spread = high - low if high != low else 1
    return ((np.array(inputs).clip(low, high) - low) / spread).clip(0, 1)

"""What the paper's adversary knows: the graph, its accomplices and every honest state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random

from .chance import stream


@dataclass(frozen=True)
class World:
    """The part that is the same for every faulty node and every round."""

    f: int
    seed: int
    in_neighbors: Mapping[str, Sequence[str]]
    faulty: frozenset[str]


@dataclass(frozen=True)
class View:
    """What one faulty node knows just before it sends in one round. Treat it as read-only."""

    round: int
    """The round about to be played, from 1."""
    node: str
    """This node's name."""
    receivers: Sequence[str]
    """Its out-neighbours, honest and faulty."""
    state: float
    """What it would send if it were honest."""
    honest: Mapping[str, float]
    """Every honest node's state after the round before."""
    _world: World

    @cached_property
    def low(self) -> float:
        """The smallest honest state: the paper's μ[t−1]."""
        return min(self.honest.values())

    @cached_property
    def high(self) -> float:
        """The largest honest state: the paper's U[t−1]."""
        return max(self.honest.values())

    @property
    def f(self) -> int:
        """How many values each honest node trims from each end."""
        return self._world.f

    @property
    def faulty(self) -> frozenset[str]:
        """All faulty nodes, this one included."""
        return self._world.faulty

    @property
    def in_neighbors(self) -> Mapping[str, Sequence[str]]:
        """The whole graph: whom each node hears."""
        return self._world.in_neighbors

    def random(self, receiver: str = "") -> Random:
        """A generator seeded by the run's seed, this node, this round and `receiver`."""
        return stream(self._world.seed, "behavior", self.node, self.round, receiver)

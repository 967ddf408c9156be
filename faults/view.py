"""What the paper's adversary knows: the graph, its accomplices and every honest state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from types import MappingProxyType

from ..node.algorithm.rounds import Rounds
from ..node.algorithm.rule import Rule
from ..node.chance import stream
from .snapshot import extremes


@dataclass(frozen=True)
class World:
    """The part that is the same for every faulty node and every round."""

    f: int
    seed: int
    epsilon: float
    rule: Rule
    in_neighbors: Mapping[str, Sequence[str]]
    faulty: frozenset[str]

    def next_state(self, honest: Mapping[str, float], node: str, lie: float) -> float:
        """Where an honest node goes in a synchronous round if each faulty one tells it `lie`."""
        received = [honest.get(j, lie) for j in self.in_neighbors[node]]
        return self.rule(honest[node], received, self.f)


@dataclass(frozen=True)
class Seat:
    """One faulty node's place in the world."""

    node: str
    receivers: tuple[str, ...]
    rounds: Rounds
    world: World


class View:
    """What one faulty node knows just before it sends in one round. iabc makes these."""

    def __init__(self, seat: Seat, honest: Mapping[str, float], heard: Mapping[str, float]) -> None:
        self.round: int = seat.rounds.round
        """The round about to be played, from 1."""
        self.node: str = seat.node
        """This node's name."""
        self.receivers: Sequence[str] = seat.receivers
        """Its out-neighbours, honest and faulty."""
        self.state: float = seat.rounds.state
        """What it would send if it were honest."""
        self.heard: Mapping[str, float] = MappingProxyType(heard)
        """The values that it received in the round before."""
        self.honest: Mapping[str, float] = MappingProxyType(honest)
        """Every honest node's state after the round before."""
        self.f: int = seat.world.f
        """How many values each honest node trims from each end."""
        self.faulty: frozenset[str] = seat.world.faulty
        """All faulty nodes, this one included."""
        self.in_neighbors: Mapping[str, Sequence[str]] = MappingProxyType(seat.world.in_neighbors)
        """The whole graph: whom each node hears."""
        self._seat, self._states = seat, honest

    @property
    def low(self) -> float:
        """The smallest honest state: the paper's μ[t−1]."""
        return self._extremes[0]

    @property
    def high(self) -> float:
        """The largest honest state: the paper's U[t−1]."""
        return self._extremes[1]

    def random(self, receiver: str = "") -> Random:
        """A generator seeded by the run's seed, this node, this round and `receiver`."""
        return stream(self._seat.world.seed, "behavior", self.node, self.round, receiver)

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        return extremes(self._states)


def seat_of(view: View) -> Seat:
    """For the built-in behaviours. It is no attribute, so that it stays out of the public API."""
    return view._seat  # pyright: ignore[reportPrivateUsage]

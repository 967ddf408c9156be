"""What the paper's adversary knows: the graph, its accomplices and every honest state."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from types import MappingProxyType

from ..node.algorithm.rounds import Rounds
from ..node.algorithm.rule import Rule
from ..node.algorithm.state import State
from ..node.algorithm.topology import Rota
from ..node.algorithm.update import Update
from ..node.randomness import stream
from .snapshot import extremes


@dataclass(frozen=True)
class World:
    """The part that is the same for every faulty node."""

    f: int
    seed: int
    epsilon: float
    rule: Rule
    in_neighbors: Mapping[str, Sequence[str]]
    faulty: frozenset[str]
    schedule: Rota[Mapping[str, Sequence[str]]] | None = None
    """The graph of each round, if that is not `in_neighbors`."""

    def next_state(self, honest: Mapping[str, float], node: str, lie: float) -> float:
        """Where an honest node goes in a synchronous round if each faulty one tells it `lie`."""
        senders = self.in_neighbors[node]
        return self._update(honest[node], senders, {j: honest.get(j, lie) for j in senders})

    @cached_property
    def _update(self) -> Update:
        return Update(self.rule, self.f)


@dataclass(frozen=True)
class Seat:
    """One faulty node's place in the world."""

    node: str
    receivers: tuple[str, ...]
    """Those of any round. What it tells one whose edge is absent goes nowhere."""
    rounds: Rounds
    world: World


class View:
    """What one faulty node knows just before it sends in one round. iabc makes these."""

    def __init__(self, seat: Seat, honest: Mapping[str, State], heard: Mapping[str, State]) -> None:
        receivers = seat.receivers
        if seat.world.schedule:
            graph = seat.world.schedule.at(seat.rounds.round)
            receivers = tuple(j for j in receivers if seat.node in graph[j])
            seat = replace(seat, world=replace(seat.world, in_neighbors=graph, schedule=None))
        self.round: int = seat.rounds.round
        """The round about to be played, from 1."""
        self.node: str = seat.node
        """This node's name."""
        self.receivers: Sequence[str] = receivers
        """Its out-neighbours in this round, honest and faulty."""
        self.state: State = seat.rounds.state
        """What it would send if it were honest."""
        self.heard: Mapping[str, State] = MappingProxyType(heard)
        """The values that it received in the round before."""
        self.honest: Mapping[str, State] = MappingProxyType(honest)
        """Every honest node's state after the round before."""
        self.f: int = seat.world.f
        """How many values each honest node trims from each end."""
        self.faulty: frozenset[str] = seat.world.faulty
        """All faulty nodes, this one included."""
        self.in_neighbors: Mapping[str, Sequence[str]] = MappingProxyType(seat.world.in_neighbors)
        """The whole graph: whom each node hears in this round."""
        self._seat, self._states = seat, honest

    @property
    def low(self) -> State:
        """The smallest honest state: the paper's μ[t−1]."""
        return self._extremes[0]

    @property
    def high(self) -> State:
        """The largest honest state: the paper's U[t−1]."""
        return self._extremes[1]

    def random(self, receiver: str = "") -> Random:
        """A generator seeded by the run's seed, this node, this round and `receiver`."""
        return stream(self._seat.world.seed, "behavior", self.node, self.round, receiver)

    @cached_property
    def _extremes(self) -> tuple[State, State]:
        return extremes(self._states)


def seat_of(view: View) -> Seat:
    """For the built-in behaviours. It is no attribute, so that it stays out of the public API."""
    return view._seat  # pyright: ignore[reportPrivateUsage]


def by_coordinate(view: View) -> Iterator[View]:
    """Of a view of vectors: a view of plain numbers for each coordinate."""
    for c, state in enumerate(view.state):
        part = copy(view)
        part.state = state
        part.heard = {j: value[c] for j, value in view.heard.items()}
        part.honest = {j: value[c] for j, value in view.honest.items()}
        vars(part)["_extremes"] = view.low[c], view.high[c]
        yield part

"""What the paper's adversary knows: the graph, the faulty nodes and every honest state.

A *behaviour* is the code that decides what a faulty node sends. It is built in, or written by a
user. The node's `FaultyTransmitter` calls it in each round. Three classes hold what it knows:

- `Adversary` is what all faulty nodes know from the start of the run.
- `AdversaryContext` adds one faulty node's own round and state.
- `View` adds the honest states and the received values of one round. The behaviour gets the view.

Only `View` is public. The built-in behaviours reach the other two through `context_of`.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from types import MappingProxyType
from typing import Any, Generic, cast

from ..node.algorithm.rounds import Rounds
from ..node.algorithm.rules import Rule
from ..node.algorithm.topology import Edges, Topology
from ..node.randomness import stream
from ..node.state import StateT, Vector
from .snapshot import extremes


@dataclass(frozen=True)
class Adversary:
    """What all the faulty nodes of a run know from its start. It is built from the config."""

    f: int
    seed: int
    """The run's seed, from which all random choices follow."""
    epsilon: float
    """The honest nodes agree when their states are at most this far apart."""
    rule: Rule
    """The honest nodes' update rule. It may have a memory, so run only copies of it."""
    topology: Topology[Edges]
    """The graph, whose active edges may change from round to round."""
    faulty: frozenset[str]


@dataclass(frozen=True)
class AdversaryContext:
    """What one faulty node knows for a whole run. Its transmitter keeps this to build views."""

    adversary: Adversary
    rounds: Rounds
    """The node's own round number and state, which it updates as an honest node would."""
    first_round: int = 1
    """The node's round that the behaviour sees as round 1. A node that runs alone on its own
    machine may begin at a later round than 1."""
    coordinate: int = 0
    """Which coordinate of the vectors a view shows, if it shows only one."""

    @property
    def active_edges(self) -> Edges:
        """The whole graph of the current round, as far as this node knows it."""
        return self.adversary.topology.active_edges(self.rounds.round)

    @property
    def all_receivers(self) -> Sequence[str]:
        """The node's out-neighbours in any round. Messages on an inactive edge are dropped."""
        return self.adversary.topology.all_edges.out_neighbors[self.rounds.node]


class View(Generic[StateT]):
    """What one faulty node knows just before it sends in one round.

    The node builds a new view in each round, and passes it to its behaviour, which only reads it.
    Besides the attributes, the behaviour can use `low` and `high` for the range of the honest
    states, and `random` for random choices that a seed repeats. A state is a float, or a tuple of
    floats if the run is on vectors.
    """

    def __init__(
        self, context: AdversaryContext, honest: Mapping[str, StateT], heard: Mapping[str, StateT]
    ) -> None:
        rounds, edges = context.rounds, context.active_edges
        self.round: int = rounds.round - context.first_round + 1
        """The round about to be played, from 1."""
        self.node: str = rounds.node
        """This node's name."""
        self.receivers: Sequence[str] = edges.out_neighbors[rounds.node]
        """Its out-neighbours in this round, honest and faulty."""
        self.state: StateT = cast("StateT", rounds.rule.message(rounds.state))
        """What it would send if it were honest."""
        self.heard: Mapping[str, StateT] = MappingProxyType(heard)
        """The values that it received in the round before."""
        self.honest: Mapping[str, StateT] = MappingProxyType(honest)
        """Every honest node's state after the round before."""
        self.f: int = context.adversary.f
        """How many values each honest node trims from each end."""
        self.faulty: frozenset[str] = context.adversary.faulty
        """All faulty nodes, this one included."""
        self.in_neighbors: Mapping[str, Sequence[str]] = MappingProxyType(edges.in_neighbors)
        """The whole graph: whom each node hears in this round."""
        self._context = context
        self._honest_states = honest

    @property
    def low(self) -> StateT:
        """The smallest honest state, the paper's μ[t−1]. On vectors, each coordinate's minimum."""
        return self._extremes[0]

    @property
    def high(self) -> StateT:
        """The largest honest state, the paper's U[t−1]. On vectors, each coordinate's maximum."""
        return self._extremes[1]

    def random(self, receiver: str = "") -> Random:
        """Return a `Random` seeded by the run's seed, this node, this round and `receiver`."""
        return stream(self._context.adversary.seed, "behavior", self.node, self.round, receiver)

    @cached_property
    def _extremes(self) -> tuple[StateT, StateT]:
        return cast("tuple[StateT, StateT]", extremes(self._honest_states))


def context_of(view: View[Any]) -> AdversaryContext:
    """Return a view's context. This is a function so that it stays out of `View`'s public API."""
    return view._context  # pyright: ignore[reportPrivateUsage]


def split_by_coordinate(view: View[Vector]) -> Iterator[View[float]]:
    """Yield a view of plain numbers for each coordinate of a view of vectors."""
    for coordinate, state in enumerate(view.state):
        part = cast("View[float]", copy(view))
        part.state = state
        part.heard = {node: vector[coordinate] for node, vector in view.heard.items()}
        part.honest = {node: vector[coordinate] for node, vector in view.honest.items()}
        # Replace the private attributes too. `_extremes` is the cache behind `low` and `high`.
        vars(part).update(
            _context=replace(context_of(view), coordinate=coordinate),
            _extremes=(view.low[coordinate], view.high[coordinate]),
        )
        yield part

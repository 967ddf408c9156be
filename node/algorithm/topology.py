"""Topologies: which edges can exist in a run, and which of them are active in each round.

A node stays connected on every edge that can exist, so that a round needs no handshake. It sends
only on the edges that are active, and it expects nothing on the others.

Loading a config builds one `Topology`. Nodes and simulators then call its `active_edges(round)`.
Rounds are numbered from 1.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar, Generic, Protocol, TypeVar


class Edges(Protocol):
    """A directed graph, as the neighbours of each node. Any object with both properties fits."""

    @property
    def in_neighbors(self) -> Mapping[str, Sequence[str]]: ...

    @property
    def out_neighbors(self) -> Mapping[str, Sequence[str]]: ...


EdgesT = TypeVar("EdgesT", bound=Edges, covariant=True)


@dataclass(frozen=True)
class NeighborLists:
    """The neighbours of some of the nodes, for a process that does not need the whole graph."""

    in_neighbors: Mapping[str, Sequence[str]]
    out_neighbors: Mapping[str, Sequence[str]]

    @classmethod
    def around(cls, nodes: Collection[str], edges: Edges) -> "NeighborLists":
        """Copy from `edges` the neighbours of these nodes only."""
        return cls(
            {node: edges.in_neighbors[node] for node in nodes},
            {node: edges.out_neighbors[node] for node in nodes},
        )


class Topology(ABC, Generic[EdgesT]):
    """The graph of each round. Honest and faulty nodes learn of the edges from this alone."""

    is_fixed: ClassVar[bool] = False
    """Whether every edge is active in every round, as in the paper."""

    def __init__(self, all_edges: EdgesT) -> None:
        self.all_edges = all_edges
        """Every edge that is active in some round."""

    @abstractmethod
    def active_edges(self, round: int) -> EdgesT:
        """Return the graph of this round. It has all the nodes, and a subset of `all_edges`."""

    @property
    @abstractmethod
    def turns(self) -> Sequence[tuple[EdgesT, int]]:
        """The graphs in the order in which they repeat, each with the number of rounds it lasts."""

    def around(self, nodes: Collection[str]) -> "Topology[Edges]":
        """Return the part that these nodes need, which is cheaper to send to their process."""
        return self


class FixedTopology(Topology[EdgesT]):
    """One graph for all rounds."""

    is_fixed = True

    def active_edges(self, round: int) -> EdgesT:
        return self.all_edges

    @property
    def turns(self) -> Sequence[tuple[EdgesT, int]]:
        return [(self.all_edges, 1)]

    def around(self, nodes: Collection[str]) -> Topology[Edges]:
        return FixedTopology(NeighborLists.around(nodes, self.all_edges))


class PeriodicTopology(Topology[EdgesT]):
    """A schedule: several graphs take turns, each for some rounds, and then they repeat.

    `turns` lists each graph with its number of rounds. `all_edges` is the union of those graphs.
    """

    def __init__(self, all_edges: EdgesT, turns: Sequence[tuple[EdgesT, int]]) -> None:
        super().__init__(all_edges)
        self._turns = turns
        self._last_rounds = list(accumulate(rounds for _, rounds in turns))
        """The last round of each graph's first turn."""

    def active_edges(self, round: int) -> EdgesT:
        rounds_into_period = (round - 1) % self._last_rounds[-1]
        return self._turns[bisect_right(self._last_rounds, rounds_into_period)][0]

    @property
    def turns(self) -> Sequence[tuple[EdgesT, int]]:
        return self._turns

    def around(self, nodes: Collection[str]) -> Topology[Edges]:
        turns = [(NeighborLists.around(nodes, edges), rounds) for edges, rounds in self._turns]
        return PeriodicTopology(NeighborLists.around(nodes, self.all_edges), turns)

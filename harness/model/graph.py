"""The paper's network: a simple directed graph. An edge (i, j) means that i sends to j.

A graph is its nodes' names and two index arrays. A node's process imports this module and builds
no graph, so NumPy is imported only where one is built.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import chain, count
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy import intp
    from numpy.typing import NDArray

MAX_NODES = 1_000_000
MAX_EDGES = 5_000_000
MAX_EDGES_BY_NAME = 200_000
"""Beyond this, a node's neighbours are named only when they are asked for."""

Edge = tuple[str, str]
Places: TypeAlias = "NDArray[intp]"
Neighbors = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Graph:
    """Neighbours are listed in node order, so the order of the edges given never matters."""

    nodes: tuple[str, ...]
    starts: Places
    """The node at place i hears those at `senders[starts[i] : starts[i + 1]]`."""
    senders: Places
    """For each edge, in the order of `edges`, its sender's place in `nodes`."""
    directed: bool
    """False if it was given as undirected: every edge then has its reverse."""

    @classmethod
    def of(cls, nodes: Iterable[str], edges: Iterable[Edge], *, directed: bool = True) -> "Graph":
        """`nodes` come first, then other ends as they appear. Repeated edges merge."""
        import numpy as np

        ends = list(chain.from_iterable(edges))
        place = dict(zip(dict.fromkeys(chain(nodes, ends)), count()))
        at = np.fromiter(map(place.__getitem__, ends), np.intp, len(ends))
        return cls.from_indices(tuple(place), at[::2], at[1::2], directed=directed)

    @classmethod
    def from_indices(
        cls, nodes: Sequence[str], senders: Places, receivers: Places, *, directed: bool = True
    ) -> "Graph":
        """The same, with the ends of each edge as places in `nodes`."""
        import numpy as np

        n = len(nodes)
        keys = receivers * n + senders
        if not directed:
            keys = np.concatenate([keys, senders * n + receivers])
        keys.sort()
        repeated = np.zeros(len(keys), np.bool_)
        repeated[1:] = keys[1:] == keys[:-1]
        keys = keys[~repeated]
        return cls(tuple(nodes), keys.searchsorted(np.arange(n + 1) * n), keys % n, directed)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph):
            return NotImplemented
        return self.directed == other.directed and self.in_neighbors == other.in_neighbors

    @property
    def edge_count(self) -> int:
        return len(self.senders)

    @cached_property
    def place(self) -> Mapping[str, int]:
        return dict(zip(self.nodes, count()))

    @cached_property
    def in_degrees(self) -> Places:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def receivers(self) -> Places:
        """For each edge, its receiver's place."""
        import numpy as np

        return np.arange(len(self.nodes)).repeat(self.in_degrees)

    @cached_property
    def reverse(self) -> "Graph":
        """With every edge turned round, so that its `senders` are the out-neighbours."""
        if not self.directed:
            return self
        return Graph.from_indices(self.nodes, self.receivers, self.senders)

    @cached_property
    def in_neighbors(self) -> Neighbors:
        return self._by_name(self)

    @cached_property
    def out_neighbors(self) -> Neighbors:
        return self._by_name(self.reverse)

    def named(self, places: Places) -> Iterator[str]:
        return map(self.nodes.__getitem__, places.tolist())

    def edges(self) -> Iterator[Edge]:
        return zip(self.named(self.senders), self.named(self.receivers), strict=True)

    def links(self) -> Iterator[Edge]:
        """The edges as a file lists them: an undirected link once."""
        if self.directed:
            return self.edges()
        once = self.senders < self.receivers
        return zip(self.named(self.senders[once]), self.named(self.receivers[once]), strict=True)

    def with_links(self, links: Iterable[Edge]) -> "Graph":
        return Graph.of(self.nodes, [*self.links(), *links], directed=self.directed)

    def to_networkx(self) -> Any:
        graph = networkx().DiGraph() if self.directed else networkx().Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.links())
        return graph

    def _by_name(self, graph: "Graph") -> Neighbors:
        lazy = _InNeighbors(graph, self.place)
        return dict(lazy) if self.edge_count <= MAX_EDGES_BY_NAME else lazy


class _InNeighbors(Neighbors):
    def __init__(self, graph: Graph, place: Mapping[str, int]) -> None:
        self._graph, self._place = graph, place
        self._named: dict[str, tuple[str, ...]] = {}

    def __getitem__(self, node: str) -> tuple[str, ...]:
        if node not in self._named:
            graph, i = self._graph, self._place[node]
            heard = graph.senders[graph.starts[i] : graph.starts[i + 1]]
            self._named[node] = tuple(graph.named(heard))
        return self._named[node]

    def __contains__(self, node: object) -> bool:
        return node in self._place

    def __iter__(self) -> Iterator[str]:
        return iter(self._place)

    def __len__(self) -> int:
        return len(self._place)


def networkx() -> Any:
    """The library, which is slow to import and largely untyped."""
    return import_module("networkx")

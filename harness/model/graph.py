"""The paper's network: a simple directed graph. An edge (i, j) means that i sends to j.

`generators.py` and the file readers build a `Graph`. The analyses and the simulators read it.

A node has a name, and a *place*: its index in `Graph.nodes`. The edges are stored as arrays of
places, so that a graph of millions of edges is cheap. Code that works with names uses
`in_neighbors`, `out_neighbors` and `edges`, which are derived from those arrays.

A process that only runs nodes imports this module, but builds no graph. To keep that process small,
NumPy is imported inside the functions that need it.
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

# The largest graph that is read from a file or generated.
MAX_NODES = 1_000_000
MAX_EDGES = 5_000_000

MAX_EDGES_BY_NAME = 200_000
"""In a graph with more edges, the names of a node's neighbours are looked up only on demand."""

Edge = tuple[str, str]
"""The names of the sender and of the receiver."""
Places: TypeAlias = "NDArray[intp]"
"""An array of indices, usually into `Graph.nodes`."""
Neighbors = Mapping[str, tuple[str, ...]]
"""For each node's name, the names of its neighbours."""


@dataclass(frozen=True, eq=False)
class Graph:
    """An immutable graph. Build one with `Graph.of` or `Graph.from_indices`.

    The edges are sorted by the receiver's place, and then by the sender's. So the order in which
    they were given never matters.

    An *edge* is always directed. A *link* is an edge of a directed graph, or a pair of opposite
    edges in an undirected one. Code that writes a graph out uses `links` or `to_networkx`, and code
    that extends one uses `with_links`. `place` and `named` convert between names and places.
    """

    nodes: tuple[str, ...]
    starts: Places
    """The in-neighbours of the node at place i are `senders[starts[i] : starts[i + 1]]`."""
    senders: Places
    """For each edge, its sender's place."""
    directed: bool
    """False if the graph was given as undirected. Every edge then has its reverse."""

    @classmethod
    def of(cls, nodes: Iterable[str], edges: Iterable[Edge], *, directed: bool = True) -> "Graph":
        """Build a graph from names. An edge that is given twice counts once.

        Nodes that appear only in `edges` are placed after `nodes`, in the order of appearance.
        """
        import numpy as np

        endpoints = list(chain.from_iterable(edges))  # Senders and receivers alternate.
        names = tuple(dict.fromkeys(chain(nodes, endpoints)))
        place = dict(zip(names, count()))
        places = np.fromiter(map(place.__getitem__, endpoints), np.intp, len(endpoints))
        return cls.from_indices(names, places[::2], places[1::2], directed=directed)

    @classmethod
    def from_indices(
        cls, nodes: Sequence[str], senders: Places, receivers: Places, *, directed: bool = True
    ) -> "Graph":
        """Build a graph from the places of each edge's ends. An edge given twice counts once."""
        import numpy as np

        # Each edge becomes one number, which sorts by the receiver and then by the sender.
        n = len(nodes)
        keys = receivers * n + senders
        if not directed:
            keys = np.concatenate([keys, senders * n + receivers])
        keys.sort()
        is_repeat = np.zeros(len(keys), np.bool_)
        is_repeat[1:] = keys[1:] == keys[:-1]
        keys = keys[~is_repeat]
        starts = keys.searchsorted(np.arange(n + 1) * n)
        return cls(tuple(nodes), starts, keys % n, directed)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph):
            return NotImplemented
        return self.directed == other.directed and self.in_neighbors == other.in_neighbors

    @property
    def edge_count(self) -> int:
        """The number of directed edges. An undirected link counts as two."""
        return len(self.senders)

    @cached_property
    def place(self) -> Mapping[str, int]:
        """For each node's name, its place."""
        return dict(zip(self.nodes, count()))

    @cached_property
    def in_degrees(self) -> Places:
        """For each place, that node's number of in-neighbours."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def receivers(self) -> Places:
        """For each edge, its receiver's place."""
        import numpy as np

        return np.arange(len(self.nodes)).repeat(self.in_degrees)

    @cached_property
    def reverse(self) -> "Graph":
        """The graph with every edge turned round. Its `senders` list this one's out-neighbours."""
        if not self.directed:
            return self
        return Graph.from_indices(self.nodes, self.receivers, self.senders)

    # A graph must fit the protocol `Edges` of node/algorithm/topology.py. For the type checker,
    # these two must therefore be plain properties, and not cached ones.
    @property
    def in_neighbors(self) -> Neighbors:
        return self._in_neighbors

    @property
    def out_neighbors(self) -> Neighbors:
        return self._out_neighbors

    @cached_property
    def _in_neighbors(self) -> Neighbors:
        return self._named_in_neighbors(self)

    @cached_property
    def _out_neighbors(self) -> Neighbors:
        return self._named_in_neighbors(self.reverse)

    def named(self, places: Places) -> Iterator[str]:
        """Yield the names of the nodes at these places."""
        return map(self.nodes.__getitem__, places.tolist())

    def edges(self) -> Iterator[Edge]:
        """Yield every directed edge, so an undirected link appears in both directions."""
        return zip(self.named(self.senders), self.named(self.receivers), strict=True)

    def links(self) -> Iterator[Edge]:
        """Yield the edges as a file lists them, so an undirected link appears once."""
        if self.directed:
            return self.edges()
        is_forward = self.senders < self.receivers
        senders, receivers = self.senders[is_forward], self.receivers[is_forward]
        return zip(self.named(senders), self.named(receivers), strict=True)

    def with_links(self, links: Iterable[Edge]) -> "Graph":
        """Return a graph that also has these edges, in both directions if it is undirected."""
        return Graph.of(self.nodes, [*self.links(), *links], directed=self.directed)

    def to_networkx(self) -> Any:
        """Return a networkx `DiGraph`, or a networkx `Graph` if this graph is undirected."""
        graph = networkx().DiGraph() if self.directed else networkx().Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.links())
        return graph

    def _named_in_neighbors(self, graph: "Graph") -> Neighbors:
        """Return the in-neighbours in `graph`, which is this graph or its reverse."""
        lazy = _LazyInNeighbors(graph, self.place)
        return dict(lazy) if self.edge_count <= MAX_EDGES_BY_NAME else lazy


class _LazyInNeighbors(Neighbors):
    """The mapping that a large graph gives as its `in_neighbors` or `out_neighbors`.

    It reads like a dictionary, but computes a node's entry only when that is first needed.
    """

    def __init__(self, graph: Graph, place: Mapping[str, int]) -> None:
        self._graph = graph
        self._place = place
        self._cache: dict[str, tuple[str, ...]] = {}

    def __getitem__(self, node: str) -> tuple[str, ...]:
        if node not in self._cache:
            graph, place = self._graph, self._place[node]
            senders = graph.senders[graph.starts[place] : graph.starts[place + 1]]
            self._cache[node] = tuple(graph.named(senders))
        return self._cache[node]

    def __contains__(self, node: object) -> bool:
        return node in self._place

    def __iter__(self) -> Iterator[str]:
        return iter(self._place)

    def __len__(self) -> int:
        return len(self._place)


def networkx() -> Any:
    """Import and return the networkx library, which is slow to import and largely untyped."""
    return import_module("networkx")

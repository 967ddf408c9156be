"""A graph together with an account of where it came from and how it was read.

The file readers in `formats/` make a `LoadedGraph`, and so does the code that reads the [graph]
table of a config. The commands print its `details` and its `notes`.
"""

from dataclasses import dataclass
from functools import cached_property

from ...node.algorithm.topology import FixedTopology, Topology
from .graph import Edge, Graph


@dataclass(frozen=True)
class LoadedGraph:
    """A graph that was read from a file, or built from a config.

    `topology` says which edges each round has. `size`, `sample` and `details` are texts for the
    user.
    """

    graph: Graph
    """If the edges change from round to round, this has every edge that is ever active."""
    origin: str
    """Where the graph came from, in words, such as "chord, n = 7"."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the graph was read."""
    first_edges: tuple[Edge, ...] = ()
    """The first few edges of its file, in the file's order."""
    unread: tuple[str, ...] = ()
    """The columns, attributes, variables and sheets of its file that were not used."""
    ids: frozenset[str] = frozenset()
    """The nodes' ids in a GraphML file, if the nodes were named by their labels instead.

    If a config refers to the nodes by these ids, the file is read again with the ids as names.
    """
    parts: "tuple[LoadedGraph, ...]" = ()
    """If a config gives several graphs that the rounds cycle through: each of those graphs."""
    changing_topology: Topology[Graph] | None = None
    """Which edges are active in each round. None if every edge is always active."""

    @cached_property
    def topology(self) -> Topology[Graph]:
        """Which edges are active in each round, whether or not the graph changes."""
        return self.changing_topology or FixedTopology(self.graph)

    def __str__(self) -> str:
        return f"{self.origin}: {self.size}"

    @property
    def size(self) -> str:
        return f"{len(self.graph.nodes):,} nodes, {self.graph.edge_count:,} directed edges"

    @property
    def sample(self) -> str:
        """The first edges as text, such as "a → b, b → c, ..."."""
        if self.graph.directed:
            arrow, edges_shown = "→", len(self.first_edges)
        else:
            arrow, edges_shown = "↔", 2 * len(self.first_edges)
        items = [f"{sender} {arrow} {receiver}" for sender, receiver in self.first_edges]
        if items and edges_shown < self.graph.edge_count:
            items.append("...")
        return ", ".join(items)

    def details(self) -> list[tuple[str, str]]:
        """Return labelled lines, from which a user can see whether a file was read as meant."""
        lines = [("read", str(self)), ("edges", self.sample), ("unread", ", ".join(self.unread))]
        for number, part in enumerate(self.parts, start=1):
            lines += [(f"graph {number} {label}", text) for label, text in part.details()]
        return [(label, text) for label, text in lines if text]

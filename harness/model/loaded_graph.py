"""A graph, with an account of where it came from."""

from dataclasses import dataclass
from functools import cached_property

from ...node.algorithm.topology import FixedTopology, PeriodicTopology, Topology
from .graph import Edge, Graph


@dataclass(frozen=True)
class LoadedGraph:
    """A graph, with an account of where it came from."""

    graph: Graph
    origin: str
    notes: tuple[str, ...] = ()
    first_edges: tuple[Edge, ...] = ()
    """In the order of the file, if there is one."""
    unread: tuple[str, ...] = ()
    """Columns, attributes, variables and sheets."""
    ids: frozenset[str] = frozenset()
    """The ids of a drawing's nodes, where labels have taken their place."""
    turns: "tuple[tuple[LoadedGraph, int], ...]" = ()
    """Of a schedule: each graph as it was given, and its rounds. `graph` has all their edges."""

    @cached_property
    def topology(self) -> Topology[Graph]:
        if not self.turns:
            return FixedTopology(self.graph)
        nodes = self.graph.nodes
        turns = [(Graph.of(nodes, one.graph.edges()), rounds) for one, rounds in self.turns]
        return PeriodicTopology(self.graph, turns)

    def __str__(self) -> str:
        return f"{self.origin}: {self.size}"

    @property
    def size(self) -> str:
        return f"{len(self.graph.nodes):,} nodes, {self.graph.edge_count:,} directed edges"

    @property
    def sample(self) -> str:
        arrow = "→" if self.graph.directed else "↔"
        shown = len(self.first_edges) * (1 if self.graph.directed else 2)
        more = ["..."] * (0 < shown < self.graph.edge_count)
        return ", ".join([*(f"{i} {arrow} {j}" for i, j in self.first_edges), *more])

    def details(self) -> list[tuple[str, str]]:
        """Labelled lines, from which a user can see whether a file was read as it was meant."""
        lines = [
            ("read", str(self)),
            ("edges", self.sample),
            ("unread", ", ".join(self.unread)),
        ]
        for place, (one, _) in enumerate(self.turns, 1):
            lines += [(f"graph {place} {label}", text) for label, text in one.details()]
        return [(label, text) for label, text in lines if text]

"""The paper's network: a simple directed graph. An edge (i, j) means that i sends to j."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

MAX_NODES = 1_000_000
MAX_EDGES = 5_000_000

Edge = tuple[str, str]


@dataclass(frozen=True)
class Graph:
    """Neighbours are listed in node order, so the order of the edges given never matters."""

    in_neighbors: Mapping[str, tuple[str, ...]]
    directed: bool
    """False if it was given as undirected: every edge then has its reverse."""

    @classmethod
    def of(cls, nodes: Iterable[str], edges: Iterable[Edge], *, directed: bool = True) -> "Graph":
        """`nodes` come first, then other ends as they appear. Repeated edges merge."""
        heard: dict[str, list[str]] = {node: [] for node in nodes}
        for sender, receiver in edges:
            back = heard.setdefault(sender, [])
            heard.setdefault(receiver, []).append(sender)
            if not directed:
                back.append(receiver)
        place = {node: i for i, node in enumerate(heard)}.__getitem__
        return cls({i: tuple(sorted(set(js), key=place)) for i, js in heard.items()}, directed)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return tuple(self.in_neighbors)

    @cached_property
    def out_neighbors(self) -> Mapping[str, tuple[str, ...]]:
        told: dict[str, list[str]] = {node: [] for node in self.nodes}
        for sender, receiver in self.edges():
            told[sender].append(receiver)
        return {node: tuple(receivers) for node, receivers in told.items()}

    @cached_property
    def edge_count(self) -> int:
        return sum(map(len, self.in_neighbors.values()))

    def edges(self) -> Iterator[Edge]:
        return ((j, i) for i, senders in self.in_neighbors.items() for j in senders)

    def links(self) -> Iterator[Edge]:
        """The edges as a file lists them: an undirected link once."""
        place = {node: i for i, node in enumerate(self.nodes)}
        return ((i, j) for i, j in self.edges() if self.directed or place[i] < place[j])

    def with_links(self, links: Iterable[Edge]) -> "Graph":
        return Graph.of(self.nodes, [*self.links(), *links], directed=self.directed)

    def to_networkx(self) -> Any:
        graph = networkx().DiGraph() if self.directed else networkx().Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.links())
        return graph


def networkx() -> Any:
    """The library, which is slow to import and largely untyped."""
    return import_module("networkx")

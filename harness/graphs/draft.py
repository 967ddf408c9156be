"""What a reader found in a file, and how that becomes a simple directed graph."""

import unicodedata
from dataclasses import dataclass, field

from ..errors import listing
from ..files.source import Source
from ..files.table import is_number, to_number
from .graph import MAX_EDGES, MAX_NODES, Edge, Graph


@dataclass(frozen=True)
class Reading:
    """A graph, with an account of where it came from."""

    graph: Graph
    origin: str
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        graph = self.graph
        return f"{self.origin}: {len(graph.nodes):,} nodes, {graph.edge_count:,} directed edges"


@dataclass
class Draft:
    source: Source
    format: str
    nodes: dict[str, None] = field(default_factory=dict[str, None])
    links: list[tuple[str, str, bool | None]] = field(default_factory=lambda: [])
    """Both ends, and whether the file calls the link directed (None if it does not say)."""
    zero_weights: int = 0
    _names: dict[str, str] = field(default_factory=dict[str, str])

    def declare(self, id: object, name: object, line: int | None = None) -> None:
        """For formats that list their nodes, and then refer to them by id."""
        key, label = self.source.name(id, line), self.source.name(name, line)
        if key in self._names or label in self.nodes:
            raise self.source.error(f"the node {label!r} is declared twice", line)
        self._names[key] = label
        self.node(label)

    def declared(self, id: object, line: int | None = None) -> str:
        if id is None:
            raise self.source.error("an edge lacks its source or its target", line)
        if (key := self.source.name(id, line)) not in self._names:
            raise self.source.error(f"an edge names the undeclared node {key!r}", line)
        return self._names[key]

    def weight(self, raw: object, line: int | None = None) -> float:
        """Only whether a weight is zero matters, so its decimal mark cannot be misread."""
        text = "" if raw is None else str(int(raw) if isinstance(raw, bool) else raw).strip()
        if text and not is_number(text):
            raise self.source.error(f"a weight must be a finite number; found {text!r:.60}", line)
        return to_number(text or "1")

    def node(self, name: str) -> None:
        self.nodes[name] = None
        if len(self.nodes) > MAX_NODES:
            raise self.source.error(f"more nodes than the limit of {MAX_NODES:,}")

    def link(self, sender: str, receiver: str, directed: bool | None, weight: float = 1) -> None:
        self.node(sender)
        self.node(receiver)
        if weight == 0:
            self.zero_weights += 1
            return
        self.links.append((sender, receiver, directed))
        if len(self.links) > MAX_EDGES:
            raise self.source.error(f"more edges than the limit of {MAX_EDGES:,}")

    def finish(self, directed: bool | None, transpose: bool) -> Reading:
        """`directed` overrides the file; where neither says, links are directed."""
        if len(self.nodes) < 2:
            raise self.source.error(f"read as {self.format}, it has fewer than 2 nodes")
        edges: set[Edge] = set()
        loops: dict[str, None] = {}
        parallel = 0
        for sender, receiver, said in self.links:
            edge = (receiver, sender) if transpose else (sender, receiver)
            if sender == receiver:
                loops[sender] = None
                continue
            one_way = said is not False if directed is None else directed
            both = {edge} if one_way else {edge, (edge[1], edge[0])}
            parallel += both <= edges
            edges |= both

        note = self.source.note
        if loops:
            note(f"dropped the self-loops at {listing(loops)}")
        if parallel:
            note(f"merged {parallel:,} parallel link{'s' * (parallel > 1)}")
        if self.zero_weights:
            note(f"left out {self.zero_weights:,} link{'s' * (self.zero_weights > 1)} of weight 0")
        if pair := self._lookalikes():
            note(f"{pair[0]!r} and {pair[1]!r} look alike, but were read as two nodes")
        direction = self._direction(directed)
        graph = Graph.of(self.nodes, edges, directed=not direction.startswith("undirected"))
        origin = f"{self.source.path} ({self.format}; {direction}{'; transposed' * transpose})"
        return Reading(graph, origin, tuple(self.source.notes))

    def _lookalikes(self) -> tuple[str, str] | None:
        seen: dict[str, str] = {}
        for name in self.nodes:
            bare = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
            if seen.setdefault(bare, name) != name:
                return seen[bare], name
        return None

    def _direction(self, directed: bool | None) -> str:
        said = {said for _, _, said in self.links}
        if directed is not None:
            against = ", although the file says otherwise" * ((not directed) in said)
            return f"{'directed' if directed else 'undirected'} as asked{against}"
        if said <= {None}:
            return "directed by default"
        if False not in said:
            return "directed"
        return "undirected" if len(said) == 1 else "both directed and undirected links"

"""One way to read a file, and how that becomes a simple directed graph."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..model.graph import MAX_EDGES, MAX_NODES, Edge, Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError, listing
from .choices import Choice
from .marks import Marks, mark_of, parse_marks
from .numbers import entry
from .source import Source

FIRST_EDGES = 4
Link = tuple[str, str, bool | None]
"""Both ends, and whether the file calls the link directed (None if it does not say)."""


@dataclass
class Draft:
    source: Source
    format: str
    selected_by: dict[str, Choice] = field(default_factory=dict[str, Choice])
    doubt: InputError | None = None
    """Why this reading cannot be taken on its own say."""
    marks: Marks | None = None
    """The weights that mean no link, in the place of 0."""
    nodes: dict[str, None] = field(default_factory=dict[str, None])
    links: list[Link] = field(default_factory=list[Link])
    notes: dict[str, None] = field(default_factory=dict[str, None])
    unread: dict[str, None] = field(default_factory=dict[str, None])
    ids: frozenset[str] = frozenset()
    _left_out: dict[str, int] = field(default_factory=dict[str, int])
    _names: dict[str, str] = field(default_factory=dict[str, str])

    def __post_init__(self) -> None:
        if self.marks is None and (given := self.source.choices.no_link) is not None:
            self.marks = parse_marks(given)

    def note(self, *messages: str) -> None:
        self.notes |= dict.fromkeys(messages)

    def leave_out(self, why: str) -> None:
        self._left_out[why] = self._left_out.get(why, 0) + 1

    def left_out_groups(self, count: int) -> None:
        if count:
            self.note(f"left out {count:,} group{'s' * (count > 1)}: a box around nodes is no node")

    def node(self, name: str) -> None:
        self.nodes[name] = None
        if len(self.nodes) > MAX_NODES:
            self.expect(nodes=len(self.nodes))

    def expect(self, nodes: int = 0, edges: int = 0) -> None:
        """Refuse a size beyond the limits, before anything of that size is made."""
        if nodes > MAX_NODES:
            raise self.source.error(f"more nodes than the limit of {MAX_NODES:,}")
        if edges > MAX_EDGES:
            raise self.source.error(f"more edges than the limit of {MAX_EDGES:,}")

    def numbered(self, count: int, first: int) -> list[str]:
        """Add the nodes that a file only counts, and give their names."""
        self.expect(nodes=count)
        names = [str(i) for i in range(first, first + count)]
        self.nodes |= dict.fromkeys(names)
        return names

    def declare(self, id: object, name: object, line: int | None = None) -> None:
        """For formats that list their nodes, and then refer to them by id."""
        key, label = self.source.name(id, line), self.source.name(name, line)
        if key in self._names or label in self.nodes:
            raise self.source.error(f"the node {label!r} is declared twice", line)
        self._names[key] = label
        self.node(label)

    def declare_labelled(self, nodes: Sequence[tuple[str | None, str, int | None]]) -> None:
        """Each an id, a label and a line. Labels are the names if all have different ones."""
        labels = [unicodedata.normalize("NFC", " ".join(label.split())) for _, label, _ in nodes]
        by_label = len(set(labels) - {""}) == len(nodes)
        if any(labels) and not by_label:
            self.note("some labels repeat or are missing, so nodes are named by id")
        for (id, _, line), label in zip(nodes, labels, strict=True):
            if id is None:
                raise self.source.error("a node has no id", line)
            self.declare(id, label if by_label else id, line)

    def declared(self, id: object, line: int | None = None) -> str:
        if id is None:
            raise self.source.error("an edge lacks its source or its target", line)
        if (key := self.source.name(id, line)) not in self._names:
            raise self.source.error(f"an edge names the undeclared node {key!r}", line)
        return self._names[key]

    def is_link(self, weight: str, line: int | None = None) -> bool:
        """Whether a link of this weight is one. Those that are not get counted for a note."""
        value = entry(weight)
        if self.marks is not None:
            is_link = mark_of(weight) not in self.marks and (
                not weight or value is None or math.isfinite(value)
            )
            if is_link and value == 0:
                self.note(f"a weight of 0 is a link, as {self._option('no_link')} does not list it")
        elif weight and (value is None or not math.isfinite(value)):
            option = self.source.choices.spell(no_link=f"{weight[:60]},0")
            raise self.source.error(
                f"a weight must be a finite number; found {weight!r:.60}; "
                f"if that means no link, give {option}",
                line,
            )
        else:
            is_link = value != 0
        if not is_link:
            self.leave_out("of weight 0" if value == 0 else f"of weight {weight!r:.60}")
        return is_link

    def has_link(self, attributes: Mapping[str, str], line: int | None = None) -> bool:
        """Whether an edge with these attributes is a link. The user may say which is the weight."""
        columns = self.source.choices.columns or ()
        if len(columns) == 3:
            key = str(columns[2])
        else:
            key = next((key for key in attributes if key.lower() == "weight"), "value")
            if columns or (key == "value" and entry(attributes.get(key, "")) is None):
                key = None
        for other, text in attributes.items():
            if other != key:
                self.unread[repr(other[:60])] = None
                if not columns and other.lower() not in ("id", "key") and entry(text) == 0:
                    option = self.source.choices.spell(columns=["source", "target", other])
                    self.note(
                        f"some edges have 0 or false for {other!r:.60}, and were read as links; "
                        f"if they are none, give {option}"
                    )
        if key is None or key not in attributes:
            return True
        self.selected_by["columns"] = ["source", "target", key]
        return self.is_link(attributes[key].strip(), line)

    def link(self, sender: str, receiver: str, directed: bool | None) -> None:
        """Both ends must be nodes already."""
        self.links.append((sender, receiver, directed))
        if len(self.links) > MAX_EDGES:
            self.expect(edges=len(self.links))

    def drawn(self, tail: str, head: str, at_tail: bool, at_head: bool, says: bool | None) -> None:
        """A link with an arrow at either end or none, in a graph that `says` if it is directed."""
        one_way = at_tail != at_head
        self.link(*((head, tail) if at_tail and one_way else (tail, head)), one_way)
        if one_way != bool(says) or (at_tail and one_way):
            self.note("followed the arrows as they are drawn")
        if one_way and says is False:
            self.contradicts("calls the graph undirected, but draws edges with one arrow")

    def contradicts(self, how: str) -> None:
        """The file is of two minds about direction, so the user must say."""
        choices = self.source.choices
        if choices.directed is None:
            options = " or ".join(choices.spell(directed=way) for way in (True, False))
            raise self.source.error(f"{how}; give {options}")

    def finish(self) -> LoadedGraph:
        """The user's word on direction overrides the file's. Without either, links are directed."""
        source, directed = self.source, self.source.choices.directed
        if len(self.nodes) < 2:
            raise source.error(f"read as {self.format}, it has fewer than 2 nodes")
        self.expect(len(self.nodes), len(self.links))
        transpose = source.choices.transpose
        links = [(j, i, said) for i, j, said in self.links] if transpose else self.links
        edges: dict[Edge, None] = {}
        loops: dict[str, None] = {}
        parallel = 0
        for sender, receiver, said in links:
            if sender == receiver:
                loops[sender] = None
                continue
            before = len(edges)
            edges[sender, receiver] = None
            if (said if directed is None else directed) is False:
                edges[receiver, sender] = None
            parallel += len(edges) == before

        direction = self._direction(directed)
        graph = Graph.of(self.nodes, edges, directed=not direction.startswith("undirected"))
        notes = [*self.notes, *self._liberties(loops, parallel)]
        return LoadedGraph(
            graph,
            f"{source.path} ({self.format}; {direction}{'; transposed' * transpose})",
            (*source.notes, *(f"{source.path}: {note}" for note in notes)),
            tuple(islice(edges, 0, FIRST_EDGES * (2 - graph.directed), 2 - graph.directed)),
            tuple(self.unread),
            self.ids,
        )

    def _option(self, key: str) -> str:
        return self.source.choices.name(key)

    def _liberties(self, loops: Mapping[str, None], parallel: int) -> Iterable[str]:
        if loops:
            yield f"dropped the self-loops at {listing(loops)}"
        if parallel:
            yield f"merged {parallel:,} parallel link{'s' * (parallel > 1)}"
        for why, count in self._left_out.items():
            yield f"left out {count:,} link{'s' * (count > 1)} {why}"
        seen: dict[str, str] = {}
        for name in self.nodes:
            bare = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
            if seen.setdefault(bare, name) != name:
                yield f"{seen[bare]!r} and {name!r} look alike, but were read as two nodes"
                break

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

"""XML, streamed through expat so that entities and deep nesting are refused as they appear."""

from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from ..draft import Draft
from ..source import MAX_NESTING, Source

_DIRECTED = {
    **dict.fromkeys(["directed", "true", "1"], True),
    **dict.fromkeys(["undirected", "mutual", "false", "0"], False),
}
Attributes = dict[str, str]


@dataclass
class Node:
    id: str | None
    line: int
    label: str = ""
    is_group: bool = False


@dataclass
class Edge:
    source: str | None
    target: str | None
    directed: bool | None
    line: int
    data: Attributes = field(default_factory=Attributes)
    arrows: tuple[bool, bool] | None = None
    """Whether one is drawn at the source, and at the target."""
    visible: bool = True


class XmlGraph:
    """Collects the nodes and edges that a subclass finds in `start` and `end`."""

    def __init__(self, source: Source, format: str) -> None:
        self.source, self.draft = source, Draft(source, format)
        self.nodes: list[Node] = []
        self.edges: list[Edge] = []
        self.defaults: Attributes = {}
        self.open: list[tuple[str, Attributes]] = [("", {})]
        """The elements around the current one, without their prefixes."""
        self._parser = expat.ParserCreate("utf-8")
        self._text: list[list[str]] = [[]]
        """Of each open element. yEd puts a label's text before its children."""
        self._graphs = self._blank_lines = 0

    def start(self, parent: str, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, parent: str, tag: str, attributes: Attributes, text: str) -> None:
        raise NotImplementedError

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def direction(self, said: str | None) -> bool | None:
        if said is not None and said.strip().lower() not in _DIRECTED:
            raise self.source.error(f"{said!r:.40} is neither directed nor undirected", self.line)
        return None if said is None else _DIRECTED[said.strip().lower()]

    def parse(self) -> None:
        parser, text = self._parser, self.source.text
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = lambda data: self._text[-1].append(data)
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.buffer_text = True
        self._blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            parser.Parse(text.lstrip().encode(), True)
        except expat.ExpatError as error:
            problem = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise self.source.error(problem, error.lineno + self._blank_lines) from None

    def linked(self) -> Collection[str | None]:
        return {end for edge in self.edges if edge.visible for end in (edge.source, edge.target)}

    def finish(self) -> Draft:
        """A group that no edge touches is only a box around nodes."""
        draft, linked = self.draft, self.linked()
        nodes = [node for node in self.nodes if not node.is_group or node.id in linked]
        draft.left_out_groups(len(self.nodes) - len(nodes))
        for node in nodes:
            if node.is_group:
                draft.note(f"line {node.line}: a node that holds a graph counts as a node")
        draft.declare_labelled([(node.id, node.label, node.line) for node in nodes])
        for edge in self.edges:
            if not edge.visible:
                draft.leave_out("drawn as invisible")
                continue
            ends = draft.declared(edge.source, edge.line), draft.declared(edge.target, edge.line)
            if not draft.has_link(self.defaults | edge.data, edge.line):
                continue
            if edge.arrows:
                draft.drawn(*ends, *edge.arrows, edge.directed)
            else:
                draft.link(*ends, edge.directed)
        return draft

    def _start(self, tag: str, attributes: Attributes) -> None:
        tag, error, format = tag.rpartition(":")[2], self.source.error, self.draft.format
        self._text.append([])
        if len(self.open) > MAX_NESTING:
            raise error(f"nested deeper than the limit of {MAX_NESTING}", self.line)
        if len(self.open) == 1 and tag != format.lower():
            raise error(f"this XML is {tag!r:.40}, not {format}; export it as {format}")
        if len(self.open) == 2 and tag == "graph":
            self._graphs += 1
            if self._graphs > 1:
                raise error("a second graph; keep one in each file", self.line)
        self.start(self.open[-1][0], tag, attributes)
        self.open.append((tag, attributes))
        self.draft.expect(len(self.nodes), len(self.edges))

    def _end(self, _: str) -> None:
        tag, attributes = self.open.pop()
        self.end(self.open[-1][0], tag, attributes, "".join(self._text.pop()).strip())

    def _refuse_entity(self, *_: object) -> None:
        raise self.source.error("XML entities are not expanded; remove them", self.line)

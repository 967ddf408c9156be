"""`XmlGraphParser`: what the parsers of GraphML and GEXF have in common.

The modules `graphml` and `gexf` each have a subclass. The result of parsing is a `CandidateParse`,
which holds the graph's nodes and links, and warnings for the user.

The XML is streamed through Python's parser expat, so that entities and deep nesting are refused as
they appear.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from ...util.text_files import MAX_NESTING
from ..candidate import CandidateParse
from ..source import Source

_DIRECTED_BY_WORD = {
    **dict.fromkeys(["directed", "true", "1"], True),
    **dict.fromkeys(["undirected", "mutual", "false", "0"], False),
}
Attributes = dict[str, str]


class XmlElement(NamedTuple):
    """An element that has been opened. Its tag lacks any namespace prefix."""

    tag: str
    attributes: Attributes


@dataclass
class XmlNode:
    """A node as the file states it. A group is a node that contains other nodes."""

    id: str | None
    line: int
    label: str = ""
    is_group: bool = False


@dataclass
class XmlEdge:
    """An edge as the file states it. `source` and `target` are the ids of nodes."""

    source: str | None
    target: str | None
    directed: bool | None
    """This is None if the file does not say whether the edge is directed."""
    line: int
    data: Attributes = field(default_factory=Attributes)
    """The edge's named values, such as its weight."""
    arrows: tuple[bool, bool] | None = None
    """Whether an arrow is drawn at the source, and whether one is drawn at the target."""
    visible: bool = True


class XmlGraphParser:
    """The base class of a parser for one XML file. Call `read_elements`, then `build_candidate`.

    `read_elements` calls `on_start` and `on_end` for each element. A subclass implements those two,
    and in them fills `nodes`, `edges` and `edge_defaults`. `build_candidate` then converts what was
    collected.

    `source` is the file. It gives the text, and makes errors that name the file and the line.
    `format_name` in lower case must be the tag of the root element.
    """

    def __init__(self, source: Source, format_name: str) -> None:
        self.source = source
        self.candidate = CandidateParse(source, format_name)
        self.nodes: list[XmlNode] = []
        self.edges: list[XmlEdge] = []
        self.edge_defaults: Attributes = {}
        """The values of the attributes that an edge does not state itself, by name."""
        self.ancestors = [XmlElement("", {})]
        """The elements around the current one, with its parent last. The first is the document."""
        self._expat = expat.ParserCreate("utf-8")
        # Each open element collects its own text, as yEd puts a label's text before its children.
        self._text_pieces: list[list[str]] = [[]]
        self._graph_count = self._leading_blank_lines = 0

    def on_start(self, parent_tag: str, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag. The element is not yet in `ancestors`."""
        raise NotImplementedError

    def on_end(self, parent_tag: str, tag: str, attributes: Attributes, text: str) -> None:
        """Handle a closing tag. `text` is the element's own text, without that of its children."""
        raise NotImplementedError

    @property
    def line(self) -> int:
        """The line of the file that is being parsed."""
        return self._expat.CurrentLineNumber + self._leading_blank_lines

    def parse_directed(self, word: str | None) -> bool | None:
        """Convert an attribute such as "undirected" or "true". A missing one gives None."""
        if word is None:
            return None
        directed = _DIRECTED_BY_WORD.get(word.strip().lower())
        if directed is None:
            raise self.source.error(f"{word!r:.40} is neither directed nor undirected", self.line)
        return directed

    def read_elements(self) -> None:
        """Parse the whole file, and call `on_start` and `on_end` for each element."""
        parser, text = self._expat, self.source.text
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.CharacterDataHandler = lambda data: self._text_pieces[-1].append(data)
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.buffer_text = True
        stripped = text.lstrip()  # expat refuses white space before the XML declaration.
        self._leading_blank_lines = text.count("\n", 0, len(text) - len(stripped))
        try:
            parser.Parse(stripped.encode(), True)
        except expat.ExpatError as error:
            problem = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise self.source.error(problem, error.lineno + self._leading_blank_lines) from None

    def linked_ids(self) -> Collection[str | None]:
        """Return the ids of the nodes that have a visible edge."""
        visible = (edge for edge in self.edges if edge.visible)
        return {node_id for edge in visible for node_id in (edge.source, edge.target)}

    def build_candidate(self) -> CandidateParse:
        """Return the candidate with the nodes and edges. A group without edges is left out."""
        candidate, linked = self.candidate, self.linked_ids()
        nodes = [node for node in self.nodes if not node.is_group or node.id in linked]
        candidate.note_left_out_groups(len(self.nodes) - len(nodes))
        for node in nodes:
            if node.is_group:
                candidate.note(f"line {node.line}: a node that holds a graph counts as a node")
        candidate.declare_labelled_nodes([(node.id, node.label, node.line) for node in nodes])
        for edge in self.edges:
            if not edge.visible:
                candidate.count_left_out_link("drawn as invisible")
                continue
            sender = candidate.declared_name(edge.source, edge.line)
            receiver = candidate.declared_name(edge.target, edge.line)
            if not candidate.accept_attributes(self.edge_defaults | edge.data, edge.line):
                continue
            if edge.arrows:
                candidate.add_drawn_link(sender, receiver, *edge.arrows, edge.directed)
            else:
                candidate.add_link(sender, receiver, edge.directed)
        return candidate

    def _start_element(self, full_tag: str, attributes: Attributes) -> None:
        source, tag, depth = self.source, full_tag.rpartition(":")[2], len(self.ancestors)
        expected = self.candidate.format
        self._text_pieces.append([])
        if depth > MAX_NESTING:
            raise source.error(f"nested deeper than the limit of {MAX_NESTING}", self.line)
        if depth == 1 and tag != expected.lower():
            raise source.error(f"this XML is {tag!r:.40}, not {expected}; export it as {expected}")
        if depth == 2 and tag == "graph":
            self._graph_count += 1
            if self._graph_count > 1:
                raise source.error("a second graph; keep one in each file", self.line)
        self.on_start(self.ancestors[-1].tag, tag, attributes)
        self.ancestors.append(XmlElement(tag, attributes))
        self.candidate.check_size(len(self.nodes), len(self.edges))

    def _end_element(self, _: str) -> None:
        tag, attributes = self.ancestors.pop()
        text = "".join(self._text_pieces.pop()).strip()
        self.on_end(self.ancestors[-1].tag, tag, attributes, text)

    def _refuse_entity(self, *_: object) -> None:
        raise self.source.error("XML entities are not expanded; remove them", self.line)

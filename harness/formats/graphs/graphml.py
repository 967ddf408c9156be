"""Parses GraphML, including what the editor yEd adds to it: labels, arrows and groups.

A *group* is a node that contains other nodes, and is drawn as a box around them. `read_graph` calls
`parse`, or `parse_with_ids` if the user gave the format `graphml-ids`. Each returns a list of one
`CandidateParse`, which holds the nodes and links. The `Source` that they take is the file's
content, with the user's options for reading it.
"""

from ..candidate import CandidateParse
from ..source import Source
from .xml_graph import Attributes, XmlEdge, XmlGraphParser, XmlNode

OPENING = r"\s*<(\?xml|!|\w*:?graphml)"
"""A pattern for the start of a file, by which `read_graph` recognises this format."""


def parse(source: Source) -> list[CandidateParse]:
    """Name the nodes by their yEd labels if all labels differ, and otherwise by their ids."""
    return [_GraphMLParser(source).parse(use_labels=True)]


def parse_with_ids(source: Source) -> list[CandidateParse]:
    """Name the nodes by their ids, whatever their labels are."""
    return [_GraphMLParser(source).parse(use_labels=False)]


class _GraphMLParser(XmlGraphParser):
    """Collects the nodes and edges of one GraphML file.

    The base class reads the XML, and calls `on_start` at each opening tag and `on_end` at each
    closing tag. These two fill `nodes`, `edges` and `edge_defaults`, from which the base class
    builds the result.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source, "GraphML")
        # A `<key>` element declares an attribute's name, and `<data>` refers to the key's id.
        self._edge_attribute_by_key: dict[str | None, str] = {}
        self._open_items: list[XmlNode | XmlEdge] = []
        self._yed_groups: list[XmlNode] = []

    def parse(self, use_labels: bool) -> CandidateParse:
        self.read_elements()
        linked = self.linked_ids()
        for group in self._yed_groups:
            if group.id in linked:
                raise self.source.error(
                    f"an edge ends at the group {group.label or group.id!r:.60}; draw it to a node",
                    group.line,
                )
        if not use_labels:
            for node in self.nodes:
                node.label = ""
        candidate = self.build_candidate()
        ids = {self.source.node_name(node.id) for node in self.nodes if not node.is_group}
        candidate.replaced_ids = frozenset(ids - candidate.nodes.keys())
        return candidate

    @property
    def _current_item(self) -> XmlNode | XmlEdge | None:
        """The innermost node or edge that contains the current element."""
        return self._open_items[-1] if self._open_items else None

    def on_start(self, parent_tag: str, tag: str, attributes: Attributes) -> None:
        match parent_tag, tag, self._current_item:
            case "graphml", "key", _ if attributes.get("for", "all") in ("edge", "all"):
                if name := attributes.get("attr.name"):
                    self._edge_attribute_by_key[attributes.get("id")] = name
            case "graph", "node", _:
                node = XmlNode(attributes.get("id"), self.line)
                self.nodes.append(node)
                self._open_items.append(node)
                if "yfiles.foldertype" in attributes:
                    node.is_group = True
                    self._yed_groups.append(node)
            case "node", "graph", XmlNode() as node:
                node.is_group = True
            case "graph", "edge", _:
                default = self.ancestors[-1].attributes.get("edgedefault")
                directed = self.parse_directed(attributes.get("directed", default))
                edge = XmlEdge(
                    attributes.get("source"), attributes.get("target"), directed, self.line
                )
                self.edges.append(edge)
                self._open_items.append(edge)
            case "graph", "hyperedge", _:
                raise self.source.error(
                    "a hyperedge has no sender and receiver; use edges", self.line
                )
            case _, "Arrows", XmlEdge() as edge:
                edge.arrows = (
                    attributes.get("source", "none") != "none",
                    attributes.get("target", "none") != "none",
                )
            case _, "LineStyle", XmlEdge() as edge:
                edge.visible = attributes.get("hasColor") != "false"
            case _:
                pass

    def on_end(self, parent_tag: str, tag: str, attributes: Attributes, text: str) -> None:
        match parent_tag, tag, self._current_item:
            case "graph", "node" | "edge", _:
                self._open_items.pop()
            case "edge", "data", XmlEdge() as edge if text:
                if name := self._edge_attribute_by_key.get(attributes.get("key")):
                    edge.data[name] = text
            case "key", "default", _:
                if name := self._edge_attribute_by_key.get(self.ancestors[-1].attributes.get("id")):
                    self.edge_defaults[name] = text
            case _, "NodeLabel" | "Label.Text", XmlNode() as node:
                node.label = node.label or text
            case _:
                pass

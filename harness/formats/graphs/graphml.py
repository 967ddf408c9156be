"""GraphML. Nodes are named by their ids, or by the labels that yEd draws on them."""

from ..draft import Draft
from ..source import Source
from .xml_graph import Attributes, Edge, Node, XmlGraph


def read(source: Source) -> list[Draft]:
    return [_GraphML(source).read(by_label=True)]


def read_by_id(source: Source) -> list[Draft]:
    return [_GraphML(source).read(by_label=False)]


class _GraphML(XmlGraph):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "GraphML")
        self._edge_keys: dict[str | None, str] = {}
        self._within: list[Node | Edge] = []
        self._boxes: list[Node] = []

    def read(self, by_label: bool) -> Draft:
        self.parse()
        linked = self.linked()
        if box := next((box for box in self._boxes if box.id in linked), None):
            raise self.source.error(
                f"an edge ends at the group {box.label or box.id!r:.60}; draw it to a node",
                box.line,
            )
        for node in () if by_label else self.nodes:
            node.label = ""
        draft = self.finish()
        ids = {self.source.name(node.id) for node in self.nodes if not node.is_group}
        draft.ids = frozenset(ids - draft.nodes.keys())
        return draft

    def start(self, parent: str, tag: str, attributes: Attributes) -> None:
        match parent, tag, self._within[-1] if self._within else None:
            case "graphml", "key", _ if attributes.get("for", "all") in ("edge", "all"):
                if name := attributes.get("attr.name"):
                    self._edge_keys[attributes.get("id")] = name
            case "graph", "node", _:
                node = Node(attributes.get("id"), self.line)
                self.nodes.append(node)
                self._within.append(node)
                if "yfiles.foldertype" in attributes:
                    node.is_group = True
                    self._boxes.append(node)
            case "node", "graph", Node() as node:
                node.is_group = True
            case "graph", "edge", _:
                said = attributes.get("directed", self.open[-1][1].get("edgedefault"))
                ends = attributes.get("source"), attributes.get("target")
                self.edges.append(Edge(*ends, self.direction(said), self.line))
                self._within.append(self.edges[-1])
            case "graph", "hyperedge", _:
                raise self.source.error(
                    "a hyperedge has no sender and receiver; use edges", self.line
                )
            case _, "Arrows", Edge() as edge:
                edge.arrows = (
                    attributes.get("source", "none") != "none",
                    attributes.get("target", "none") != "none",
                )
            case _, "LineStyle", Edge() as edge:
                edge.visible = attributes.get("hasColor") != "false"
            case _:
                pass

    def end(self, parent: str, tag: str, attributes: Attributes, text: str) -> None:
        match parent, tag, self._within[-1] if self._within else None:
            case "graph", "node" | "edge", _:
                self._within.pop()
            case "edge", "data", Edge() as edge if text:
                if name := self._edge_keys.get(attributes.get("key")):
                    edge.data[name] = text
            case "key", "default", _:
                if name := self._edge_keys.get(self.open[-1][1].get("id")):
                    self.defaults[name] = text
            case _, "NodeLabel" | "Label.Text", Node() as node:
                node.label = node.label or text
            case _:
                pass

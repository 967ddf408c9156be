"""GEXF, as Gephi and networkx write it. networkx's reader refuses arcs and edges in one graph."""

from ..draft import Draft
from ..source import Source
from .xml_graph import Attributes, Edge, Node, XmlGraph

_TIMES = {"start", "end", "timestamp"}


def read(source: Source) -> list[Draft]:
    return [_Gexf(source).read()]


class _Gexf(XmlGraph):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "GEXF")
        self._default = "undirected"
        self._titles: dict[str | None, str] = {}
        self._parents: set[str | None] = set()

    def read(self) -> Draft:
        self.parse()
        for node in self.nodes:
            node.is_group = node.id in self._parents
        return self.finish()

    def start(self, parent: str, tag: str, attributes: Attributes) -> None:
        if not _TIMES.isdisjoint(attributes):
            self.draft.note("the graph changes over time, and all its links were read as one graph")
        match parent, tag:
            case "gexf", "graph":
                self._default = attributes.get("defaultedgetype", self._default)
            case "attributes", "attribute" if self.open[-1][1].get("class") == "edge":
                self._titles[attributes.get("id")] = attributes.get("title", "")
            case "nodes", "node":
                self.nodes.append(
                    Node(attributes.get("id"), self.line, attributes.get("label", ""))
                )
                self._parents.add(attributes.get("pid"))
            case "node", "nodes":
                self._parents.add(self.open[-1][1].get("id"))
            case "edges", "edge":
                directed = self.direction(attributes.get("type", self._default))
                data = {key: attributes[key] for key in ("weight", "label") if key in attributes}
                ends = attributes.get("source"), attributes.get("target")
                self.edges.append(Edge(*ends, directed, self.line, data))
            case "attvalues", "attvalue" if self.open[-2][0] == "edge" and self.edges:
                key = attributes.get("for", attributes.get("id", ""))
                if (title := self._titles.get(key, key)) != "networkx_key":
                    self.edges[-1].data[title] = attributes.get("value", "")
            case _:
                pass

    def end(self, parent: str, tag: str, attributes: Attributes, text: str) -> None:
        if (parent, tag) == ("attribute", "default") and self.open[-2][1].get("class") == "edge":
            self.defaults[self.open[-1][1].get("title", "")] = text

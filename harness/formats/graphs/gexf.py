"""Parses GEXF, the XML format of Gephi, which networkx writes too.

`read_graph` calls `parse` for a file that matches `OPENING` or is named as GEXF. It returns a list
of one `CandidateParse`, which holds the nodes and links. The `Source` that `parse` takes has the
file's content and the user's options for reading it.

networkx's reader is not used, because it refuses directed and undirected edges in one graph.
"""

from ..candidate import CandidateParse
from ..inference.times import merged_times_note
from ..source import Source
from .xml_graph import Attributes, XmlEdge, XmlGraphParser, XmlNode

OPENING = r"\s*(?:<[?!](?s:--.*?-->|.*?>)\s*)*+<(\w+:)?gexf"

_TIME_ATTRIBUTES = {"start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"}


def parse(source: Source) -> list[CandidateParse]:
    return [_GexfParser(source).parse()]


class _GexfParser(XmlGraphParser):
    """Collects the nodes and edges of one GEXF file.

    The base class reads the XML, and calls `on_start` at each opening tag and `on_end` at each
    closing tag. These two fill `nodes`, `edges` and `edge_defaults`, from which the base class
    builds the result. A *group* is a node that contains other nodes.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source, "GEXF")
        self._default_edge_type = "undirected"
        self._attribute_title_by_id: dict[str | None, str] = {}
        self._group_ids: set[str | None] = set()
        self._timed_titles: set[str] = set()
        """The attributes of the last edge that have had a value with a time."""

    def parse(self) -> CandidateParse:
        self.read_elements()
        for node in self.nodes:
            node.is_group = node.id in self._group_ids
        return self.build_candidate()

    def on_start(self, parent_tag: str, tag: str, attributes: Attributes) -> None:
        has_time = not _TIME_ATTRIBUTES.isdisjoint(attributes)
        if has_time:
            self.candidate.note(merged_times_note("the graph changes over time"))
        parent = self.ancestors[-1]
        match parent_tag, tag:
            case "gexf", "graph":
                self._default_edge_type = attributes.get("defaultedgetype", self._default_edge_type)
            case "attributes", "attribute" if parent.attributes.get("class") == "edge":
                self._attribute_title_by_id[attributes.get("id")] = attributes.get("title", "")
            case "nodes", "node":
                self.nodes.append(
                    XmlNode(attributes.get("id"), self.line, attributes.get("label", ""))
                )
                self._group_ids.add(attributes.get("pid"))  # This is the id of the node's parent.
            case "node", "nodes":
                self._group_ids.add(parent.attributes.get("id"))
            case "parents", "parent":
                self._group_ids.add(attributes.get("for"))
            case "edges", "edge":
                self._timed_titles.clear()
                directed = self.parse_directed(attributes.get("type", self._default_edge_type))
                data = {key: attributes[key] for key in ("weight", "label") if key in attributes}
                source_id, target_id = attributes.get("source"), attributes.get("target")
                self.edges.append(XmlEdge(source_id, target_id, directed, self.line, data))
            case "attvalues", "attvalue" if self.ancestors[-2].tag == "edge" and self.edges:
                attribute_id = attributes.get("for", attributes.get("id", ""))
                title = self._attribute_title_by_id.get(attribute_id, attribute_id)
                if has_time:
                    self._add_timed_value(title, attributes.get("value", ""))
                elif title != "networkx_key":  # That only numbers the parallel edges.
                    self.edges[-1].data[title] = attributes.get("value", "")
            case _:
                pass

    def _add_timed_value(self, title: str, value: str) -> None:
        """Record a value that the last edge has during some interval of time.

        The first value that does not mean "no link" is kept, so a link at any time counts.
        """
        data = self.edges[-1].data
        if title not in self._timed_titles:
            self._timed_titles.add(title)
            data.pop(title.lower(), None)  # A weight that changes replaces the fixed `weight`.
            data[title] = value
        elif self.candidate.means_no_link(data.get(title, "0").strip()):
            data[title] = value

    def on_end(self, parent_tag: str, tag: str, attributes: Attributes, text: str) -> None:
        if (parent_tag, tag) == ("attribute", "default"):
            declarations, declaration = self.ancestors[-2:]
            if declarations.attributes.get("class") == "edge":
                self.edge_defaults[declaration.attributes.get("title", "")] = text

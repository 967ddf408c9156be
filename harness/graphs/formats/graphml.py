"""GraphML, streamed through expat so that entities and deep nesting are refused as they appear."""

from dataclasses import dataclass
from xml.parsers import expat

from ...files.source import MAX_NESTING, Source
from ..draft import Draft

_DIRECTED = {
    **dict.fromkeys(["directed", "true", "1"], True),
    **dict.fromkeys(["undirected", "false", "0"], False),
}


@dataclass
class _Edge:
    source: str | None
    target: str | None
    directed: bool | None
    line: int
    weight: str | None = None


def read_graphml(source: Source) -> Draft:
    """Nodes are named by their ids."""
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._draft = Draft(source, "GraphML")
        self._parser = expat.ParserCreate("utf-8")
        self._open: list[tuple[str, dict[str, str]]] = []
        self._edges: list[_Edge] = []
        self._weight_keys: set[str | None] = set()
        self._default_weight: str | None = None
        self._graphs = self._blank_lines = 0
        self._text: list[str] = []

    def read(self) -> Draft:
        parser, draft, text = self._parser, self._draft, self._source.text
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self._blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            parser.Parse(text.lstrip().encode(), True)
        except expat.ExpatError as error:
            problem = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise self._source.error(problem, error.lineno + self._blank_lines) from None
        for edge in self._edges:
            ends = draft.declared(edge.source, edge.line), draft.declared(edge.target, edge.line)
            weight = draft.weight(edge.weight or self._default_weight, edge.line)
            draft.link(*ends, edge.directed, weight)
        return draft

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, error = tag.rpartition(":")[2], self._source.error
        parent, of_parent = self._open[-1] if self._open else ("", {})
        self._open.append((tag, attributes))
        self._text.clear()
        if len(self._open) > MAX_NESTING:
            raise error(f"nested deeper than the limit of {MAX_NESTING}", self._line)
        match parent, tag:
            case "", _ if tag != "graphml":
                raise error(f"this XML is {tag!r:.40}, not GraphML; export it as GraphML")
            case "graphml", "key" if attributes.get("attr.name", "").lower() == "weight":
                if attributes.get("for", "all") in ("edge", "all"):
                    self._weight_keys.add(attributes.get("id"))
            case "graphml", "graph":
                self._graphs += 1
                if self._graphs > 1:
                    raise error("a second graph; keep one in each file", self._line)
            case "node", "graph":
                self._source.note(f"line {self._line}: a node that holds a graph counts as a node")
            case "graph", "node":
                self._draft.declare(attributes.get("id"), attributes.get("id"), self._line)
            case "graph", "edge":
                said = attributes.get("directed", of_parent.get("edgedefault"))
                if said is not None and said.strip().lower() not in _DIRECTED:
                    raise error(f"{said!r:.40} is neither directed nor undirected", self._line)
                directed = None if said is None else _DIRECTED[said.strip().lower()]
                ends = attributes.get("source"), attributes.get("target")
                self._edges.append(_Edge(*ends, directed, self._line))
            case "graph", "hyperedge":
                raise error("a hyperedge has no sender and receiver; use edges", self._line)
            case _:
                pass

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        parent, of_parent = self._open[-1] if self._open else ("", {})
        if (parent, tag) == ("edge", "data") and attributes.get("key") in self._weight_keys:
            for edge in self._edges[-1:]:
                edge.weight = "".join(self._text).strip()
        elif (parent, tag) == ("key", "default") and of_parent.get("id") in self._weight_keys:
            self._default_weight = "".join(self._text).strip()

    def _refuse_entity(self, *_: object) -> None:
        raise self._source.error("XML entities are not expanded; remove them", self._line)

"""Graphviz DOT.

networkx's reader drops the edges inside subgraphs, and pydot's time doubles with each level of
nesting, so this follows the grammar itself.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from ...model.graph import MAX_EDGES
from ...util.errors import listing
from ...util.names import node_name
from ..draft import Draft
from ..source import Source
from .tokens import Tokens

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//.*|/\*(?s:.*?)\*/|\#.*)
      | (?P<quoted>"(?:[^"\\]|\\(?s:.))*+")
      | (?P<mark>->|--|[{}\[\];,=:+<])
      | (?P<word>-?(?:\d+\.?\d*|\.\d+)(?![\w.])|[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*)""",
    re.VERBOSE,
)
_ANGLE = re.compile("[<>]")
_NO_COLOUR = ("transparent", "invis", "none")
Attributes = dict[str, str]
Nodes = dict[str, None]


@dataclass
class _Scope:
    """The defaults that a graph or subgraph sets itself, and the nodes in it."""

    edge: Attributes = field(default_factory=Attributes)
    node: Attributes = field(default_factory=Attributes)
    nodes: Nodes = field(default_factory=Nodes)


def read(source: Source) -> list[Draft]:
    return [_Parser(source).draft()]


def _is_invisible(attributes: Attributes) -> bool:
    return "invis" in attributes.get("style", "")


class _Parser:
    def __init__(self, source: Source) -> None:
        self._draft = Draft(source, "DOT")
        self._tokens = tokens = Tokens(source, _TOKEN)
        self._subgraphs: dict[str, _Scope] = {}
        self._scopes: list[_Scope] = []
        self._invisible: set[str] = set()
        self._edges: list[tuple[str, str, Attributes]] = []
        self._places: dict[tuple[str, str], int] = {}
        self._steps = 0
        self._strict = bool(tokens.take("strict"))
        kind = tokens.take("graph", "digraph")
        if not kind:
            raise tokens.expected("'graph' or 'digraph'")
        self._directed = kind == "digraph"
        if tokens.text != "{":
            self._id()
        self._block(_Scope())
        tokens.take(";")
        if tokens.kind:
            raise tokens.expected("one graph and then nothing")

    def draft(self) -> Draft:
        """What is drawn. `weight`, and whatever is invisible, only steer the layout."""
        draft = self._draft
        for tail, head, attributes in self._edges:
            if _is_invisible(attributes) or attributes.get("color") in _NO_COLOUR:
                draft.leave_out("drawn as invisible")
                continue
            way = attributes.get("dir", "forward" if self._directed else "none")
            if way not in ("forward", "back", "both", "none"):
                raise draft.source.error(
                    f"dir must be forward, back, both or none, not {way!r:.40}"
                )
            at_tail = way in ("back", "both") and attributes.get("arrowtail") != "none"
            at_head = way in ("forward", "both") and attributes.get("arrowhead") != "none"
            if way in ("forward", "back") and not (at_tail or at_head):
                draft.contradicts("has directed edges that are drawn without an arrow")
                at_tail, at_head = way == "back", way == "forward"
            draft.drawn(tail, head, at_tail, at_head, self._directed or None)
        if unseen := self._invisible - {end for link in draft.links for end in link[:2]}:
            draft.note(f"left out the invisible nodes {listing(sorted(unseen))}")
            draft.nodes = {node: None for node in draft.nodes if node not in unseen}
        if joints := self._invisible - unseen:
            draft.note(f"the invisible nodes {listing(sorted(joints))} have edges, and so count")
        return draft

    def _block(self, scope: _Scope) -> Nodes:
        tokens = self._tokens
        tokens.expect("{")
        self._scopes.append(scope)
        with tokens.nested():
            while not tokens.take("}"):
                if tokens.take("edge"):
                    scope.edge |= self._attributes()
                elif tokens.take("node"):
                    scope.node |= self._attributes()
                elif tokens.take("graph"):
                    self._attributes()
                elif not tokens.take(";"):
                    scope.nodes |= self._statement()
        return self._scopes.pop().nodes

    def _statement(self) -> Nodes:
        tokens = self._tokens
        of_nodes = tokens.text.lower() not in ("{", "subgraph")
        chain = [self._operand()]
        while tokens.text in ("->", "--"):
            tokens.expect("->" if self._directed else "--")
            chain.append(self._operand())
        own = self._attributes()
        if of_nodes and len(chain) == 1 and "style" in own:
            self._invisible.difference_update(chain[0])
            self._invisible.update(chain[0] if _is_invisible(own) else ())
        attributes = {k: v for scope in self._scopes for k, v in scope.edge.items()} | own
        for tails, heads in pairwise(chain):
            self._steps += len(tails) * len(heads)
            if self._steps > MAX_EDGES:
                raise tokens.error(f"more edges than the limit of {MAX_EDGES:,}")
            for tail, head in product(tails, heads):
                self._edge(tail, head, attributes, own)
        return {node: None for operand in chain for node in operand}

    def _edge(self, tail: str, head: str, attributes: Attributes, own: Attributes) -> None:
        """In a strict graph, an edge that comes again only changes the attributes of the first."""
        if self._strict:
            key = (tail, head) if self._directed else (min(tail, head), max(tail, head))
            if (place := self._places.setdefault(key, len(self._edges))) < len(self._edges):
                tail, head, earlier = self._edges[place]
                self._edges[place] = tail, head, earlier | own
                return
        self._edges.append((tail, head, attributes))

    def _operand(self) -> Nodes:
        """A subgraph, or nodes separated by commas. A `key = value` gives no nodes."""
        tokens = self._tokens
        if tokens.take("subgraph") and tokens.text != "{":
            scope = self._subgraphs.setdefault(self._id(), _Scope())
            return self._block(scope) if tokens.text == "{" else scope.nodes
        if tokens.text == "{":
            return self._block(_Scope())
        nodes = Nodes()
        while not nodes or tokens.take(","):
            raw = self._id()
            if tokens.take("="):
                self._id()
                return {}
            while tokens.take(":"):  # A port is a place on the node's outline.
                self._id()
            try:
                name = node_name(raw)
            except ValueError as error:
                raise tokens.error(str(error)) from None
            nodes[name] = None
            if name not in self._draft.nodes:
                self._draft.node(name)
                if _is_invisible({k: v for scope in self._scopes for k, v in scope.node.items()}):
                    self._invisible.add(name)
        return nodes

    def _attributes(self) -> Attributes:
        tokens, attributes = self._tokens, Attributes()
        while tokens.take("["):
            while not tokens.take("]"):
                key = self._id()
                attributes[key] = self._id() if tokens.take("=") else "true"
                tokens.take(",", ";")
        return attributes

    def _id(self) -> str:
        tokens = self._tokens
        if tokens.kind == "word":
            return tokens.advance()
        if tokens.text == "<":
            return self._html()
        pieces: list[str] = []
        while not pieces or tokens.take("+"):
            if tokens.kind != "quoted":
                raise tokens.expected("a name")
            pieces.append(tokens.advance()[1:-1].replace('\\"', '"').replace("\\\n", ""))
        return "".join(pieces)

    def _html(self) -> str:
        tokens, depth = self._tokens, 1
        text, start = tokens.source.text, tokens.end
        for angle in _ANGLE.finditer(text, start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                tokens.end = angle.end()
                tokens.advance()
                return text[start : angle.start()]
        raise tokens.error("this '<' is never closed")

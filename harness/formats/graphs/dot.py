"""Parses Graphviz's DOT language.

`read_graph` calls `parse` for a file that matches `OPENING` or is named as DOT. It returns a list
of one `CandidateParse`, which holds the nodes and links. The argument, a `Source`, is the loaded
file. The result is a list because files in other formats can have several possible meanings.

The graph is what Graphviz would draw: arrows give the direction, and invisible edges are left out.
The attribute `weight` only steers the layout, so it is ignored. In Graphviz's terms, an edge runs
from its *tail* to its *head*, and a *strict* graph merges repeated edges.

networkx's reader drops the edges inside subgraphs, and pydot's time doubles with each level of
nesting, so this module follows the grammar itself.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from ...model.graph import MAX_EDGES
from ...util.errors import listing
from ...util.names import node_name
from ..candidate import CandidateParse
from ..source import Source
from .tokens import LEADING_COMMENTS, Tokens

OPENING = LEADING_COMMENTS + r'(strict\s+)?(di)?graph\s*("[^"]*"|[\w.]+)?\s*\{'

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//.*|/\*(?s:.*?)\*/|\#.*)
      | (?P<quoted>"(?:[^"\\]|\\(?s:.))*+")
      | (?P<punctuation>->|--|[{}\[\];,=:+<])
      | (?P<word>-?(?:\d+\.?\d*|\.\d+)(?![\w.])|[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*)""",
    re.VERBOSE,
)
_ANGLE_BRACKET = re.compile("[<>]")
_INVISIBLE_COLOURS = ("transparent", "invis", "none")
Attributes = dict[str, str]
NodeSet = dict[str, None]
"""Names of nodes, in the order of their first mention."""


@dataclass
class _DotScope:
    """A graph or subgraph: the default attributes that it sets itself, and the nodes in it."""

    edge_defaults: Attributes = field(default_factory=Attributes)
    node_defaults: Attributes = field(default_factory=Attributes)
    nodes: NodeSet = field(default_factory=NodeSet)


def parse(source: Source) -> list[CandidateParse]:
    return [_DotParser(source).parse()]


def _is_invisible(attributes: Attributes) -> bool:
    return "invis" in attributes.get("style", "")


class _DotParser:
    """A recursive parser for one file. Each `_parse_...` method consumes a part of the grammar.

    Create it and call `parse` once. It collects the edges with their attributes, and at the end
    turns them into links.
    """

    def __init__(self, source: Source) -> None:
        self._candidate = CandidateParse(source, "DOT")
        self._tokens = Tokens(source, _TOKEN)
        self._is_strict = self._is_directed = False
        self._subgraph_by_name: dict[str, _DotScope] = {}
        self._open_scopes: list[_DotScope] = []
        self._invisible_nodes: set[str] = set()
        self._edges: list[tuple[str, str, Attributes]] = []
        self._edge_index_by_pair: dict[tuple[str, str], int] = {}
        self._stated_edge_count = 0  # This includes the repeats that a strict graph merges.

    def parse(self) -> CandidateParse:
        tokens = self._tokens
        self._is_strict = bool(tokens.accept("strict"))
        keyword = tokens.accept("graph", "digraph")
        if not keyword:
            raise tokens.unexpected("'graph' or 'digraph'")
        self._is_directed = keyword == "digraph"
        if tokens.text != "{":
            self._parse_id()
        self._parse_block(_DotScope())
        tokens.accept(";")
        if tokens.kind:
            raise tokens.unexpected("one graph and then nothing")
        # Only at the end are the attributes final, as a strict graph may state an edge again.
        for tail, head, attributes in self._edges:
            self._add_link_as_drawn(tail, head, attributes)
        self._drop_invisible_nodes()
        return self._candidate

    def _add_link_as_drawn(self, tail: str, head: str, attributes: Attributes) -> None:
        candidate = self._candidate
        if _is_invisible(attributes) or attributes.get("color") in _INVISIBLE_COLOURS:
            candidate.count_left_out_link("drawn as invisible")
            return
        direction = attributes.get("dir", "forward" if self._is_directed else "none")
        if direction not in ("forward", "back", "both", "none"):
            problem = f"dir must be forward, back, both or none, not {direction!r:.40}"
            raise candidate.source.error(problem)
        arrow_at_tail = direction in ("back", "both") and attributes.get("arrowtail") != "none"
        arrow_at_head = direction in ("forward", "both") and attributes.get("arrowhead") != "none"
        if direction in ("forward", "back") and not (arrow_at_tail or arrow_at_head):
            candidate.require_direction_option("has directed edges that are drawn without an arrow")
            arrow_at_tail, arrow_at_head = direction == "back", direction == "forward"
        # DOT allows arrows in an undirected `graph`. So pass None, and not False, which would
        # make such an arrow count as a contradiction.
        directed = True if self._is_directed else None
        candidate.add_drawn_link(tail, head, arrow_at_tail, arrow_at_head, directed)

    def _drop_invisible_nodes(self) -> None:
        """Drop the invisible nodes that only steer the layout. Those with visible edges stay."""
        candidate = self._candidate
        linked = {node for sender, receiver, _ in candidate.links for node in (sender, receiver)}
        if dropped := self._invisible_nodes - linked:
            candidate.note(f"left out the invisible nodes {listing(sorted(dropped))}")
            candidate.nodes = {node: None for node in candidate.nodes if node not in dropped}
        if kept := self._invisible_nodes & linked:
            candidate.note(f"the invisible nodes {listing(sorted(kept))} have edges, and so count")

    def _parse_block(self, scope: _DotScope) -> NodeSet:
        """Parse `{ ... }`, and return the nodes of the scope."""
        tokens = self._tokens
        tokens.expect("{")
        self._open_scopes.append(scope)
        with tokens.nested():
            while not tokens.accept("}"):
                if tokens.accept("edge"):
                    scope.edge_defaults |= self._parse_attributes()
                elif tokens.accept("node"):
                    scope.node_defaults |= self._parse_attributes()
                elif tokens.accept("graph"):
                    self._parse_attributes()
                elif not tokens.accept(";"):
                    scope.nodes |= self._parse_statement()
        return self._open_scopes.pop().nodes

    def _parse_statement(self) -> NodeSet:
        """Parse nodes, a subgraph, or a chain such as `a -> {b c} -> d`. Return all their nodes."""
        tokens = self._tokens
        starts_with_subgraph = tokens.text.lower() in ("{", "subgraph")
        operands = [self._parse_operand()]
        while tokens.text in ("->", "--"):
            tokens.expect("->" if self._is_directed else "--")
            operands.append(self._parse_operand())
        stated = self._parse_attributes()
        is_node_statement = len(operands) == 1 and not starts_with_subgraph
        if is_node_statement and _is_invisible(stated):
            self._invisible_nodes.update(operands[0])
        elif is_node_statement and "style" in stated:
            self._invisible_nodes.difference_update(operands[0])

        attributes = Attributes()
        for scope in self._open_scopes:
            attributes |= scope.edge_defaults
        attributes |= stated
        for tails, heads in pairwise(operands):
            self._stated_edge_count += len(tails) * len(heads)
            if self._stated_edge_count > MAX_EDGES:
                raise tokens.error(f"more edges than the limit of {MAX_EDGES:,}")
            for tail, head in product(tails, heads):
                self._record_edge(tail, head, attributes, stated)
        return {node: None for operand in operands for node in operand}

    def _record_edge(
        self, tail: str, head: str, attributes: Attributes, stated: Attributes
    ) -> None:
        """Record an edge. `attributes` has the defaults too, and `stated` only the edge's own.

        In a strict graph, a repeated edge only adds its `stated` attributes to the first edge.
        """
        if self._is_strict:
            pair = (tail, head) if self._is_directed else (min(tail, head), max(tail, head))
            index = self._edge_index_by_pair.setdefault(pair, len(self._edges))
            if index < len(self._edges):
                first_tail, first_head, first_attributes = self._edges[index]
                self._edges[index] = first_tail, first_head, first_attributes | stated
                return
        self._edges.append((tail, head, attributes))

    def _parse_operand(self) -> NodeSet:
        """Parse a subgraph, or nodes separated by commas. A `key = value` gives no nodes."""
        tokens = self._tokens
        if tokens.accept("subgraph") and tokens.text != "{":
            scope = self._subgraph_by_name.setdefault(self._parse_id(), _DotScope())
            return self._parse_block(scope) if tokens.text == "{" else scope.nodes
        if tokens.text == "{":
            return self._parse_block(_DotScope())
        nodes = NodeSet()
        while not nodes or tokens.accept(","):
            raw_name = self._parse_id()
            if tokens.accept("="):
                self._parse_id()
                return {}
            while tokens.accept(":"):  # A port is a place on the node's outline.
                self._parse_id()
            nodes[self._record_node(raw_name)] = None
        return nodes

    def _record_node(self, raw_name: str) -> str:
        """Add the node if it is new, and return its name. Defaults apply only to a new node."""
        try:
            name = node_name(raw_name)
        except ValueError as error:
            raise self._tokens.error(str(error)) from None
        if name not in self._candidate.nodes:
            self._candidate.add_node(name)
            defaults = Attributes()
            for scope in self._open_scopes:
                defaults |= scope.node_defaults
            if _is_invisible(defaults):
                self._invisible_nodes.add(name)
        return name

    def _parse_attributes(self) -> Attributes:
        """Parse any number of lists such as `[key=value, key]`."""
        tokens, attributes = self._tokens, Attributes()
        while tokens.accept("["):
            while not tokens.accept("]"):
                key = self._parse_id()
                attributes[key] = self._parse_id() if tokens.accept("=") else "true"
                tokens.accept(",", ";")
        return attributes

    def _parse_id(self) -> str:
        """Parse a word, HTML in angle brackets, or quoted strings joined by `+`."""
        tokens = self._tokens
        if tokens.kind == "word":
            return tokens.advance()
        if tokens.text == "<":
            return self._parse_html()
        pieces: list[str] = []
        while not pieces or tokens.accept("+"):
            if tokens.kind != "quoted":
                raise tokens.unexpected("a name")
            pieces.append(tokens.advance()[1:-1].replace('\\"', '"').replace("\\\n", ""))
        return "".join(pieces)

    def _parse_html(self) -> str:
        """Return the text up to the matching ">". It is not made of DOT's tokens."""
        tokens, depth = self._tokens, 1
        text, start = tokens.source.text, tokens.end
        for bracket in _ANGLE_BRACKET.finditer(text, start):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                tokens.end = bracket.end()
                tokens.advance()
                return text[start : bracket.start()]
        raise tokens.error("this '<' is never closed")

"""Graphviz DOT.

networkx's reader drops the edges inside subgraphs, and pydot's time doubles with each level of
nesting, so this follows the grammar itself.
"""

import re
from itertools import pairwise

from ...files.names import node_name
from ...files.source import Source
from ..draft import Draft
from ..graph import MAX_EDGES
from .tokens import Tokens

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//.*|/\*(?s:.*?)\*/|\#.*)
      | (?P<quoted>"(?:[^"\\]|\\(?s:.))*+")
      | (?P<mark>->|--|[{}\[\];,=:+<])
      | (?P<word>-?(?:\d+\.?\d*|\.\d+)(?![\w.])|[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*)""",
    re.VERBOSE,
)
_ANGLE = re.compile("[<>]")
Attributes = dict[str, str]
Nodes = dict[str, None]


def read_dot(source: Source) -> Draft:
    return _Parser(source).draft


class _Parser:
    def __init__(self, source: Source) -> None:
        self.draft = Draft(source, "DOT")
        self._tokens = tokens = Tokens(source, _TOKEN)
        self._subgraphs: dict[str, Nodes] = {}
        self._steps = 0
        tokens.take("strict")
        kind = tokens.take("graph", "digraph")
        if not kind:
            raise tokens.expected("'graph' or 'digraph'")
        self._directed = kind == "digraph"
        if tokens.text != "{":
            self._id()
        self._block({})
        tokens.take(";")
        if tokens.kind:
            raise tokens.expected("one graph and then nothing")

    def _block(self, edge_defaults: Attributes) -> Nodes:
        tokens, nodes, edge_defaults = self._tokens, Nodes(), dict(edge_defaults)
        tokens.expect("{")
        with tokens.nested():
            while not tokens.take("}"):
                if tokens.take("edge"):
                    edge_defaults |= self._attributes()
                elif tokens.take("node", "graph"):
                    self._attributes()
                elif not tokens.take(";"):
                    nodes |= self._statement(edge_defaults)
        return nodes

    def _statement(self, edge_defaults: Attributes) -> Nodes:
        tokens = self._tokens
        chain = [self._operand(edge_defaults)]
        while tokens.text in ("->", "--"):
            tokens.expect("->" if self._directed else "--")
            chain.append(self._operand(edge_defaults))
        attributes = edge_defaults | self._attributes()
        weight = self.draft.weight(attributes.get("weight"))
        arrows = attributes.get("dir") if self._directed else None
        for tails, heads in pairwise(chain):
            self._steps += len(tails) * len(heads)
            if self._steps > MAX_EDGES:
                raise tokens.error(f"more edges than the limit of {MAX_EDGES:,}")
            for tail, head in ((tail, head) for tail in tails for head in heads):
                ends = (head, tail) if arrows == "back" else (tail, head)
                self.draft.link(*ends, self._directed and arrows not in ("both", "none"), weight)
        note = f"{self.draft.source.path}: followed the arrows as drawn by dir={arrows}"
        if arrows in ("back", "both", "none") and note not in self.draft.source.notes:
            self.draft.source.notes.append(note)
        return {node: None for operand in chain for node in operand}

    def _operand(self, edge_defaults: Attributes) -> Nodes:
        """A subgraph, or nodes separated by commas. A `key = value` gives no nodes."""
        tokens = self._tokens
        if tokens.take("subgraph") and tokens.text != "{":
            nodes = self._subgraphs.setdefault(self._id(), {})
            if tokens.text == "{":
                nodes |= self._block(edge_defaults)
            return nodes
        if tokens.text == "{":
            return self._block(edge_defaults)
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
            self.draft.node(name)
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

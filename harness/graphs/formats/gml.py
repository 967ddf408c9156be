"""GML. networkx's reader refuses repeated labels and edges, which most real topologies have."""

import html
import re

from ...files.source import Source
from ..draft import Draft
from .tokens import Tokens

_TOKEN = re.compile(r'(?P<skip>\s+|#.*)|(?P<quoted>"[^"]*")|(?P<mark>[\[\]])|(?P<word>[^\s\[\]"]+)')
Record = list[tuple[str, "str | Record"]]


def read_gml(source: Source) -> Draft:
    """Nodes are named by their labels if all have different ones, and else by their ids."""
    graphs = _records(_parse(Tokens(source, _TOKEN), ""), "graph")
    if len(graphs) != 1:
        raise source.error(f"expected one 'graph [ ... ]', but found {len(graphs)}")
    said = _scalars(graphs[0]).get("directed", "0")
    if said not in ("0", "1"):
        raise source.error(f"'directed' must be 0 or 1, not {said!r:.40}")

    nodes = [_scalars(node) for node in _records(graphs[0], "node")]
    if any("id" not in node for node in nodes):
        raise source.error("a node has no id")
    labels = {" ".join(node.get("label", "").split()) for node in nodes} - {""}
    by_label = len(labels) == len(nodes)
    if labels and not by_label:
        source.note("some labels repeat or are missing, so nodes are named by id")
    draft = Draft(source, "GML")
    for node in nodes:
        draft.declare(node["id"], " ".join(node["label"].split()) if by_label else node["id"])
    for edge in map(_scalars, _records(graphs[0], "edge")):
        ends = draft.declared(edge.get("source")), draft.declared(edge.get("target"))
        directed = edge.get("directed", said) == "1"
        draft.link(*ends, directed, draft.weight(edge.get("weight", edge.get("value"))))
    return draft


def _parse(tokens: Tokens, closer: str) -> Record:
    record: Record = []
    while tokens.text != closer:
        if tokens.kind != "word":
            raise tokens.expected("a key or ']'" if closer else "a key")
        key = tokens.advance().lower()
        if tokens.take("["):
            with tokens.nested():
                record.append((key, _parse(tokens, "]")))
            tokens.advance()
        elif tokens.kind in ("word", "quoted"):
            # Only with its semicolon is it an entity: "R&D" and "a&copy" are plain text.
            text = tokens.advance().strip('"')
            record.append((key, re.sub(r"&#?\w{1,12};", lambda e: html.unescape(e[0]), text)))
        else:
            raise tokens.expected(f"a value for {key!r:.40}")
    return record


def _records(record: Record, wanted: str) -> list[Record]:
    return [value for key, value in record if key == wanted and isinstance(value, list)]


def _scalars(record: Record) -> dict[str, str]:
    return {key: value for key, value in record if isinstance(value, str)}

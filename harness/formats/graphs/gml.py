"""GML. networkx's reader refuses repeated labels and edges, which most real topologies have."""

import html
import re

from ..draft import Draft
from ..source import Source
from .tokens import Tokens

_TOKEN = re.compile(r'(?P<skip>\s+|#.*)|(?P<quoted>"[^"]*")|(?P<mark>[\[\]])|(?P<word>[^\s\[\]"]+)')
Record = list[tuple[str, "str | Record"]]


def read(source: Source) -> list[Draft]:
    """Nodes are named by their labels if all have different ones, and else by their ids."""
    top = _parse(Tokens(source, _TOKEN), "")
    graphs = _records(top, "graph")
    if len(graphs) != 1:
        raise source.error(f"expected one 'graph [ ... ]', but found {len(graphs)}")
    said = _scalars(graphs[0]).get("directed")
    if said not in (None, "0", "1"):
        raise source.error(f"'directed' must be 0 or 1, not {said!r:.40}")

    draft = Draft(source, "GML")
    nodes = [_scalars(node) for node in _records(graphs[0], "node")]
    groups = {node.get("id") for node in nodes if node.get("isgroup") == "1"}
    nodes = [node for node in nodes if node.get("isgroup") != "1"]
    draft.left_out_groups(len(groups))
    draft.declare_labelled([(node.get("id"), node.get("label", ""), None) for node in nodes])
    by_yed = "yfiles" in _scalars(top).get("creator", "").lower()
    for record in _records(graphs[0], "edge"):
        edge = _scalars(record)
        ids = edge.pop("source", None), edge.pop("target", None)
        if not groups.isdisjoint(ids):
            raise source.error(f"the edge from {ids[0]} to {ids[1]} ends at a group, not at a node")
        ends = draft.declared(ids[0]), draft.declared(ids[1])
        directed = {"1": True, None: None}.get(edge.pop("directed", said), False)
        graphics = next(map(_scalars, _records(record, "graphics")), None)
        if graphics and graphics.get("visible") == "0":
            draft.leave_out("drawn as invisible")
        elif draft.has_link(edge):
            arrows = _arrows(graphics or {})
            if any(arrows) or (by_yed and graphics is not None):
                draft.drawn(*ends, *arrows, directed)
            else:
                draft.link(*ends, bool(directed))
    return [draft]


def _arrows(graphics: dict[str, str]) -> tuple[bool, bool]:
    """Whether one is drawn at the source, and at the target."""
    arrow = graphics.get("arrow")
    return (
        graphics.get("sourcearrow", "none") != "none" or arrow in ("first", "both"),
        graphics.get("targetarrow", "none") != "none" or arrow in ("last", "both"),
    )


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

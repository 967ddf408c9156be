"""Parses GML, the Graph Modelling Language: `graph [ node [ id 1 ] edge [ source 1 ... ] ]`.

`read_graph` calls `parse` for a file that matches `OPENING` or is named as GML. It returns a list
of one `CandidateParse`, which holds the nodes and links. The `Source` that `parse` takes has the
file's content and the user's options for reading it.

Nodes are named by their labels if all labels differ, and otherwise by their ids. networkx's
reader is not used, because it refuses repeated labels and edges, which most real topologies have.
"""

import html
import re

from ..candidate import CandidateParse
from ..source import Source
from .tokens import LEADING_COMMENTS, Tokens

OPENING = LEADING_COMMENTS + r"((creator|version)\s.*\s+)*+graph\s*\["

_TOKEN = re.compile(
    r'(?P<skip>\s+|#.*)|(?P<quoted>"[^"]*")|(?P<bracket>[\[\]])|(?P<word>[^\s\[\]"]+)'
)
# An entity needs its semicolon, so "R&D" and "a&copy" are plain text.
_HTML_ENTITY = re.compile(r"&#?\w{1,12};")
Record = list[tuple[str, "str | Record"]]
"""The keys, in lower case, and the values between a pair of brackets. A key may be repeated."""


def parse(source: Source) -> list[CandidateParse]:
    document = _parse_record(Tokens(source, _TOKEN), closing_token="")
    graphs = _subrecords(document, "graph")
    if len(graphs) != 1:
        raise source.error(f"expected one 'graph [ ... ]', but found {len(graphs)}")
    [graph] = graphs
    directed_flag = _scalars(graph).get("directed")
    if directed_flag not in (None, "0", "1"):
        raise source.error(f"'directed' must be 0 or 1, not {directed_flag!r:.40}")

    candidate = CandidateParse(source, "GML")
    nodes = [_scalars(node) for node in _subrecords(graph, "node")]
    # A group is a box that an editor draws around nodes. It is no node of the graph.
    group_ids = {node.get("id") for node in nodes if node.get("isgroup") == "1"}
    nodes = [node for node in nodes if node.get("isgroup") != "1"]
    candidate.note_left_out_groups(len(group_ids))
    candidate.declare_labelled_nodes(
        [(node.get("id"), node.get("label", ""), None) for node in nodes]
    )

    is_from_yed = "yfiles" in _scalars(document).get("creator", "").lower()
    for edge in _subrecords(graph, "edge"):
        attributes = _scalars(edge)
        source_id, target_id = attributes.pop("source", None), attributes.pop("target", None)
        if source_id in group_ids or target_id in group_ids:
            raise source.error(
                f"the edge from {source_id} to {target_id} ends at a group, not at a node"
            )
        sender, receiver = candidate.declared_name(source_id), candidate.declared_name(target_id)
        flag = attributes.pop("directed", directed_flag)
        directed = None if flag is None else flag == "1"
        graphics = next(map(_scalars, _subrecords(edge, "graphics")), None)
        if graphics and graphics.get("visible") == "0":
            candidate.count_left_out_link("drawn as invisible")
        elif candidate.accept_attributes(attributes):
            arrows = _arrows(graphics or {})
            # The editor yEd states every arrow that it draws. So in its files, an edge without
            # arrows goes both ways.
            if any(arrows) or (is_from_yed and graphics is not None):
                candidate.add_drawn_link(sender, receiver, *arrows, directed)
            else:
                candidate.add_link(sender, receiver, bool(directed))  # GML's default is undirected.
    return [candidate]


def _arrows(graphics: dict[str, str]) -> tuple[bool, bool]:
    """Return whether an arrow is drawn at the edge's source, and whether one is at its target."""
    arrow = graphics.get("arrow")
    return (
        graphics.get("sourcearrow", "none") != "none" or arrow in ("first", "both"),
        graphics.get("targetarrow", "none") != "none" or arrow in ("last", "both"),
    )


def _parse_record(tokens: Tokens, closing_token: str) -> Record:
    """Parse keys and values up to `closing_token`, which is "]", or "" for the end of the file."""
    record: Record = []
    while tokens.text != closing_token:
        if tokens.kind != "word":
            raise tokens.unexpected("a key or ']'" if closing_token else "a key")
        key = tokens.advance().lower()
        if tokens.accept("["):
            with tokens.nested():
                record.append((key, _parse_record(tokens, "]")))
            tokens.advance()
        elif tokens.kind in ("word", "quoted"):
            text = tokens.advance().strip('"')
            record.append((key, _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), text)))
        else:
            raise tokens.unexpected(f"a value for {key!r:.40}")
    return record


def _subrecords(record: Record, wanted_key: str) -> list[Record]:
    return [value for key, value in record if key == wanted_key and isinstance(value, list)]


def _scalars(record: Record) -> dict[str, str]:
    """Return the keys of a record whose values are text, and not nested records."""
    return {key: value for key, value in record if isinstance(value, str)}

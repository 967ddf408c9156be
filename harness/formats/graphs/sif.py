"""Parses Cytoscape's Simple Interaction Format (SIF).

A line has a node, a kind of link, and one or more other nodes. A node may also stand alone. If the
file has any tab, then only tabs separate the cells, so that names may contain spaces.

`read_graph` calls `parse` for a .sif file. The argument, a `Source`, holds the file's path and
text. `parse` returns a `CandidateParse`, which holds nodes and links, for each meaning that the
file can have. A SIF file has only one meaning.

The links go from a line's first node to its other nodes. They have `directed=None`, because the
file does not say whether they are directed. The kinds of link are ignored. `unread` records that,
and is a dict that serves as an ordered set.
"""

from ..candidate import CandidateParse
from ..source import Source


def parse(source: Source) -> list[CandidateParse]:
    candidate = CandidateParse(source, "SIF", unread={"the kinds of link": None})
    separator = "\t" if "\t" in source.text else None
    for number, line in source.lines():
        cells = [cell for cell in line.split(separator) if cell.strip()]
        if len(cells) == 2:
            raise source.error("expected a node, a kind of link and other nodes", number)
        sender, *receivers = (source.node_name(cell, number) for cell in (cells[0], *cells[2:]))
        candidate.add_node(sender)
        for receiver in receivers:
            candidate.add_node(receiver)
            candidate.add_link(sender, receiver, directed=None)
    return [candidate]

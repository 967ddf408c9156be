"""Parses the Trivial Graph Format (TGF) of the editor yEd.

The file has a line with an id and a label for each node, then a line with only `#`, and then a line
with two ids and perhaps a label for each edge.

`read_graph` calls `parse` for a .tgf file, and `inference.layout` calls it for other text that
looks like TGF. It returns a list of one `CandidateParse`, which holds the nodes and links. The
argument, a `Source`, is the loaded file.
"""

from ..candidate import CandidateParse
from ..source import Source


def parse(source: Source) -> list[CandidateParse]:
    lines = [(number, line.split()) for number, line in source.lines()]
    divider = next((index for index, (_, words) in enumerate(lines) if words == ["#"]), None)
    if divider is None:
        raise source.error("expected a line with only '#' between the nodes and the edges")
    candidate = CandidateParse(source, "TGF")
    candidate.declare_labelled_nodes(
        [(node_id, " ".join(label), number) for number, (node_id, *label) in lines[:divider]]
    )
    for number, words in lines[divider + 1 :]:
        sender = candidate.declared_name(words[0], number)
        receiver = candidate.declared_name(words[1] if len(words) > 1 else None, number)
        # None means that the file does not say whether the link is directed.
        candidate.add_link(sender, receiver, directed=None)
        if len(words) > 2:
            candidate.unread["the labels of the edges"] = None
    return [candidate]

"""Parses the edge lists of two public collections of networks: KONECT and CAIDA.

In both, the first two columns are the numbers of nodes. Each collection fixes what the further
columns mean and which way the links go, so nothing has to be inferred.

`read_graph` calls `parse_konect` or `parse_caida` if the file's start matches the pattern
`KONECT_OPENING` or `CAIDA_OPENING`. Each returns a list of one `CandidateParse`, which holds the
nodes and links.

A `Source` is a file's content, with the options that the user gave for reading it. A link's
*weight* is a number in a further column. It serves only to decide whether the link exists.
"""

import re

from ..candidate import CandidateParse
from ..inference.edge_list import add_isolated_nodes, build_edge_list
from ..inference.endpoints import EndpointColumns
from ..inference.weights import Weighting
from ..numbers import to_count
from ..source import Source
from ..tables.columns import TableBody
from ..tables.delimited import read_table
from ..tables.table import Table

KONECT_OPENING = r"\s*%\s*(a?sym|bip)\b"
# This matches a comment with one of CAIDA's own terms, and then a row such as "1|2|-1".
CAIDA_OPENING = (
    r"(?=(?:\s*#.*\n)*?\s*#.*(?:provider|peer|clique|topology\|BGP))"
    r"(?:\s+|#.*)*+\d+\|\d+\|(?:-1|0)\b"
)


def parse_konect(source: Source) -> list[CandidateParse]:
    """Parse a KONECT file.

    Its first comment says `sym` (undirected) or `asym`. Its second comment may give the number of
    edges, and then the number of nodes twice.
    """
    body, endpoints = _read_numbered_edges(source)
    properties, counts = _comment_words(body.table, index=0), _comment_words(body.table, index=1)
    kind = properties[0] if properties else ""
    if kind == "bip":
        raise source.error("a bipartite network numbers each side from 1, so its names collide")
    if kind not in ("sym", "asym"):
        raise source.error("expected a first line such as '% sym unweighted'")
    if "dynamic" in properties:
        raise source.error("a dynamic network adds and removes links; save one moment of it")
    is_weighted = len(body.columns) > 2 and "unweighted" not in properties
    weighting = Weighting(body.columns[2] if is_weighted else None)
    candidate = build_edge_list(body, endpoints, weighting, directed=kind == "asym")
    candidate.format = "KONECT"
    if len(counts) == 3 and (node_count := to_count(counts[1])):
        add_isolated_nodes(candidate, node_count, first_number=1)
    return [candidate]


def parse_caida(source: Source) -> list[CandidateParse]:
    """Parse relationships between the Internet's autonomous systems (AS).

    The third column says who pays whom. It is no weight, and each link carries data both ways.
    """
    body, endpoints = _read_numbered_edges(source)
    # A `Weighting` without a column makes every row a link.
    candidate = build_edge_list(body, endpoints, Weighting(), directed=False)
    candidate.format = "CAIDA AS relationships"
    candidate.selected_by = {"format": "caida"}
    return [candidate]


def _read_numbered_edges(source: Source) -> tuple[TableBody, EndpointColumns]:
    table = read_table(source)
    for row in table.rows:
        if to_count(row.cell(0)) is None or to_count(row.cell(1)) is None:
            raise source.error(f"expected the numbers of two nodes; found {row}", row.line)
    body = TableBody(table, table.rows)
    return body, EndpointColumns(body.columns[0], body.columns[1])


def _comment_words(table: Table, index: int) -> list[str]:
    if index >= len(table.comments):
        return []
    return re.findall(r"\w+", " ".join(table.comments[index].cells).lower())

"""The edge lists of KONECT and CAIDA, whose columns and direction are the collection's own."""

import re

from ..columns import Body
from ..draft import Draft
from ..numbers import to_count
from ..source import Source
from ..table import Table, read_table
from .edge_list import add_unlinked, edge_draft
from .ends import Ends
from .weights import Weighing

CAIDA_OPENING = (
    r"(?=(?:\s*#.*\n)*?\s*#.*(?:provider|peer|clique|topology\|BGP))"
    r"(?:\s+|#.*)*+\d+\|\d+\|(?:-1|0)\b"
)


def read_konect(source: Source) -> list[Draft]:
    """The first comment says `sym` or `asym`, and the second counts edges and nodes."""
    body, ends = _body(source)
    said = [re.findall(r"\w+", " ".join(row.cells).lower()) for row in body.table.comments[:2]]
    kind, counts = [*said, [], []][:2]
    if kind[:1] == ["bip"]:
        raise source.error("a bipartite network numbers each side from 1, so its names collide")
    if kind[:1] not in (["sym"], ["asym"]):
        raise source.error("expected a first line such as '% sym unweighted'")
    if "dynamic" in kind:
        raise source.error("a dynamic network adds and removes links; save one moment of it")
    weighted = len(body.columns) > 2 and "unweighted" not in kind
    draft = edge_draft(
        body, ends, Weighing(body.columns[2] if weighted else None), None, kind[0] == "asym"
    )
    draft.format = "KONECT"
    if len(counts) == 3 and (nodes := to_count(counts[1])):
        add_unlinked(draft, nodes, 1)
    return [draft]


def read_caida(source: Source) -> list[Draft]:
    """AS relationships. Who pays whom is a kind of link, and each link carries data both ways."""
    body, ends = _body(source)
    draft = edge_draft(body, ends, Weighing(), None, False)
    draft.format, draft.selected_by = "CAIDA AS relationships", {"format": "caida"}
    return [draft]


def could_be_caida(table: Table) -> bool:
    return table.delimiter == "|" and all(
        row.cell(2) in ("-1", "0") and to_count(row.cell(0)) and to_count(row.cell(1))
        for row in table.rows
    )


def _body(source: Source) -> tuple[Body, Ends]:
    body = Body.from_row(read_table(source), 0)
    for row in body.rows:
        if to_count(row.cell(0)) is None or to_count(row.cell(1)) is None:
            raise source.error(f"expected the numbers of two nodes; found {row}", row.line)
    return body, Ends(body.columns[0], body.columns[1])

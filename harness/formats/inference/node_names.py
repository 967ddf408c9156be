"""Turns the cells that hold an edge list's senders and receivers into the names of nodes.

`edge_list` calls `read_node_names` once it has chosen the *endpoints*, which are the column of
senders and the column of receivers. It passes the *candidate*, the graph that it is building.

Almost any text is a valid name, so a file that was split wrongly would still give a graph. The
checks here refuse the cells that are signs of such a mistake.
"""

import re
from collections.abc import Collection
from itertools import chain

from ...util.errors import InputError
from ...util.names import from_cell, node_name
from ..candidate import CandidateParse
from ..numbers import is_number, is_weight, normalise_integer, to_number
from ..tables.columns import TableBody
from ..tables.table import FAILED_FORMULA, SPACES, Row
from .endpoints import EndpointColumns

_SPREADSHEET_LEFTOVER = re.compile(rf"{FAILED_FORMULA}|(grand )?total|sum", re.IGNORECASE)
_UNCLOSED_BRACKET = re.compile(r"[(\[][^)\]]*")
# Among numbered nodes, up to this many words may be mistakes. More words are taken as real names.
_MAX_STRAY_WORDS = 2


def read_node_names(
    candidate: CandidateParse, body: TableBody, endpoints: EndpointColumns
) -> dict[str, str]:
    """Return the node's name for each distinct cell, in the order of first mention.

    `body` has the table's rows of data, without the header. `endpoints` has the cells of those rows
    in the two chosen columns. This raises InputError at a cell that cannot be meant as a node, and
    adds its warnings to `candidate`.
    """
    cell_pairs = zip(endpoints.sender.cells, endpoints.receiver.cells, strict=True)
    cells = dict.fromkeys(chain.from_iterable(cell_pairs))
    candidate.check_size(nodes=len(cells) // 2)  # A node may be spelt in two ways, as 3 and 3.0.
    is_split_at_spaces = body.table.delimiter == SPACES
    name_by_cell: dict[str, str] = {}
    for cell in cells:
        if not cell or (is_split_at_spaces and _has_other_separator(cell)):
            raise missing_endpoints_error(body, _first_row_with(cell, body, endpoints))
        try:
            name_by_cell[cell] = node_name(from_cell(cell))
        except ValueError as error:
            line = _first_row_with(cell, body, endpoints).line
            raise body.source.error(str(error), line) from None

    names = set(name_by_cell.values())
    if all(map(_UNCLOSED_BRACKET.fullmatch, endpoints.sender.distinct_cells)):
        raise missing_endpoints_error(body, body.rows[0], ", which was cut inside brackets")
    _check_comments(candidate, body, names)
    if cell := _find_list_of_nodes(cells, names):
        problem = f"{cell!r:.60} lists several nodes; give each link a row"
        raise body.source.error(problem, _first_row_with(cell, body, endpoints).line)
    if cell := _find_stray_word(cells):
        problem = f"{cell!r} stands where the others have a node's number"
        raise body.source.error(problem, _first_row_with(cell, body, endpoints).line)

    # If all names are whole numbers, "3.0" is node 3. Otherwise "3.0" is kept, like "3.1".
    example = min((name for name in names if normalise_integer(name) != name), default=None)
    if example and all(is_number(name) and to_number(name).is_integer() for name in names):
        candidate.note(f"read names such as {example!r} as {normalise_integer(example)!r}")
        return {cell: normalise_integer(name) for cell, name in name_by_cell.items()}
    return name_by_cell


def missing_endpoints_error(body: TableBody, row: Row, detail: str = "") -> InputError:
    """Return the error for a row that lacks a sender or a receiver. The caller raises it.

    `detail` is added to the end of the message.
    """
    expected = body.table.describe("a sender and a receiver")
    return body.source.error(f"expected {expected}; found {row}{detail}", row.line)


def _first_row_with(cell: str, body: TableBody, endpoints: EndpointColumns) -> Row:
    rows = zip(body.rows, endpoints.sender.cells, endpoints.receiver.cells, strict=True)
    return next(row for row, sender, receiver in rows if cell in (sender, receiver))


def _has_other_separator(word: str) -> bool:
    """Detect a word which shows that its line is not separated by spaces alone."""
    return word[-1] in ",;" or word in ("->", "--")


def _check_comments(candidate: CandidateParse, body: TableBody, names: set[str]) -> None:
    """Look for edges that were taken for comments, because the sender starts with `#` or `%`."""
    for row in body.table.comments:
        if row.cells[0] in names:
            raise body.source.error(
                f"cannot tell whether this is a comment or an edge from {row.cells[0]!r}; "
                "put the name in double quotes",
                row.line,
            )
        if row.cell(1) in names and len(row.cells) == len(body.rows[0].cells):
            candidate.note(f"skipped line {row.line} as a comment")


def _find_list_of_nodes(cells: Collection[str], names: set[str]) -> str | None:
    """Find a cell such as "[2, 3]" whose items are nodes. It belongs to an adjacency list."""
    lists = [cell for cell in cells if cell[0] == "[" and "," in cell]
    if not lists:
        return None
    nodes = {normalise_integer(name) for name in names}
    for cell in lists:
        if {item.strip("[]'\" ") for item in cell.split(",")} <= nodes:
            return cell
    return None


def _find_stray_word(cells: Collection[str]) -> str | None:
    """Find a cell such as "NaN", "#REF!" or "Total" among nodes that are otherwise numbered."""
    words = [cell for cell in cells if not is_number(cell)]
    number_count = len(cells) - len(words)
    if len(words) > _MAX_STRAY_WORDS or number_count <= _MAX_STRAY_WORDS:
        return None
    stray = (word for word in words if is_weight(word) or _SPREADSHEET_LEFTOVER.fullmatch(word))
    return next(stray, None)

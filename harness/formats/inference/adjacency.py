"""Recognises and reads adjacency lists, in which a row has a node and the nodes that it sends to.

The first cell of a row is called its *head*. There are three styles:

- `a b c`, with a cell for each neighbour. This can look like an edge list or a matrix.
- `a: b, c`, with a colon or an arrow after the head.
- `a,"[b, c]"`, with all neighbours in the second cell.

`table_from_colon_lines` and `expand_neighbour_cells` convert the last two styles to the first. The
module `layout` calls them, tests a table with `could_be_adjacency_list`, and reads it with
`build_adjacency_list`. The result is a *candidate*: the nodes and links under this one
interpretation of the file. `is_declared_adjacency_list` tells whether a file names its own format.

A `Source` is a file with the user's options for reading it. A `Table` has the file's rows, split
into cells of text.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..candidate import CandidateParse
from ..numbers import is_gapless_numbering, is_number, normalise_integer
from ..source import Line, Source
from ..tables.columns import simplify_title
from ..tables.delimited import split_words
from ..tables.table import SAMPLE_ROWS, Row, Table
from .header import skipped_notes

_NETWORKX_COMMENTS = re.compile(r"#.*\n# GMT ")  # `write_adjlist` records the command and the time.
_FIRST_DATA_LINE = re.compile(r"(?:\s+|[#%].*)*+(.+)")
# An arrow counts only with a comma after it, because "a -> b" is a row of an edge list.
_COLON_LINE = re.compile(r'\s*(?P<head>"[^"]+"|[^\s:,"]+) ?(?::|->(?=.*,))(?:\s(?P<rest>.*))?')
_LIST_PUNCTUATION = re.compile(r"[\s,;|\[\]{}]+")
_HEAD_TITLE = re.compile(r"(node|vertex|source|sender|from|agent|sensor)?(id|name)?")
_WEIGHTED_EDGE_CELLS = 3


def is_declared_adjacency_list(source: Source) -> bool:
    """Detect the suffix or the opening comments of an adjacency list that networkx wrote."""
    return source.suffix == ".adjlist" or bool(_NETWORKX_COMMENTS.match(source.text))


def could_be_adjacency_list(table: Table) -> bool:
    """Detect rows with different heads, whose other cells are nodes too and are not repeated."""
    rows = table.rows
    widths = {len(row.cells) for row in rows}
    if widths == {2}:  # Reading these rows as an edge list gives the same graph.
        return False
    heads = {normalise_integer(row.cells[0]) for row in rows}
    if len(heads) < len(rows) or any(len(set(row.cells)) < len(row.cells) for row in rows):
        return False
    neighbours = {normalise_integer(cell) for row in rows for cell in row.cells[1:]}
    if neighbours <= heads:
        return True
    # A node that sends to nobody may have no row. Then require rows too wide for weighted edges,
    # and nodes that are numbered without a gap.
    return max(widths) > _WEIGHTED_EDGE_CELLS and is_gapless_numbering(neighbours | heads)


def table_from_colon_lines(source: Source, lines: Sequence[Line]) -> Table | None:
    """Return the file as a table if every line reads like `a: b, c`, and otherwise None."""
    first = _FIRST_DATA_LINE.match(source.text)
    if not first or not _COLON_LINE.fullmatch(first[1]):  # Most files are ruled out here, fast.
        return None
    rows: list[Row] = []
    for number, line in lines:
        if match := _COLON_LINE.fullmatch(line):
            neighbours = re.sub(r"^\s*[\[{]|[\]}]\s*$", "", match["rest"] or "").replace(",", " ")
            rows.append(Row(number, split_words(f"{match['head']} {neighbours}")))
        elif not line.lstrip().startswith(("#", "%")):
            return None
    return Table.of(source, rows)


def expand_neighbour_cells(table: Table) -> Table | None:
    """Give each neighbour its own cell. Return None unless the second column has lists of nodes."""
    rows = table.rows
    if not any(_LIST_PUNCTUATION.search(row.cell(1)) for row in rows[:SAMPLE_ROWS]):
        return None
    heads = {row.cells[0] for row in rows}
    if len(heads) < len(rows) or any(len(row.cells) > 2 for row in rows):
        return None
    header_rows = rows[:1] if _has_header(rows) else []
    data_rows = rows[len(header_rows) :]
    items_by_cell = {row.cell(1): _split_list(row.cell(1), heads) for row in data_rows}
    # A name may contain spaces or commas too. The evidence for lists is that most items are heads.
    items = {item for cell, parts in items_by_cell.items() if parts != [cell] for item in parts}
    if len(items & heads) <= len(items) / 2:
        return None
    expanded = [Row(row.line, [row.cells[0], *items_by_cell[row.cell(1)]]) for row in data_rows]
    return replace(table, rows=[*header_rows, *expanded])


def build_adjacency_list(table: Table) -> CandidateParse:
    """Build the candidate for a table that has a cell for each neighbour. Raises InputError."""
    source, rows = table.source, table.rows
    candidate = CandidateParse(
        source, table.describe("adjacency list"), selected_by={"format": "adjlist"}
    )
    if _has_header(rows):
        candidate.note(*skipped_notes(rows[:1], "as a header"))
        rows = rows[1:]
    # The rows are reversed so that a cell's earliest line overwrites its later ones.
    first_line_by_cell = {cell: row.line for row in reversed(rows) for cell in row.cells if cell}
    for cell, line in first_line_by_cell.items():
        if cell.startswith("{"):  # networkx's multiline form has a dict after each neighbour.
            problem = "a multiline adjacency list is not read; save it as an edge list"
            raise source.error(problem, line)
    all_are_numbers = all(map(is_number, first_line_by_cell))
    name_by_cell = {
        cell: source.node_name(normalise_integer(cell) if all_are_numbers else cell, line)
        for cell, line in first_line_by_cell.items()
    }
    # The heads come first, because they give the order of the nodes. An empty head is an error,
    # which `table.node_name` raises.
    for row in rows:
        candidate.add_node(name_by_cell.get(row.cells[0]) or table.node_name(row, 0))
    for row in rows:
        for cell in filter(None, row.cells[1:]):
            candidate.add_node(name_by_cell[cell])
            candidate.add_link(name_by_cell[row.cells[0]], name_by_cell[cell], directed=None)
    return candidate


def _split_list(cell: str, heads: set[str]) -> list[str]:
    """Split a cell such as "['a', 'b']", "a; b" or "a b", but never the name of a known node."""
    if cell in heads:
        return [cell]
    if cell.startswith(("[", "{")) and (quoted := re.findall(r"""['"]([^'"]+)['"]""", cell)):
        return quoted
    items = re.split(r"\s*[,;|]\s*", cell.strip("[]{} "))
    if len(items) == 1 and items[0] not in heads:
        items = items[0].split()
    return [item for item in items if item]


def _has_header(rows: Sequence[Row]) -> bool:
    """Detect a first row that starts with a title such as `node`, and whose cells never recur."""
    first, title = rows[0], simplify_title(rows[0].cells[0])
    if not title or not _HEAD_TITLE.fullmatch(title) or len(first.cells) < 2 or len(rows) < 2:
        return False
    return set(first.cells).isdisjoint(cell for row in rows[1:] for cell in row.cells)

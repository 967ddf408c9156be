"""Finds the header of a table, and separates it from the data.

A `Table` has a file's rows as cells of text. Its *header* is the row that has the titles of the
columns. Lines above it, such as a caption, are skipped with a *note*, a warning for the user.

`edge_list_start` uses this module for edge lists, and `input_table` for files of the nodes' inputs.
Each looks for the header with `find_header` or `find_header_with_titles`. It then calls
`body_below_header` or `body_without_header` to get the *body*: the rows that hold data.
"""

from collections.abc import Callable, Sequence

from ..numbers import counts_up, is_number, to_count
from ..tables.columns import Column, TableBody, as_position, simplify_title
from ..tables.table import Row, Table

MAX_HEADER_ROWS = 20
"""A header is looked for only in this many rows. Further down, a match would be data."""
_MAX_UNSHARED_IN_RING = 2  # A path is nearly a ring: only its first and last node occur once.


def find_header(table: Table, is_header: Callable[[Sequence[Row], int], bool]) -> int | None:
    """Return the index of the first row near the top for which `is_header(rows, index)` holds."""
    indices = range(min(len(table.rows), MAX_HEADER_ROWS))
    return next((index for index in indices if is_header(table.rows, index)), None)


def find_header_with_titles(table: Table, wanted: Sequence[str | int]) -> int | None:
    """Return the index of the row that has all titles in `wanted`, or None if there is none.

    `wanted` is the user's option `columns`, which gives each column by its title or its position.
    If it has only positions, the result is None.
    """
    titles = {simplify_title(str(item)) for item in wanted if not as_position(item)}
    if not titles:
        return None
    if "0" in titles:  # pandas titles its columns 0, 1, 2... Below the first row, that is data.
        return 0 if counts_up(filter(None, table.rows[0].cells)) else None
    return find_header(table, lambda rows, index: titles <= set(simple_titles(rows[index])))


def simple_titles(row: Row) -> list[str]:
    """Return the cells in a form for comparing titles: "Link_Delay (ms)" becomes "linkdelay"."""
    return [simplify_title(cell) for cell in row.cells]


def body_without_header(table: Table) -> TableBody:
    """Start the data at the first row that has several cells. The rows above it are captions."""
    start = next((index for index, row in enumerate(table.rows) if len(row.cells) > 1), 0)
    notes = skipped_notes(table.rows[:start], "as a title")
    return TableBody(table, table.rows[start:], header=None, notes=notes)


def body_below_header(table: Table, header_index: int) -> TableBody:
    """Return the rows below the header as the body. Raises InputError if there are none."""
    header, rows = table.rows[header_index], table.rows[header_index + 1 :]
    if not any(map(is_number, header.cells)):
        # Where files were joined, the header comes again.
        rows = [row for row in rows if row.cells != header.cells]
    if not rows:
        raise table.source.error("holds no data below its header", header.line)
    if _has_untitled_row_numbers(table, header, rows):
        header = Row(header.line, ["", *header.cells])
    notes = skipped_notes(table.rows[:header_index], "above the header")
    return TableBody(table, rows, header, notes)


def skipped_notes(rows: Sequence[Row], reason: str) -> list[str]:
    """Return a note for each skipped row, such as "skipped line 1 as a title: 'Links'"."""
    return [f"skipped line {row.line} {reason}: {row}" for row in rows[:MAX_HEADER_ROWS]]


def _has_untitled_row_numbers(table: Table, header: Row, rows: Sequence[Row]) -> bool:
    """Detect R's `write.table`, which numbers the rows and makes the header one cell short."""
    if any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    first = Column(index=0, title=None, cells=[row.cells[0] for row in rows])
    second = Column(index=1, title=None, cells=[row.cells[1] for row in rows])
    if not first.is_unique or any(to_count(cell) is None for cell in first.cells):
        return False
    if table.rows_start_quoted:
        return True
    # Rule out two other causes. A decimal comma also adds a cell to each row. And in the edge list
    # of a ring (1 2, 2 3, 3 1), the first column also counts up.
    return table.delimiter != "," and first.counts_rows and not _could_be_ring(first, second)


def _could_be_ring(senders: Column, receivers: Column) -> bool:
    unshared = senders.distinct_cells ^ receivers.distinct_cells
    pairs = zip(senders.cells, receivers.cells, strict=True)
    has_loop = any(sender == receiver for sender, receiver in pairs)
    return len(unshared) <= _MAX_UNSHARED_IN_RING and not has_loop

"""Finds an adjacency matrix in a table, and leaves out a row or a column of totals.

Spreadsheets, pandas and R add such totals, which must not be read as one more node. Their title may
be in any language, so the evidence is the arithmetic: each total is the sum of its row or column,
or the number of links in it.

`layout` and `variables` call `find_matrix_without_totals`. It returns a `MatrixTable`, which has
the nodes' `names`, the `rows` of entries, and `notes` that warn the user. Its input is a `Table`,
which has a file's rows as cells of text. With the option `keeps_totals`, nothing is left out.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from ..numbers import to_weight
from ..tables.columns import simplify_title
from ..tables.table import Row, Table
from .matrix_table import MatrixTable, find_matrix

_TOTAL_TITLE = re.compile(
    r"(grand|row|col|column|in|out)?(totals?|sums?|degree)|all|gesamt\w*|summe|somm[ae]|totale"
    r"|mean|average|suma|totaal|\u03c3|итого|всего|合计|总计"
)
_MAX_EXTRA_ROWS = 4  # Two captions, the names and the totals make a table higher than it is wide.
_ROUNDING = 0.02  # Entries are often shown with fewer digits than were added up.


def find_matrix_without_totals(table: Table) -> MatrixTable | None:
    """Return the table as a matrix without its totals, or None if it is not shaped like one."""
    whole = find_matrix(table)
    if table.source.choices.keeps_totals:
        return whole
    matrix = _inside_totals(table, has_row=True, has_column=True)
    if whole and whole.names and _TOTAL_TITLE.fullmatch(simplify_title(whole.names[0])):
        moved = _with_first_node_last(whole)
        if inner := _inside_totals(moved, has_row=True, has_column=True):
            return replace(inner, notes=["left out the totals in the first row and column"])
    if whole and (not matrix or _could_be_a_node(whole)):
        matrix = whole
    matrix = matrix or _inside_totals(table, has_row=True) or _inside_totals(table, has_column=True)
    if matrix is None:
        return None
    warnings = [
        f"read {name!r} as a node; if it holds totals, delete its row and its column"
        for name in matrix.names or ()
        if _TOTAL_TITLE.fullmatch(simplify_title(name))
    ]
    return replace(matrix, notes=[*matrix.notes, *warnings]) if warnings else matrix


def _with_first_node_last(matrix: MatrixTable) -> Table:
    """Return the matrix as a table with names, whose first row and column have moved to the end."""
    names = list(matrix.names or ())
    order = [*range(1, len(names)), 0]
    column_names = matrix.column_names or names
    rows = [Row(matrix.table.rows[0].line, ["", *(column_names[j] for j in order)])]
    for i in order:
        row = matrix.rows[i]
        rows.append(Row(row.line, [names[i], *(row.cell(j) for j in order)]))
    return replace(matrix.table, rows=rows)


def _inside_totals(
    table: Table, has_row: bool = False, has_column: bool = False
) -> MatrixTable | None:
    """Return the matrix that remains without the last row, the last column, or both.

    `has_row` and `has_column` say which of them to drop. Return None unless they hold its totals.
    """
    rows = table.rows[:-1] if has_row else table.rows
    if len(rows) < 2 or abs(len(table.rows) - len(table.rows[-1].cells)) > _MAX_EXTRA_ROWS:
        return None
    last = rows[-1].cells
    # Test one row first, so that a large matrix without totals is not searched twice.
    if has_column and not (_is_total(last[-1], last[:-1]) or _is_total(last[-1], last[1:-1])):
        return None
    inner = [Row(line, cells[:-1] or cells) for line, cells in rows] if has_column else rows
    matrix = find_matrix(replace(table, rows=inner, untrimmed_rows=()))
    # Require names on both the rows and the columns, or a pattern such as a diagonal of zeros.
    if matrix is None or not (matrix.is_named_twice or matrix.has_matrix_pattern):
        return None
    size = len(matrix.rows)
    if size == 2 and not matrix.names:  # Such a small table adds up by chance.
        return None

    if has_column:
        pairs = zip(rows[-size:], matrix.rows, strict=True)
        if not all(_is_total(row.cells[-1], entries.cells) for row, entries in pairs):
            return None
    if has_row:
        # The totals start after a name, if the rows have names.
        start = len(inner[-1].cells) - len(matrix.rows[-1].cells)
        for index in range(size):
            entries = [row.cell(index) for row in matrix.rows]
            if not _is_total(table.rows[-1].cell(start + index), entries):
                return None
    sides = [side for side, has_side in (("row", has_row), ("column", has_column)) if has_side]
    return replace(matrix, notes=[f"left out the totals in the last {' and '.join(sides)}"])


def _is_total(total: str, entries: Sequence[str]) -> bool:
    """Return whether `total` is the sum of the entries, or the number of those that are links."""
    weights = [weight for weight in map(_finite_weight, entries) if weight]
    stated = _finite_weight(total)
    return stated == len(weights) or math.isclose(stated, sum(weights), rel_tol=_ROUNDING)


def _finite_weight(cell: str) -> float:
    weight = to_weight(cell)
    return weight if weight is not None and math.isfinite(weight) else 0


def _could_be_a_node(matrix: MatrixTable) -> bool:
    """Return whether the last row and column could be a node's, although they add up as totals.

    An example is a hub that is linked both ways with each node of a directed ring. Each row of the
    ring has one link, so the hub's entries of 1 equal the totals. Unlike totals, the hub has no
    grand total in the corner, and no entry that is larger than all others.
    """
    if matrix.names and _TOTAL_TITLE.fullmatch(simplify_title(matrix.names[-1])):
        return False
    *inner, last = ([_finite_weight(cell) for cell in row.cells] for row in matrix.rows)
    size = len(inner)
    if len(last) > size and last[size] and _is_total(str(last[size]), matrix.rows[-1].cells[:size]):
        return size == 2 and not matrix.names
    largest = max(max(row[:size], default=0) for row in inner)
    return not matrix.names or max(last[:size], default=0) <= largest

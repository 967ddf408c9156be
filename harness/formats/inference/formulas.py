"""Decides whether a formula without a result keeps a workbook from being read as a graph.

A library that writes workbooks does not compute their formulas, and `tables.workbook` gives such a
cell the text `UNCOMPUTED`. The module `variables`, which finds the sheet that has the graph, first
calls `computed_sheets`. The workbook is refused only if the graph may depend on such a cell.

A *workbook* is a spreadsheet file. Each of its sheets is given as a `Table`, which has rows of text
cells. The table's `source` is the file: it has the user's options, and makes errors and warnings.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ..tables.columns import TableBody
from ..tables.table import Row, Table
from ..tables.workbook import UNCOMPUTED, UNCOMPUTED_PROBLEM
from .choose import try_parse
from .edge_list_start import has_header_with_endpoints
from .header import find_header_with_titles
from .layout import table_candidates

_MIN_GRAPH_ROWS = 3  # A sheet with fewer rows counts as a summary, if there are other sheets.


def computed_sheets(sheets: Mapping[str, Table]) -> dict[str, Table]:
    """Return the sheets that can be read without a formula's missing result.

    Raises InputError if one of the other sheets could be the graph.
    """
    first_bad_row = {name: _first_row_that_lacks_a_result(table) for name, table in sheets.items()}
    computed = {name: table for name, table in sheets.items() if first_bad_row[name] is None}
    for name, table in sheets.items():
        source, row = table.source, first_bad_row[name]
        if row is None:
            continue
        problem = f"in the sheet {name!r}, {UNCOMPUTED_PROBLEM}"
        if not computed:
            raise source.error(problem, row.line)
        if _could_be_graph(table):
            option = source.choices.spell(variable=next(iter(computed)))
            raise source.error(f"{problem}, or select another sheet, as with {option}", row.line)
        source.note(f"left the sheet {name!r} unread, whose formulas were never computed")
    return computed


def _first_row_that_lacks_a_result(table: Table) -> Row | None:
    """Return the first row with an `UNCOMPUTED` cell, in the user's selected columns if any."""
    rows = [row for row in table.rows if UNCOMPUTED in row.cells]
    wanted = table.source.choices.columns
    if not rows or not wanted:
        return next(iter(rows), None)
    header = table.rows[find_header_with_titles(table, wanted) or 0]
    indices = [column.index for column in TableBody(table, rows, header).select_columns(wanted)]
    return next((row for row in rows if UNCOMPUTED in map(row.cell, indices)), None)


def _could_be_graph(table: Table) -> bool:
    """Return whether the sheet can be read as a graph if each missing result is a number."""
    if has_header_with_endpoints(table):
        return True
    # The line's number stands in for a missing result, so that the rows differ.
    rows = [
        Row(row.line, [str(row.line) if cell == UNCOMPUTED else cell for cell in row.cells])
        for row in table.rows
    ]
    filled = replace(table, rows=rows, untrimmed_rows=())
    return len(rows) >= _MIN_GRAPH_ROWS and bool(try_parse(partial(table_candidates, filled)))

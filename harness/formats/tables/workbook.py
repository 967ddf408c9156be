"""Reads the sheets of an Excel workbook (.xlsx) as tables, for graphs and for inputs.

`inference.variables` (for graphs) and `read_inputs` call `read_sheets` with a `Source`, which holds
the file's bytes and the user's options, such as which sheet to read. A `Table` is just rows of text
cells, and the callers work out what the rows mean.

A formula is never evaluated. Its cell has the result that the spreadsheet program stored. A library
that writes workbooks computes no results, and such a cell has the text `UNCOMPUTED`. The callers
refuse the file if they need that cell.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ...util.errors import InputError
from ...util.text_files import open_zip
from ..source import MAX_LINES, Source
from .table import Row, Table

if TYPE_CHECKING:
    from zipfile import ZipFile

UNCOMPUTED = "#UNCOMPUTED!"
UNCOMPUTED_PROBLEM = "a formula was never computed; open the workbook, recalculate it and save it"

# The first three limits are on all sheets together.
MAX_CELLS = 30_000_000  # This counts the empty cells too. It allows a matrix of 5,000 nodes.
MAX_STORED_CELLS = 10_000_000  # This counts only the cells that the file's XML lists.
MAX_ROWS = MAX_LINES
MAX_ROW_CELLS = 2**14  # This is Excel's own limit.

_SHEET_DATA = re.compile(rb"<(\w+:|)sheetData\b")  # Some programs put a prefix before each tag.
_SHORTEST_CELL = b"<c/>"
_ASKS_FOR_RECALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')

_ValuesByLine = dict[int, Sequence[object]]
"""The rows of a sheet that are not empty, as openpyxl gives them. An empty cell is None."""


@dataclass
class _Size:
    """Counts the cells and rows of the sheets that are read, and refuses too many.

    All sheets of a workbook share one counter. `_read_values` calls `add` while it reads a sheet.
    """

    source: Source
    cells: int = 0
    rows: int = 0

    def add(self, cells: int, rows: int) -> None:
        self.cells += cells
        self.rows += rows
        if self.cells > MAX_CELLS:
            raise _too_many(self.source, "cells", MAX_CELLS)
        if self.rows > MAX_ROWS:
            raise _too_many(self.source, "rows", MAX_ROWS)


def read_sheets(source: Source) -> dict[str, Table]:
    """Return the sheet that the user selected, or else each visible sheet that has data.

    The keys are the names of the sheets. Raises InputError.
    """
    with (
        source.catching_library_errors("the workbook", "save the data as CSV"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # openpyxl warns about styles and extensions.
        archive = open_zip(source.data)
        if "[Content_Types].xml" not in archive.namelist():
            raise source.error("this zip archive is no .xlsx workbook; unpack it, or save as CSV")
        has_formulas = _check_raw_sheets(source, archive)
        sheets, size = _open_sheets(source, formulas=False), _Size(source)
        values_by_sheet = {name: _read_values(sheet, size) for name, sheet in sheets.items()}
        if has_formulas:
            zero_is_placeholder = _asks_for_recalculation(archive)
            for name, formulas in _open_sheets(source, formulas=True).items():
                _mark_uncomputed(values_by_sheet[name], sheets[name], formulas, zero_is_placeholder)
    tables = {name: _to_table(source, rows) for name, rows in values_by_sheet.items() if rows}
    if not tables:
        raise source.error("holds no data")
    return tables


def _too_many(source: Source, what: str, limit: int) -> InputError:
    return source.error(f"its sheets together have more {what} than the limit of {limit:,}")


def _check_raw_sheets(source: Source, archive: "ZipFile") -> bool:
    """Check the limits on the raw XML of the sheets, and return whether any sheet has a formula.

    This comes before openpyxl, which is slow, and builds a whole row before it yields it.
    """
    cells, rows, has_formulas = 0, 0, False
    for name in archive.namelist():
        xml = archive.read(name) if name.endswith(".xml") else b""
        if (sheet_data := _SHEET_DATA.search(xml)) is None:
            continue
        prefix = sheet_data[1]
        # Inside the rows, only the tag of a cell starts with "c".
        cell_tag, row_tag = b"<%bc" % prefix, b"<%brow" % prefix
        start, end = sheet_data.end(), xml.rfind(b"</%bsheetData" % prefix)
        cells += xml.count(cell_tag, start, end)
        rows += xml.count(row_tag, start, end)
        if cells > MAX_STORED_CELLS:
            raise _too_many(source, "stored cells", MAX_STORED_CELLS)
        if rows > MAX_ROWS:
            raise _too_many(source, "rows", MAX_ROWS)
        for row_start, row_end in _long_rows(xml, row_tag, start, end):
            if xml.count(cell_tag, row_start, row_end) > MAX_ROW_CELLS:
                raise source.error(f"a row has more cells than the limit of {MAX_ROW_CELLS:,}")
        has_formulas = has_formulas or xml.find(b"<%bf" % prefix, start, end) >= 0
    return has_formulas


def _long_rows(xml: bytes, row_tag: bytes, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each row whose XML is long enough to have too many cells."""
    long_bytes = MAX_ROW_CELLS * len(_SHORTEST_CELL)
    while start + long_bytes < end:
        next_start = xml.rfind(row_tag, start + 1, start + long_bytes)  # This skips the short rows.
        if next_start < 0:
            found = xml.find(row_tag, start + 1, end)
            next_start = end if found < 0 else found
            yield start, next_start
        start = next_start


def _open_sheets(source: Source, formulas: bool) -> dict[str, Any]:
    """Return the sheets to read. Their cells have either the formulas or the stored results."""
    book = import_module("openpyxl").load_workbook(
        io.BytesIO(source.data), read_only=True, data_only=not formulas, keep_links=False
    )
    sheets = source.select_parts({sheet.title: sheet for sheet in book.worksheets}, "sheet")
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    return {
        name: sheet
        for name, sheet in sheets.items()
        if len(sheets) == 1 or sheet.sheet_state == "visible"
    }


def _read_values(sheet: Any, size: _Size) -> _ValuesByLine:
    rows: _ValuesByLine = {}
    cells_before, line = size.cells, 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_ROWS:
            break
        if values:
            size.add(cells=len(values), rows=0)
            if values[-1] is not None or values.count(None) < len(values):
                rows[line] = values
    # `_to_table` will fill a matrix up with empty cells, and those count too.
    padding = _matrix_width(rows) ** 2 - (size.cells - cells_before)
    size.add(cells=max(padding, 0), rows=line)
    return rows


def _asks_for_recalculation(archive: "ZipFile") -> bool:
    """Return whether the workbook says that its stored results cannot be relied on."""
    names = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(_ASKS_FOR_RECALCULATION.search(archive.read(name)) for name in names)


def _mark_uncomputed(
    rows: _ValuesByLine, results: Any, formulas: Any, zero_is_placeholder: bool
) -> None:
    """Put `UNCOMPUTED` into `rows` for each formula that has no real result.

    `results` and `formulas` are the two views of the sheet. openpyxl stores no result. XlsxWriter
    stores 0 and asks for a recalculation, unless its caller supplies the results. In such a
    workbook `zero_is_placeholder` is set, and a 0 counts as real only if some formula in its column
    has a result other than 0.
    """
    missing: list[tuple[int, int]] = []  # Each is the line and the index of a cell.
    zeros: list[tuple[int, int]] = []
    computed_columns: set[int] = set()
    for line, both in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        for index, (result, formula) in enumerate(zip(*both, strict=True)):
            if formula.data_type != "f":
                continue
            if result.value is None:
                if result.data_type != "str":  # A formula may rightly give an empty text.
                    missing.append((line, index))
            elif zero_is_placeholder and str(result.value) == "0":
                zeros.append((line, index))
            else:
                computed_columns.add(index)
    marked: dict[int, list[object]] = {}
    for line, index in missing + [zero for zero in zeros if zero[1] not in computed_columns]:
        if line not in marked:
            marked[line] = list(rows.get(line, ()))
        marked[line] += [None] * (index + 1 - len(marked[line]))
        marked[line][index] = UNCOMPUTED
    rows |= marked


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _matrix_width(rows: _ValuesByLine) -> int:
    """Return the width of a sheet that has the shape of a square matrix, and otherwise 0."""
    width, height = max(map(len, rows.values()), default=0), max(rows, default=0)
    has_matrix_shape = height in (width, width + 1)  # One more row may hold names.
    return width if has_matrix_shape and width * width <= MAX_CELLS else 0


def _to_table(source: Source, values_by_line: _ValuesByLine) -> Table:
    cells_by_line = {
        line: ["" if value is None else _cell_text(value) for value in values]
        for line, values in sorted(values_by_line.items())
    }
    if width := _matrix_width(values_by_line):
        # A sheet stores no empty cells, but in a matrix they mean "no link". Put them back.
        lines = range(1, max(cells_by_line) + 1)
        cells_by_line = {line: _padded(cells_by_line.get(line, []), width) for line in lines}
    return Table.of(source, (Row(line, cells) for line, cells in cells_by_line.items()))


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))

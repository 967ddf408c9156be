"""Reads the sheets of an Excel workbook (.xlsx) as tables, for graphs and for inputs.

`inference.variables` (for graphs) and `read_inputs` call `read_sheets`. A `Table` is just rows of
text cells, and the callers work out what the rows mean.

A formula is never evaluated. Its cell has the result that the spreadsheet program stored.
"""

import io
import re
import warnings
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ...util.text_files import open_zip
from ..source import Source
from .table import Row, Table

if TYPE_CHECKING:
    from zipfile import ZipFile

MAX_CELLS = 30_000_000  # Per sheet. It leaves room for a matrix of 5,000 nodes.
MAX_ROWS = 2**20  # This is Excel's own limit.
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_TEXT_FORMULA = re.compile(rb'<c [^<>]*t="str"[^<>]*><f[^<>]*>[^<>]*</f>')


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
        if _has_uncomputed_formulas(archive):
            raise source.error("its formulas were never computed; open it and save it again")
        book = import_module("openpyxl").load_workbook(
            io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
        )
        sheets = source.select_parts({sheet.title: sheet for sheet in book.worksheets}, "sheet")
        rows_by_sheet = {
            name: list(_read_rows(source, sheet))
            for name, sheet in sheets.items()
            if len(sheets) == 1 or sheet.sheet_state == "visible"
        }
    tables = {name: _to_table(source, rows) for name, rows in rows_by_sheet.items() if rows}
    if not tables:
        raise source.error("holds no data")
    return tables


def _has_uncomputed_formulas(archive: "ZipFile") -> bool:
    """Look for a formula without a stored result, which openpyxl would read as an empty cell."""
    for name in archive.namelist():
        xml = archive.read(name) if name.startswith("xl/worksheets/") else b""
        # A formula that gives text may rightly have an empty result.
        if b"</f>" in xml and _FORMULA_WITHOUT_RESULT.search(_TEXT_FORMULA.sub(b"", xml)):
            return True
    return False


def _read_rows(source: Source, sheet: Any) -> Iterator[Row]:
    """Yield the rows that are not empty."""
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    cell_count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cell_count += len(values)
        if cell_count > MAX_CELLS or line > MAX_ROWS:
            raise source.error(f"more than the limit of {MAX_CELLS:,} cells or {MAX_ROWS:,} rows")
        if values.count(None) < len(values):
            yield Row(line, ["" if value is None else _cell_text(value) for value in values])


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _to_table(source: Source, rows: list[Row]) -> Table:
    width, height = max(len(row.cells) for row in rows), rows[-1].line
    has_matrix_shape = height in (width, width + 1)  # One more row may hold names.
    if has_matrix_shape and width * width <= MAX_CELLS:
        # A sheet stores no empty cells, but in a matrix they mean "no link". Put them back.
        stored = {row.line: row.cells for row in rows}
        rows = [Row(line, _padded(stored.get(line, []), width)) for line in range(1, height + 1)]
    return Table.of(source, rows)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))

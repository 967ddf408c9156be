"""The sheets of an Excel workbook, as tables."""

import io
import re
import warnings
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ..util.text_files import open_zip
from .source import Source
from .table import Row, Table

MAX_CELLS = 30_000_000
MAX_ROWS = 2**20
_NEVER_COMPUTED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT = re.compile(rb'<c [^<>]*t="str"[^<>]*><f[^<>]*>[^<>]*</f>')


def read_sheets(source: Source) -> dict[str, Table]:
    """The sheet that the user chose, or else each visible one that holds something."""
    with source.library_reading("the workbook", "save the data as CSV"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions.
        archive = open_zip(source.data)
        if "[Content_Types].xml" not in archive.namelist():
            raise source.error("this zip archive is no .xlsx workbook; unpack it, or save as CSV")
        for name in archive.namelist():
            sheet = archive.read(name) if name.startswith("xl/worksheets/") else b""
            if b"</f>" in sheet and _NEVER_COMPUTED.search(_EMPTY_TEXT.sub(b"", sheet)):
                raise source.error("its formulas were never computed; open it and save it again")
        book = import_module("openpyxl").load_workbook(
            io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
        )
        sheets = source.chosen({sheet.title: sheet for sheet in book.worksheets}, "sheet")
        rows = {
            name: list(_rows(source, sheet))
            for name, sheet in sheets.items()
            if len(sheets) == 1 or sheet.sheet_state == "visible"
        }
    tables = {name: _table(source, found) for name, found in rows.items() if found}
    if not tables:
        raise source.error("holds no data")
    return tables


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > MAX_CELLS or line > MAX_ROWS:
            raise source.error(f"more than the limit of {MAX_CELLS:,} cells or {MAX_ROWS:,} rows")
        if values.count(None) < len(values):
            yield Row(line, ["" if value is None else _text(value) for value in values])


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _table(source: Source, rows: list[Row]) -> Table:
    width = max(len(row.cells) for row in rows)
    if width * width <= MAX_CELLS and 0 <= rows[-1].line - width <= 1:
        # A sheet stores no empty cells, but those of a matrix count.
        stored = {row.line: row.cells for row in rows}
        cells = (stored.get(line, []) for line in range(1, rows[-1].line + 1))
        rows = [Row(n, [*row, *[""] * (width - len(row))]) for n, row in enumerate(cells, 1)]
    return Table.of(source, rows)

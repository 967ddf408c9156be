"""`Table`: rows of cells that hold text, whatever kind of file they came from.

The readers of files (`delimited`, `workbook` and `pasted_code`) create tables, usually with
`Table.of`. The package `inference` then finds a graph or the nodes' inputs in them. A table does
not know yet which of its rows is a header, or what its columns mean.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...util.names import from_cell
from ..source import Source

SAMPLE_ROWS = 100
"""A test that needs only a sample looks at this many rows, so that large files stay fast."""
SPACES = " "
"""The delimiter of a table whose cells are separated by any run of white space."""
FAILED_FORMULA = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
"""A pattern for what a spreadsheet shows in a cell whose formula failed."""
_DELIMITER_NAMES = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACES: "spaces"}


class Row(NamedTuple):
    """The cells of one row, and the number of its line in the file."""

    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        """Return a cell, or "" if the row is too short to have it."""
        return self.cells[index] if index < len(self.cells) else ""

    def __str__(self) -> str:
        """Quote the start of the row for a message."""
        return repr(" ".join(self.cells)[:60])


@dataclass(frozen=True)
class Table:
    """The rows of a file, without blank rows, comments, and empty columns at either side."""

    source: Source
    """The table's file, with the user's options for reading it. It also makes the errors."""
    delimiter: str
    """The character between cells. It is empty for a workbook, an array or pasted code."""
    rows: list[Row]
    comments: Sequence[Row] = ()
    untrimmed_rows: Sequence[Row] = ()
    """The rows before their empty cells were removed, since in a matrix those mean "no link".

    This is empty unless the rows have the shape of a square matrix.
    """
    rows_start_quoted: bool = False
    """Whether the rows start with a double quote, as they do when R writes row names."""

    @classmethod
    def of(
        cls,
        source: Source,
        raw_rows: Iterable[Row],
        delimiter: str = "",
        comments: Sequence[Row] = (),
        rows_start_quoted: bool = False,
    ) -> "Table":
        """Build a table from rows that may have empty cells around the data.

        Raises InputError if all cells are empty.
        """
        untrimmed = list(raw_rows)
        rows = [row if row.cells and row.cells[-1] else _trim_end(row) for row in untrimmed]
        rows = [row for row in rows if row.cells]
        if not rows:
            raise source.error("holds no data")
        if not any(row.cells[0] for row in rows):
            margin = min(map(_leading_empty_cells, rows))
            rows = [Row(row.line, row.cells[margin:]) for row in rows]
        width = len(untrimmed[0].cells)
        has_matrix_shape = len(untrimmed) in (width, width + 1)  # One more row may hold names.
        kept = untrimmed if has_matrix_shape else ()
        return cls(source, delimiter, rows, comments, kept, rows_start_quoted)

    @property
    def delimiter_name(self) -> str:
        return _DELIMITER_NAMES.get(self.delimiter, "cells")

    def describe(self, content: str) -> str:
        """Add the delimiter to a description, as in "edge list separated by commas"."""
        return f"{content} separated by {self.delimiter_name}" if self.delimiter else content

    def node_name(self, row: Row, index: int) -> str:
        """Return a cell as the name of a node. Raises InputError if it is no valid name."""
        return self.source.node_name(from_cell(row.cell(index)), row.line)


def _trim_end(row: Row) -> Row:
    cells = list(row.cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(row.line, cells)


def _leading_empty_cells(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if cell)

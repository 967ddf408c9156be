"""A table seen as columns, once it is known where its header and its data are.

`inference.header` creates a `TableBody`. The other modules of `inference` then examine its
`columns`, to find those that hold nodes, weights or inputs. A column's *title* is its cell in the
header. With the option `columns`, the user can select columns by title or by position.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...util.errors import suggestion
from ..numbers import counts_up, is_amount, is_number, is_weight, normalise_integer, to_count
from ..source import Source
from .table import Row, Table

MAX_COLUMNS = 1000
# Short rows are padded to the width of the widest. To bound the memory, a padded table may have
# at most a fixed allowance of cells, plus a multiple of the cells that the file really has.
_PADDING_ALLOWANCE = 10**6
_MAX_PADDING_FACTOR = 50


def simplify_title(title: str) -> str:
    """Drop case, separators and a unit in brackets, so that "Link_Delay (ms)" is "linkdelay"."""
    return re.sub(r"[(\[].*|[\W_]", "", title.casefold())


def as_position(wanted: str | int) -> int | None:
    """Return an item of the option `columns` as a position, or None if it must be a title."""
    return wanted if isinstance(wanted, int) else to_count(wanted)


@dataclass(eq=False)
class Column:
    """The title and the cells of one column. Two columns are equal only if they are one object."""

    index: int
    """The column's place in the table, counted from 0."""
    title: str | None
    """The cell of the header, or None if the table has no header."""
    cells: list[str]

    def __str__(self) -> str:
        return repr(self.title[:60]) if self.title else f"column {self.index + 1}"

    @cached_property
    def simple_title(self) -> str:
        return simplify_title(self.title or "")

    @cached_property
    def distinct_cells(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def names(self) -> list[str]:
        """The cells as node names: "3.0" becomes "3". If no cell changes, the list is `cells`."""
        respelt = {
            cell: name for cell in self.distinct_cells if (name := normalise_integer(cell)) != cell
        }
        return [respelt.get(cell, cell) for cell in self.cells] if respelt else self.cells

    @cached_property
    def distinct_names(self) -> set[str]:
        return self.distinct_cells if self.names is self.cells else set(self.names)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column has numbers, and besides them only words such as NA or Inf."""
        others = [cell for cell in self.distinct_cells if not is_number(cell)]
        return all(map(is_weight, others)) and any(map(is_amount, self.distinct_cells))

    @property
    def is_unique(self) -> bool:
        """Whether no cell is repeated."""
        return len(self.distinct_cells) == len(self.cells)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the cells count up from 0 or 1, as row numbers do."""
        return len(self.cells) > 1 and counts_up(self.cells)


@dataclass
class TableBody:
    """The rows of a table that hold data, and the header above them if there is one.

    `table` has all the rows of the file. A `Row` is a line number and a list of cells of text.

    Get the columns from `columns`, or find some with `column_titled` or `select_columns`. Call
    `refuse_rows_wider_than` to check the rows. `spell_columns` and `unread_columns` name columns
    for the user.
    """

    table: Table
    rows: list[Row]
    header: Row | None = None
    notes: list[str] = field(default_factory=list[str])
    """Warnings about how the top of the table was read, such as which lines were skipped."""

    @property
    def source(self) -> Source:
        """The file and the user's options for reading it. It also makes the errors."""
        return self.table.source

    @property
    def header_width(self) -> int:
        return len(self.header.cells) if self.header else 0

    @cached_property
    def columns(self) -> list[Column]:
        """The columns, in which a short row has empty cells. Raises InputError if too many."""
        header, rows = self.header, self.rows
        widths = {len(row.cells) for row in rows}
        width, narrowest = max(*widths, self.header_width), min(widths)
        max_cells = _PADDING_ALLOWANCE + _MAX_PADDING_FACTOR * sum(len(row.cells) for row in rows)
        if width > MAX_COLUMNS or width * len(rows) > max_cells:
            widest = max(rows, key=lambda row: len(row.cells))
            raise self.source.error(f"{width:,} columns are too many", widest.line)
        columns: list[Column] = []
        for index in range(width):
            if index < narrowest:  # Every row has this cell, so the faster access is safe.
                cells = [row.cells[index] for row in rows]
            else:
                cells = [row.cell(index) for row in rows]
            columns.append(Column(index, header.cell(index) if header else None, cells))
        return columns

    def refuse_rows_wider_than(self, width: int, advice: str) -> None:
        """Raise InputError if a row has more than `width` cells. The message ends with `advice`.

        A decimal comma, or a delimiter inside a name, can cause such extra cells.
        """
        if self.table.delimiter:
            delimiters = self.table.delimiter_name
            advice = f"put cells that hold {delimiters} in double quotes, or {advice}"
        for row in self.rows:
            if len(row.cells) > width:
                problem = f"{len(row.cells)} cells where {width} were expected"
                raise self.source.error(f"{problem}; {advice}", row.line)

    def column_titled(self, simple_titles: Sequence[str]) -> Column | None:
        """Return the column with one of these titles, or None. Earlier titles are preferred.

        The titles must be in the form that `simplify_title` gives. Raises InputError if two columns
        have the title that is found.
        """
        for title in simple_titles:
            matches = [column for column in self.columns if column.simple_title == title]
            if len(matches) > 1:
                line = self.header.line if self.header else None
                raise self.source.error(f"two columns are titled {title!r}", line)
            if matches:
                return matches[0]
        return None

    def select_columns(self, wanted: Sequence[str | int]) -> list[Column]:
        """Return the columns that the option `columns` names. Raises InputError.

        Digits are positions counted from 1, unless everything in `wanted` is a title.
        """
        titles = [column.title for column in self.columns]
        option = self.source.choices.option_name("columns")
        all_are_titles = all(item in titles for item in wanted)
        selected: list[Column] = []
        for item in wanted:
            if not all_are_titles and (position := as_position(item)):
                if position > len(titles):
                    problem = f"{option} asks for column {position}"
                    raise self.source.error(f"{problem}, but the table has only {len(titles)}")
                selected.append(self.columns[position - 1])
            elif titles.count(str(item)) == 1:
                selected.append(self.columns[titles.index(str(item))])
            elif (title := simplify_title(str(item))) and (column := self.column_titled([title])):
                selected.append(column)
            else:
                known = [title for title in titles if title]
                hint = suggestion(str(item), known) if known else "give positions, counted from 1"
                problem = f"{option} asks for {item!r}, but no column has that title"
                raise self.source.error(f"{problem}; {hint}")
        if len(set(selected)) < len(selected):
            raise self.source.error(f"{option} asks for one column twice")
        return selected

    def spell_columns(self, columns: Sequence[Column]) -> list[str | int]:
        """Return the value of the option `columns` that selects these columns.

        The value lists the columns' titles if they are unambiguous, and otherwise their positions.
        """
        all_titles = [column.title for column in self.columns]
        titles: list[str | int] = [
            title
            for column in columns
            if (title := column.title) and all_titles.count(title) == 1 and "," not in title
        ]
        return titles if len(titles) == len(columns) else [column.index + 1 for column in columns]

    def unread_columns(self, *used: Column | None) -> list[str]:
        """Name, for a message, the columns that are neither empty nor among `used`."""
        unused = [column for column in self.columns if column not in used]
        return [str(column) for column in unused if column.distinct_cells != {""}]

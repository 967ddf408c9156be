"""Finds an adjacency matrix in a table, as MATLAB, NumPy, pandas, R and spreadsheets save it.

A `Table` has a file's rows as cells of text. The module `layout` passes one to `find_matrix`, and
decides whether the table is the matrix that was found, or a list of edges or neighbours. For a
matrix it then calls `MatrixTable.candidates`.

A *candidate parse* holds the nodes and links under one interpretation. Its `selected_by` has the
options with which the user can select it, and its `doubt` says what is unclear if there are
several. A *weight* is the number in an entry, which only tells whether there is a link.

The names of the nodes may be in the first row, in the first column, in both or nowhere. With names
in both, the cell at the top left is called the *corner*. A *caption*, which is free text, may stand
above the matrix.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...util.errors import InputError, listing
from ..candidate import CandidateParse, reversed_links
from ..choices import Selection
from ..numbers import counts_up, is_number, is_weight, normalise_integer, to_count, to_weight
from ..tables.columns import simplify_title
from ..tables.matrices import Array
from ..tables.table import Row, Table
from .header import skipped_notes
from .matrix_entries import has_matrix_pattern, matrix_candidates
from .placeholders import TICKS

UNNAMED_MATRIX = "matrix-unnamed"
"""The value of the option `format` which says that the first row and column are entries."""
MAX_AMBIGUOUS_SIZE = 3
"""Up to this size, a matrix has the shape of an ordinary edge list, with or without weights."""

_MAX_CAPTION_ROWS = 2
_MIN_SIZE_WITHOUT_NUMBERS = 3  # In a smaller table, blanks or ticks are too little evidence.
_BLANK_CELLS = ("", "-", "–")
_DEFAULT_TITLE_PREFIX = re.compile(r"^(V|X|Var)")  # R and MATLAB number columns as V1, V2...
_RECEIVER_FIRST_CORNER = re.compile(
    r"(to|target|receiver|rx|dst|destination)(from|source|sender|tx|src)"
)


@dataclass
class MatrixTable:
    """A table that has the shape of a matrix, divided into its names and its entries."""

    table: Table
    rows: Sequence[Row]
    """The entries, without any names. A row is shorter if it ends in blank entries."""
    names: Sequence[str] | None = None
    """The names of the nodes in the order of the rows, or None if the table has none."""
    column_names: Sequence[str] | None = None
    """The same names in the order of the columns, if both rows and columns are named."""
    captions: Sequence[Row] = field(default_factory=list[Row])
    notes: Sequence[str] = ()
    """Warnings for the user about how the matrix was found."""

    @property
    def is_named_twice(self) -> bool:
        """Whether both the rows and the columns have names."""
        return self.column_names is not None

    @property
    def entries(self) -> Array:
        """The entries as a square NumPy array, with NaN for a blank entry."""
        return self._entries_and_blanks[0]

    @cached_property
    def has_matrix_pattern(self) -> bool:
        """Whether the entries have a pattern that edge lists seldom have, such as only 0 and 1."""
        return has_matrix_pattern(self.entries)

    def candidates(self) -> list[CandidateParse]:
        """Return the candidate parses of the matrix.

        *Rivals*, which are competing candidates, are added in two cases: if the corner suggests
        that the columns are the senders, or if the supposed names could also be entries.
        """
        choices = self.table.source.choices
        candidates = self._plain_candidates()
        if not self.is_named_twice or choices.format:
            return candidates
        whole_rows = self.table.rows[len(self.captions) :]
        corner = whole_rows[0].cells[0]
        if _RECEIVER_FIRST_CORNER.fullmatch(simplify_title(corner)) and not choices.transpose:
            transposed = self._plain_candidates()
            for candidate in transposed:
                candidate.links = reversed_links(candidate.links)
            doubt = f"its corner {corner!r} says that the column may send to the row"
            return self._with_rivals(candidates, transposed, {"transpose": True}, doubt)

        if not (_first_column_mirrors_first_row(whole_rows) and _is_weight_matrix(whole_rows)):
            return candidates
        if _look_like_node_numbers(whole_rows[0].cells[1:]):
            option = choices.spell(format=UNNAMED_MATRIX)
            for candidate in candidates:
                candidate.note(f"if its first row and column are entries too, give {option}")
            return candidates
        unnamed = MatrixTable(self.table, whole_rows, captions=self.captions).candidates()
        doubt = "cannot tell whether its first row and column are names or entries"
        return self._with_rivals(candidates, unnamed, {"format": UNNAMED_MATRIX}, doubt)

    def _plain_candidates(self) -> list[CandidateParse]:
        source, names = self.table.source, self.names
        if names and len(set(names)) < len(names):
            raise source.error("two rows or columns of the matrix have the same name")
        entries, is_blank = self._entries_and_blanks
        description = self.table.describe("matrix")
        candidates = matrix_candidates(source, description, entries, names, is_blank)
        for candidate in candidates:
            candidate.note(*skipped_notes(self.captions, "as a title"), *self.notes)
        return candidates

    def _with_rivals(
        self,
        plain: list[CandidateParse],
        rivals: list[CandidateParse],
        rivals_selected_by: Selection,
        doubt: str,
    ) -> list[CandidateParse]:
        """Give each candidate of both lists the `doubt`, and the options that select it."""
        for group, selection in ((plain, {"format": "matrix"}), (rivals, rivals_selected_by)):
            for candidate in group:
                within_group = candidate.selected_by if len(group) > 1 else {}
                candidate.selected_by = {**selection, **within_group}
                candidate.doubt = self.table.source.error(doubt)
        return plain + rivals

    @cached_property
    def _entries_and_blanks(self) -> tuple[Array, Array]:
        """The entries and a mask of the blank ones, both of the shape (size, size).

        The columns are put into the order of the rows.
        """
        size = len(self.rows)
        weight_by_cell = {cell: to_weight(cell) for row in self.rows for cell in set(row.cells)}
        entries, is_blank = np.full((size, size), math.nan), np.ones((size, size), bool)
        for index, (_, cells) in enumerate(self.rows):
            entries[index, : len(cells)] = [weight_by_cell[cell] for cell in cells]
            is_blank[index, : len(cells)] = [cell in _BLANK_CELLS for cell in cells]
        if self.names and self.column_names and self.names != self.column_names:
            column_by_name = {name: index for index, name in enumerate(self.column_names)}
            order = [column_by_name[name] for name in self.names]
            return entries[:, order], is_blank[:, order]
        return entries, is_blank


def find_matrix(table: Table) -> MatrixTable | None:
    """Return the table as a matrix, or None if it does not have the shape of one."""
    rows = table.rows
    for caption_count in range(min(_MAX_CAPTION_ROWS + 1, len(rows) - 1)):
        if matrix := _match_shape(table, rows[caption_count:]):
            # Trimming the empty cells of a matrix with blanks can leave a smaller square by chance.
            if not matrix.is_named_twice and (with_blanks := _matrix_with_blanks(table)):
                return with_blanks
            return replace(matrix, captions=rows[:caption_count])
        if not _could_be_caption(rows[caption_count], size=len(rows) - 1):
            break
    return _matrix_with_blanks(table) or _matrix_with_ticks(table)


def unnamed_matrix(table: Table) -> MatrixTable:
    """Take every cell for an entry, as the user asked. Raises InputError if that is no matrix."""
    for rows in (table.untrimmed_rows, table.rows):
        is_square = bool(rows) and max(len(row.cells) for row in rows) == len(rows)
        if is_square and all(_are_entries(row.cells) for row in rows):
            return MatrixTable(table, rows)
    raise not_square_error(table)


def is_named_like_matrix(table: Table) -> bool:
    """Detect a first row with most of the words that name the other rows, which hold entries."""
    first, *rest = table.rows
    if len(rest) > 2 * len(first.cells):
        return False
    named_rows = [
        row for row in rest if row.cells[0] in first.cells and not is_weight(row.cells[0])
    ]
    names = {row.cells[0] for row in named_rows}
    has_entries = any(is_number(cell) for row in named_rows for cell in row.cells[1:3])
    return has_entries and len(names) >= _MIN_SIZE_WITHOUT_NUMBERS and len(names) > len(rest) / 2


def diagnose_broken_matrix(table: Table) -> InputError | None:
    """Return what is wrong with a table that is nearly a matrix. Return None for other tables."""
    rows, source = table.rows, table.source
    size, first, last = len(rows), rows[0], rows[-1]
    has_corner_and_names = (
        not first.cells[0]
        and len(first.cells) == size
        and not all(is_number(row.cells[0]) for row in rows[1:])
    )
    is_large = size > MAX_AMBIGUOUS_SIZE
    ends_like_matrix = is_large and len(last.cells) == size and _are_entries(last.cells[1:])
    if has_corner_and_names or ends_like_matrix:
        bad = [(row, cell) for row in rows[1:] for cell in row.cells[1:] if not is_weight(cell)]
        are_few = len(bad) < size - 2  # A word in every row suggests a column of an edge list.
        if bad and (has_corner_and_names or are_few):
            row, cell = bad[0]
            return source.error(f"a matrix entry must be a number; found {cell!r:.60}", row.line)
    if has_corner_and_names or is_named_like_matrix(table):
        unpaired = {*first.cells[1:]} ^ {row.cells[0] for row in rows[1:]}
        problem = "the names of the matrix's rows and columns differ"
        detail = f" in {listing(sorted(unpaired))}" if unpaired else ""
        return source.error(problem + detail, first.line)
    # Read as edges, all these rows would join only the nodes 0 and 1, which is implausible.
    if is_large and all(set(row.cells[:2]) <= {"0", "1"} for row in rows):
        return not_square_error(table)
    return None


def not_square_error(table: Table) -> InputError:
    widths = " or ".join(map(str, sorted({len(row.cells) for row in table.rows})[:4]))
    return table.source.error(f"{len(table.rows)} rows of {widths} cells are no square matrix")


def _could_be_caption(row: Row, size: int) -> bool:
    """Detect one cell, words that were split into cells, or the size of the matrix ("5 5")."""
    cells = row.cells
    return len(cells) <= 1 or not _are_entries(cells[1:]) or cells == [str(size), str(size)]


def _match_shape(table: Table, rows: Sequence[Row]) -> MatrixTable | None:
    """Try each place where the names can be, and return the first that leaves a square."""
    first, *rest = rows
    # Names and a corner explain at most two cells more than there are rows below the first.
    if len(rest[0].cells) > len(rest) + 2 or not len(rest) <= len(first.cells) <= len(rest) + 2:
        return None
    if _first_column_mirrors_first_row(rows) and not _mirrored_cells_could_be_names(rows):
        return MatrixTable(table, rows)
    if _has_names_on_both_sides(rows):
        has_corner = len(first.cells) > len(rest)
        indices = range(1 if has_corner else 0, len(first.cells))
        column_names = [table.node_name(first, index) for index in indices if first.cells[index]]
        titles = [first.cells[index] for index in indices]
        if sorted(row.cells[0] for row in rest) == sorted(titles):
            names = _first_cells_as_names(table, rest)
            return MatrixTable(table, _without_first_cells(rest), names, column_names)
        if len(column_names) == len(rest) and not (has_corner and first.cells[0]):
            if not has_corner and any(map(is_number, column_names)):
                return None  # The first row is more likely a short row of data than names.
            if matrix := _matrix_with_one_side_numbered(table, rest, column_names):
                return matrix

    if len(first.cells) == len(rest) and _is_square(rest) and _are_names(first.cells):
        return MatrixTable(table, rest, _cells_as_names(table, first))
    entries = _without_first_cells(rows)
    if len(rest) > 1 and _is_square(entries) and _are_names([row.cells[0] for row in rows]):
        return MatrixTable(table, entries, _first_cells_as_names(table, rows))
    return MatrixTable(table, rows) if _is_square(rows) else None


def _has_names_on_both_sides(rows: Sequence[Row]) -> bool:
    """Detect the shape of a square of entries with one more row above and a column beside it."""
    first, *rest = rows
    size, widest = len(rest), max(len(row.cells) for row in rest)
    if len(first.cells) == size:
        # R writes no corner. Then only a full row tells the matrix from an edge list.
        fits = widest == size + 1
    else:
        fits = len(first.cells) == size + 1 and widest <= size + 1 and not is_number(first.cells[0])
    return size > 1 and fits and all(_are_entries(row.cells[1:]) for row in rest)


def _matrix_with_one_side_numbered(
    table: Table, rows: Sequence[Row], column_names: Sequence[str]
) -> MatrixTable | None:
    """Take the names from one side if the other side is just numbered, as in V1, V2 or 0, 1."""
    if counts_up(_DEFAULT_TITLE_PREFIX.sub("", name) for name in column_names):
        return MatrixTable(table, _without_first_cells(rows), _first_cells_as_names(table, rows))
    if counts_up(row.cells[0] for row in rows):
        return MatrixTable(table, _without_first_cells(rows), column_names)
    return None


def _first_column_mirrors_first_row(rows: Sequence[Row]) -> bool:
    """Detect a first row and a first column with the same cells, and a corner that is no number.

    A matrix whose nodes are named by numbers looks like this. But so does a symmetric matrix
    without names whose diagonal is blank or `Inf`.
    """
    first, size = rows[0], len(rows)
    if is_number(first.cells[0]) or any(len(row.cells) > size for row in rows):
        return False
    first_row = sorted(first.cell(index) for index in range(size))
    first_column = sorted(row.cells[0] for row in rows)
    return first_row == first_column and all(_are_entries(row.cells) for row in rows)


def _mirrored_cells_could_be_names(rows: Sequence[Row]) -> bool:
    """Return whether the first column could be names: distinct numbers below an empty corner.

    Numbers with a fraction count as names only if the rows are not a matrix of weights.
    """
    corner, *cells = (row.cells[0] for row in rows)
    if to_weight(corner) is not math.nan or not all(map(is_number, cells)):
        return False
    if len(set(cells)) < len(cells):
        return False
    are_whole = all(to_count(normalise_integer(cell)) is not None for cell in cells)
    return are_whole or not _is_weight_matrix(rows)


def _is_weight_matrix(rows: Sequence[Row]) -> bool:
    """Detect rows that are a symmetric matrix of weights even with their first row and column.

    Every cell on the diagonal must then equal the corner. If all cells outside the first row and
    column are 0, 1 or blank, the first row and column are taken for names, and the result is False.
    """
    corner = rows[0].cells[0]
    if any(row.cell(index) != corner for index, row in enumerate(rows)):
        return False
    inner_weights = {to_weight(cell) for row in rows[1:] for cell in set(row.cells[1:])}
    is_symmetric = all(
        rows[i].cell(j) == rows[j].cell(i) for i in range(len(rows)) for j in range(i)
    )
    return is_symmetric and not inner_weights <= {0, 1, math.nan}


def _look_like_node_numbers(cells: Sequence[str]) -> bool:
    """Detect whole numbers that ascend or have no gaps, which weights would do only by chance."""
    numbers = [int(normalise_integer(cell)) for cell in cells]
    return numbers == sorted(numbers) or counts_up(map(str, sorted(numbers)))


def _matrix_with_ticks(table: Table) -> MatrixTable | None:
    """Match a matrix with names on both sides, in which a cross or a check mark is a link."""
    first, *rest = table.rows
    if len(first.cells) != len(table.rows) or len(rest) < _MIN_SIZE_WITHOUT_NUMBERS:
        return None
    if not {cell for row in rest for cell in row.cells[1:]} <= {"", *TICKS}:
        return None
    with_ones = [
        Row(line, [cells[0], *("1" if cell else "" for cell in cells[1:])]) for line, cells in rest
    ]
    matrix = _match_shape(table, [first, *with_ones])
    return matrix if matrix and matrix.is_named_twice else None


def _matrix_with_blanks(table: Table) -> MatrixTable | None:
    """Match a matrix in which an empty cell is no link, so that whole rows may be empty."""
    if not table.untrimmed_rows:
        return None
    first = table.untrimmed_rows[0]
    size = len(first.cells)
    rows = table.untrimmed_rows[-size:]
    has_names = len(table.untrimmed_rows) > size
    if size < _MIN_SIZE_WITHOUT_NUMBERS or not _is_square(rows):
        return None
    if has_names and not _are_names(first.cells):
        return None
    for index, row in enumerate(rows):
        diagonal, others = row.cells[index], row.cells[:index] + row.cells[index + 1 :]
        has_self_loop = bool(diagonal) and to_weight(diagonal) != 0
        uses_zero_for_no_link = 0 in map(to_weight, others)
        if has_self_loop or uses_zero_for_no_link:
            return None
    return MatrixTable(table, rows, _cells_as_names(table, first) if has_names else None)


def _cells_as_names(table: Table, row: Row) -> list[str]:
    return [table.node_name(row, index) for index in range(len(row.cells))]


def _first_cells_as_names(table: Table, rows: Sequence[Row]) -> list[str]:
    return [table.node_name(row, 0) for row in rows]


def _without_first_cells(rows: Sequence[Row]) -> list[Row]:
    return [Row(row.line, row.cells[1:]) for row in rows]


def _is_square(rows: Sequence[Row]) -> bool:
    size = len(rows)
    return size > 1 and all(len(row.cells) == size and _are_entries(row.cells) for row in rows)


def _are_names(cells: Sequence[str]) -> bool:
    """Detect distinct words, or numbers that count from 0 or 1. Any other numbers are entries."""
    words = {cell for cell in cells if cell and not is_number(cell)}
    if len(words) == len(cells) and not _are_entries(cells):
        return True
    return all(map(str.isdigit, cells)) and counts_up(cells)


def _are_entries(cells: Sequence[str]) -> bool:
    return all(map(is_weight, set(cells)))

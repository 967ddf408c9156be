"""Adjacency matrices in a table, as MATLAB, NumPy, pandas, R and spreadsheets save them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...util.errors import InputError
from ..columns import bare_title, skipped
from ..draft import Draft
from ..matrix import Array, like_a_matrix, matrix_readings
from ..numbers import count_up, entry, is_number, to_count, whole
from ..table import Row, Table

_BLANKS = ("", "-", "–")
TICKS = frozenset("xX\u00d7✓✔")
_ROWS_RECEIVE = re.compile(r"(to|target|receiver|rx|dst|destination)(from|source|sender|tx|src)")
UNNAMED = "matrix-unnamed"


@dataclass
class Square:
    """A table that has the shape of a matrix."""

    table: Table
    rows: Sequence[Row]
    """Without their names. Blank entries may shorten them."""
    senders: Sequence[str] | None = None
    receivers: Sequence[str] | None = None
    named_twice: bool = False
    titles: Sequence[Row] = field(default_factory=list[Row])

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        n = len(self.rows)
        value = {cell: entry(cell) for row in self.rows for cell in set(row.cells)}
        entries, blank = np.full((n, n), math.nan), np.ones((n, n), bool)
        for i, (_, cells) in enumerate(self.rows):
            entries[i, : len(cells)] = [value[cell] for cell in cells]
            blank[i, : len(cells)] = [cell in _BLANKS for cell in cells]
        if self.senders and self.receivers and self.senders != self.receivers:
            place = {name: i for i, name in enumerate(self.receivers)}
            order = [place[name] for name in self.senders]
            return entries[:, order], blank[:, order]
        return entries, blank

    @property
    def patterned(self) -> bool:
        return like_a_matrix(self._grid[0])

    def readings(self) -> list[Draft]:
        source, drafts = self.table.source, self._as_it_stands()
        if not self.named_twice or source.choices.format:
            return drafts
        rows = self.table.rows[len(self.titles) :]
        corner = rows[0].cells[0]
        if _ROWS_RECEIVE.fullmatch(bare_title(corner)) and not source.choices.transpose:
            others, selection = self._as_it_stands(), {"transpose": True}
            for draft in others:
                draft.links = [(j, i, said) for i, j, said in draft.links]
            why = f"its corner {corner!r} says that the column may send to the row"
        elif _mirrored(rows) and _could_be_weights(rows):
            selection = {"format": UNNAMED}
            numbers = [int(whole(cell)) for cell in rows[0].cells[1:]]
            if numbers == sorted(numbers) or count_up(map(str, sorted(numbers))):
                option = source.choices.spell(**selection)
                for draft in drafts:
                    draft.note(f"if its first row and column are entries too, give {option}")
                return drafts
            others = Square(self.table, rows, titles=self.titles).readings()
            why = "cannot tell whether its first row and column are names or entries"
        else:
            return drafts
        for kind, how in ((drafts, {"format": "matrix"}), (others, selection)):
            for draft in kind:
                draft.selected_by = {**how, **(draft.selected_by if kind[1:] else {})}
                draft.doubt = source.error(why)
        return drafts + others

    def _as_it_stands(self) -> list[Draft]:
        source, names = self.table.source, self.senders
        if names and len(set(names)) < len(names):
            raise source.error("two rows or columns of the matrix have the same name")
        entries, blank = self._grid
        drafts = matrix_readings(source, self.table.described("matrix"), entries, names, blank)
        for draft in drafts:
            draft.note(*skipped(self.titles, "as a title"))
        return drafts


def find_square(table: Table) -> Square | None:
    rows = table.rows
    # A title may stand above the matrix, and may have been cut into cells.
    for titles in range(min(3, len(rows) - 1)):
        if found := next(_squares(table, rows[titles:]), None):
            blanks = None if found.named_twice else _with_blanks(table)
            return blanks or replace(found, titles=rows[:titles])
        cells = rows[titles].cells
        if len(cells) > 1 and _all_entries(cells[1:]) and cells != [str(len(rows) - 1)] * 2:
            break
    return _with_blanks(table) or _with_ticks(table)


def unnamed_square(table: Table) -> Square:
    """The user says that the first row and column are entries."""
    for rows in (table.padded, table.rows):
        fits = rows and max(len(row.cells) for row in rows) == len(rows)
        if fits and all(_all_entries(row.cells) for row in rows):
            return Square(table, rows)
    raise not_square(table)


def broken_matrix(table: Table) -> InputError | None:
    """What is wrong with a table that is nearly a matrix."""
    rows, error = table.rows, table.source.error
    cornered = not rows[0].cells[0] and len(rows[0].cells) == len(rows)
    cornered = cornered and not all(is_number(row.cells[0]) for row in rows[1:])
    if cornered or (len(rows[-1].cells) == len(rows) > 3 and _all_entries(rows[-1].cells[1:])):
        words = [(row, cell) for row in rows[1:] for cell in row.cells[1:] if entry(cell) is None]
        if words and (cornered or len(words) < len(rows) - 2):
            row, cell = words[0]
            return error(f"a matrix entry must be a number; found {cell!r:.60}", row.line)
    if cornered:
        return error("the names of the matrix's rows and columns differ", rows[0].line)
    if len(rows) > 3 and all(set(row.cells[:2]) <= {"0", "1"} for row in rows):
        return not_square(table)
    return None


def not_square(table: Table) -> InputError:
    widths = " or ".join(map(str, sorted({len(row.cells) for row in table.rows})[:4]))
    return table.source.error(f"{len(table.rows)} rows of {widths} cells are no square matrix")


def _squares(table: Table, rows: Sequence[Row]) -> Iterator[Square]:
    head, *body = rows
    n, titles = len(body), head.cells
    if len(body[0].cells) > n + 2 or len(titles) not in (n, n + 1, n + 2):
        return
    if _mirrored(rows) and not _could_be_labels(rows):
        yield Square(table, rows)
    labels, beside = [row.cells[0] for row in body], [Row(r.line, r.cells[1:]) for r in rows]
    corner, widest = len(titles) - n, max(len(row.cells) for row in body)
    # Without a corner cell (R), only a full row tells this from edges.
    shaped = (corner, widest) == (0, n + 1) or (
        corner == 1 and widest <= n + 1 and not is_number(titles[0])
    )
    if n > 1 and shaped and all(_all_entries(row.cells) for row in beside[1:]):
        above = [table.name(head, corner + i) for i in range(n) if titles[corner + i]]
        if sorted(labels) == sorted(titles[corner:]):
            yield Square(table, beside[1:], [table.name(row, 0) for row in body], above, True)
        elif len(above) == n and (not corner or not titles[0]):
            # One side is only numbered: by R's V1, V2..., or by the index of pandas.
            if any(map(is_number, above)) and not corner:
                return
            if count_up(re.sub(r"^(V|X|Var)", "", title) for title in above):
                yield Square(table, beside[1:], [table.name(row, 0) for row in body])
            elif count_up(labels):
                yield Square(table, beside[1:], above)
    if len(titles) == n and _is_square(body) and _are_names(titles):
        yield Square(table, body, [table.name(head, i) for i in range(n)])
    if n > 1 and _is_square(beside) and _are_names([row.cells[0] for row in rows]):
        yield Square(table, beside, [table.name(row, 0) for row in rows])
    if _is_square(rows):
        yield Square(table, rows)


def _mirrored(rows: Sequence[Row]) -> bool:
    """Whether entries open with a mark for no link, and the first column repeats the first row.

    Numbers that name the rows and columns look so, and so does any symmetric matrix without names.
    """
    head, n = rows[0], len(rows)
    if is_number(head.cells[0]) or any(len(row.cells) > n for row in rows):
        return False
    same = sorted(head.cell(i) for i in range(n)) == sorted(row.cells[0] for row in rows)
    return same and all(_all_entries(row.cells) for row in rows)


def _could_be_labels(rows: Sequence[Row]) -> bool:
    """Of mirrored rows. Names differ, and are whole numbers unless the rest is unlike them."""
    corner, *labels = (row.cells[0] for row in rows)
    if entry(corner) is not math.nan or not all(map(is_number, labels)):
        return False
    counts = all(to_count(whole(label)) is not None for label in labels)
    return len(set(labels)) == len(labels) and (counts or not _could_be_weights(rows))


def _could_be_weights(rows: Sequence[Row]) -> bool:
    """Of mirrored rows: whether they are symmetric, with one mark all along the diagonal."""
    n, corner = len(rows), rows[0].cells[0]
    if any(row.cell(i) != corner for i, row in enumerate(rows)):
        return False
    inner = {entry(cell) for row in rows[1:] for cell in set(row.cells[1:])}
    symmetric = all(rows[i].cell(j) == rows[j].cell(i) for i in range(n) for j in range(i))
    return symmetric and not inner <= {0, 1, math.nan}


def _with_ticks(table: Table) -> Square | None:
    """People put a cross in a spreadsheet where there is a link."""
    head, *body = table.rows
    if len(head.cells) != len(table.rows) or len(body) < 3:
        return None
    if not {cell for row in body for cell in row.cells[1:]} <= {"", *TICKS}:
        return None
    ones = [Row(line, [cells[0], *(c and "1" for c in cells[1:])]) for line, cells in body]
    return next((found for found in _squares(table, [head, *ones]) if found.named_twice), None)


def _with_blanks(table: Table) -> Square | None:
    """Empty cells mean no link, so that whole rows and columns may be empty."""
    if not table.padded:
        return None
    head, n = table.padded[0], len(table.padded[0].cells)
    rows = table.padded[-n:]
    if n < 3 or not _is_square(rows) or not (rows[0] is head or _are_names(head.cells)):
        return None
    for i, row in enumerate(rows):
        apart = row.cells[:i] + row.cells[i + 1 :]
        if (row.cells[i] and entry(row.cells[i]) != 0) or 0 in map(entry, apart):
            return None
    return Square(table, rows, None if rows[0] is head else [table.name(head, i) for i in range(n)])


def _is_square(rows: Sequence[Row]) -> bool:
    n = len(rows)
    return n > 1 and all(len(row.cells) == n and _all_entries(row.cells) for row in rows)


def _are_names(cells: Sequence[str]) -> bool:
    """Words, or the numbers that count from 0 or 1. Any other numbers are a row of entries."""
    words = (cell for cell in cells if cell and not is_number(cell))
    named = len(set(words)) == len(cells) and not _all_entries(cells)
    return named or (all(map(str.isdigit, cells)) and count_up(cells))


def _all_entries(cells: Sequence[str]) -> bool:
    return all(entry(cell) is not None for cell in set(cells))

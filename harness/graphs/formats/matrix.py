"""Adjacency matrices as MATLAB, NumPy, pandas and R save them. The row sends to the column."""

import io
import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

from ...errors import listing
from ...files.source import Source
from ...files.table import Row, Table, is_number, to_number
from ..draft import Draft

BINARY_MARKS = (b"\x93NUMPY", b"MATLAB ")
MAX_BINARY_NODES = 5000
_TRUTH = {"true": 1.0, "false": 0.0, "": 0.0}


class _Layout(NamedTuple):
    senders: Sequence[str]
    receivers: Sequence[str]
    entries: Sequence[Sequence[str]]


def read_matrix(table: Table) -> Draft | None:
    """None if the table does not have the shape of a matrix."""
    rows = table.rows
    # A title may stand above the matrix, and may have been cut into cells.
    for titles in range(min(3, len(rows) - 1)):
        for layout in (_named_twice, _named_columns, _named_rows, _bare):
            if found := layout(table, rows[titles:]):
                table.skip(titles, "as a title")
                return _draft(table, found)
        if len(rows[titles].cells) > 1 and _all_entries(rows[titles].cells[1:]):
            break
    _refuse_a_broken_matrix(table)
    return None


def _refuse_a_broken_matrix(table: Table) -> None:
    rows, error = table.rows, table.source.error
    cornered = not rows[0].cells[0] and len(rows[0].cells) == len(rows)
    if cornered or len(rows[-1].cells) == len(rows) > 3:
        for row in rows[cornered:]:
            for cell in row.cells[1:]:
                if not _all_entries([cell]):
                    raise error(f"a matrix entry must be a number; found {cell!r:.60}", row.line)
    if cornered:
        raise error("the names of the matrix's rows and columns differ", rows[0].line)
    zeros_and_ones = len(rows) > 3 and all(set(row.cells[:2]) <= {"0", "1"} for row in rows)
    wide = len(rows[-1].cells) > 3 and all(_all_entries(row.cells[1:]) for row in rows[1:])
    if wide or zeros_and_ones:
        widths = sorted({len(row.cells) for row in rows})
        raise error(
            f"{len(rows)} rows of {' or '.join(map(str, widths[:4]))} cells are no square matrix; "
            "if this is an edge list, put a header with 'source' and 'target' above it"
        )


def _named_twice(table: Table, rows: Sequence[Row]) -> _Layout | None:
    """Names above and to the left, with a corner cell (pandas) or without (R)."""
    head, *body = rows
    n, widest = len(body), max(len(row.cells) for row in body)
    corner = len(head.cells) - n
    # Blank entries may shorten rows. Without a corner, only a full row tells this from edges.
    shaped = (corner, widest) == (0, n + 1) or (
        corner == 1 and widest <= n + 1 and not is_number(head.cells[0])
    )
    if n < 2 or not shaped or sorted(row.cells[0] for row in body) != sorted(head.cells[corner:]):
        return None
    if not all(_all_entries(row.cells[1:]) for row in body):
        return None
    receivers = [table.name(head, corner + i) for i in range(n)]
    return _Layout([table.name(row, 0) for row in body], receivers, [r.cells[1:] for r in body])


def _named_columns(table: Table, rows: Sequence[Row]) -> _Layout | None:
    head, *body = rows
    entries = [row.cells for row in body]
    if len(head.cells) != len(body) or not _is_square(entries) or not _are_names(head.cells):
        return None
    if not _is_matrix(table, body, rows if is_number(head.cells[0]) else body):
        return None
    names = [table.name(head, i) for i in range(len(body))]
    return _Layout(names, names, entries)


def _named_rows(table: Table, rows: Sequence[Row]) -> _Layout | None:
    entries = [row.cells[1:] for row in rows]
    if len(rows) < 3 or not _is_square(entries) or not _are_names([r.cells[0] for r in rows]):
        return None
    names = [table.name(row, 0) for row in rows]
    return _Layout(names, names, entries)


def _bare(table: Table, rows: Sequence[Row]) -> _Layout | None:
    entries = [row.cells for row in rows]
    if not _is_square(entries) or not _is_matrix(table, rows, rows):
        return None
    names = [str(i) for i in range(len(rows))]
    return _Layout(names, names, entries)


def _is_square(entries: Sequence[Sequence[str]]) -> bool:
    return len(entries) > 1 and all(len(r) == len(entries) and _all_entries(r) for r in entries)


def _are_names(cells: Sequence[str]) -> bool:
    """Words, or the numbers that count from 0 or 1. Any other numbers are a row of entries."""
    counting = any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))
    return counting or not any(_all_entries([cell]) for cell in cells)


def _is_matrix(table: Table, square: Sequence[Row], as_edges: Sequence[Row]) -> bool:
    """Two or three columns of numbers could as well be edges, with or without weights."""
    if len(square) > 3:
        return True
    entries = [[_entry(cell) for cell in row.cells] for row in square]
    pairs = [(_entry(row.cells[0]), _entry(row.cells[1])) for row in as_edges]
    hollow = all(row[i] == 0 for i, row in enumerate(entries))
    like_matrix = hollow or all(entry in (0, 1) for row in entries for entry in row)
    like_edges = len(set(pairs)) == len(pairs) and all(
        i != j and i.is_integer() and j.is_integer() for i, j in pairs
    )
    if like_matrix == like_edges and pairs != [(0, 1), (1, 0)]:
        raise table.source.error(
            "cannot tell whether this is a matrix or a list of edges; name the matrix's rows and "
            "columns, or put a header with 'source' and 'target' above the edges"
        )
    return like_matrix


def _all_entries(cells: Sequence[str]) -> bool:
    return all(is_number(cell) or cell.casefold() in _TRUTH for cell in set(cells))


def _entry(cell: str) -> float:
    return to_number(cell) if is_number(cell) else _TRUTH[cell.casefold()]


def _draft(table: Table, layout: _Layout) -> Draft:
    if len(set(layout.senders)) < len(layout.senders):
        raise table.source.error("two rows or columns of the matrix have the same name")
    draft = _empty(table.source, layout.senders, f"matrix separated by {table.separated_by}")
    weights = {cell: _entry(cell) for row in layout.entries for cell in set(row)}
    for sender, row in zip(layout.senders, layout.entries, strict=True):
        for receiver, cell in zip(layout.receivers, row, strict=False):
            if weights[cell]:
                draft.link(sender, receiver, True)
    return draft


def _empty(source: Source, names: Sequence[str], format: str) -> Draft:
    draft = Draft(source, f"{format}, row sends to column")
    for name in names:
        draft.node(name)
    return draft


def read_binary_matrix(source: Source) -> Draft:
    """A NumPy .npy file, or a MATLAB .mat file with one square matrix in it."""
    numpy_file = source.data.startswith(BINARY_MARKS[0])
    try:
        matrix = _load_npy(source) if numpy_file else _load_mat(source)
        _require_square(source, matrix.shape)
        rows, columns = matrix.nonzero()
        finite = math.isfinite(abs(matrix).max())
    except ImportError:
        raise source.error("reading this needs NumPy and SciPy: install iabc[matrices]") from None
    except Exception as error:  # Both libraries raise many kinds of error on a damaged file.
        if str(error).startswith(str(source.path)):
            raise
        raise source.error(f"cannot read the matrix ({error}); save it as CSV") from None
    if not finite:
        raise source.error("the matrix holds NaN or infinity; use 0 for no edge")
    names = [str(i) for i in range(matrix.shape[0])]
    draft = _empty(source, names, "NumPy matrix" if numpy_file else "MATLAB matrix")
    for row, column in zip(rows, columns, strict=True):
        draft.link(str(row), str(column), True)
    return draft


def _load_npy(source: Source) -> Any:
    return import_module("numpy").load(io.BytesIO(source.data), allow_pickle=False)


def _load_mat(source: Source) -> Any:
    scipy_io = import_module("scipy.io")
    shapes = {name: shape for name, shape, _ in scipy_io.whosmat(io.BytesIO(source.data))}
    square = [name for name, shape in shapes.items() if len(set(shape)) == 1 and shape[0] > 1]
    if len(square) != 1:
        raise source.error(f"expected one square matrix; found {listing(square) or 'none'}")
    _require_square(source, shapes[square[0]])
    loaded = scipy_io.loadmat(io.BytesIO(source.data), variable_names=square, spmatrix=False)
    return loaded[square[0]]


def _require_square(source: Source, shape: Sequence[int]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] > MAX_BINARY_NODES:
        raise source.error(
            f"expected a square matrix of at most {MAX_BINARY_NODES:,} rows; its shape is {shape}"
        )

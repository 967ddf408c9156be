"""From an adjacency matrix in memory to its readings. The row sends to the column."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .draft import Draft
from .marks import Marks, parse_marks, spell_marks, suspect_mark
from .source import Source

MAX_DENSE_NODES = 5000
Array = NDArray[Any]


class Sparse(NamedTuple):
    """The entries that a matrix stores. What it does not store is no link."""

    shape: tuple[int, ...]
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def compressed(
        cls, shape: tuple[int, ...], inner: Array, starts: Array, values: Array, by_row: bool
    ) -> "Sparse":
        """From the layouts CSR and CSC. Raises ValueError."""
        counts = np.diff(starts.astype(np.int64))
        if (counts < 0).any() or counts.sum() != len(inner):
            raise ValueError("the sparse matrix is damaged")
        outer = np.repeat(np.arange(len(counts)), counts)
        rows, columns = (outer, inner) if by_row else (inner, outer)
        return cls(shape, rows, columns, values).checked()

    def checked(self) -> "Sparse":
        """Raises ValueError."""
        sound = self.values.ndim == 1 and self.values.dtype.kind in "biufc"
        for places, size in zip((self.rows, self.columns), self.shape, strict=True):
            sound &= type(size) is int and places.dtype.kind in "iu"
            sound &= places.shape == self.values.shape and ((places >= 0) & (places < size)).all()
        if not sound:
            raise ValueError("the sparse matrix is damaged")
        return self


def matrix_readings(
    source: Source,
    format: str,
    matrix: Array | Sparse,
    names: Sequence[str] | None = None,
    blank: Array | None = None,
) -> list[Draft]:
    """One for each mark that could mean no link. `blank` is true where an entry was left empty.

    `source` only names the matrix in messages, and carries the user's choices.
    """
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise source.error(f"expected a square matrix; its shape is {matrix.shape}")
    format += ", row sends to column" + ", nodes numbered from 0" * (names is None)
    n, given = matrix.shape[0], source.choices.no_link
    if isinstance(matrix, Sparse):
        values = _real(matrix.values)
        stated, apart = np.ones(len(values), bool), matrix.rows != matrix.columns
    else:
        values = _real(matrix)
        stated, apart = np.ones((n, n), bool) if blank is None else ~blank, ~np.eye(n, dtype=bool)
    distinct: Array = np.unique(values[stated & apart])
    if given is not None:
        candidates = [parse_marks(given)]
    elif isinstance(matrix, Sparse):
        candidates = [(0.0,)]
    else:
        candidates = _marks(distinct, values.diagonal(), not stated[apart].all())

    drafts: list[Draft] = []
    for marks in candidates:
        draft = Draft(source, format, {"no_link": spell_marks(marks)})
        draft.expect(nodes=n)
        draft.nodes = dict.fromkeys(names or draft.numbered(n, 0))
        linked = stated & _is_link(draft, values, distinct, marks)
        linked &= apart | (values != 0)
        draft.expect(edges=int(linked.sum()))
        ends = (matrix.rows[linked], matrix.columns[linked]) if isinstance(matrix, Sparse) else None
        rows, columns = ends or linked.nonzero()
        name = list(draft.nodes)
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        draft.links = [(name[i], name[j], True) for i, j in pairs]
        if len(candidates) > 1:
            draft.doubt = source.error("cannot tell which entries of the matrix mean no link")
        drafts.append(draft)
    return drafts


def like_a_matrix(entries: Array) -> bool:
    """Whether a square of numbers has a pattern that a list of edges would have only by chance."""
    entries = _real(entries)
    diagonal = entries.diagonal()
    hollow = ((diagonal == 0) | ~np.isfinite(diagonal)).all()
    if hollow or np.isin(entries, (0, 1)).all():
        return True
    laplacian = (diagonal > 0).any() and (entries[~np.eye(len(entries), dtype=bool)] <= 0).all()
    return bool(laplacian) or (len(entries) > 3 and np.array_equal(entries, entries.T))


def _real(values: Array) -> Array:
    return np.abs(values) if values.dtype.kind == "c" else values


def _marks(distinct: Array, diagonal: Array, has_blanks: bool) -> list[Marks]:
    """`distinct` has the entries off the diagonal, in order."""
    finite = distinct[np.isfinite(distinct)]
    endless = [math.nan if math.isnan(v) else v for v in distinct[~np.isfinite(distinct)].tolist()]
    has_zero, weights = bool((finite == 0).any()), finite[finite != 0]
    extremes = {float(weight) for weight in (*weights[:2], *weights[-2:])}
    every_pair = not (has_zero or has_blanks or endless)
    if len(weights) and weights[-1] < 0 and (diagonal > 0).any():
        suspect = None  # A Laplacian, whose -1 is a link.
    elif every_pair and extremes == {-1}:
        suspect = -1.0
    else:
        suspect = suspect_mark(extremes, every_pair)
    if suspect is not None:
        return [(suspect,), *[(suspect, 0.0)] * has_zero, (0.0,)]
    if endless:
        return [*[(*endless, 0.0)] * has_zero, tuple(endless)]
    return [(0.0,)]


def _is_link(draft: Draft, values: Array, distinct: Array, marks: Marks) -> Array:
    """Infinity and NaN never are, and neither is the 0 of a matrix of zeros and ones."""
    numbers = [mark for mark in marks if not isinstance(mark, str)]
    if len(numbers) < len(marks):
        raise draft.source.error(f"{draft.source.choices.name('no_link')} must be a number here")
    kept = distinct[np.isfinite(distinct) & ~np.isin(distinct, numbers)]
    if np.array_equal(kept, (0, 1)):
        numbers.append(0)
    elif (kept == 0).any():
        option = draft.source.choices.spell(no_link=spell_marks((*marks, 0.0)))
        draft.note(f"read the entries of 0 as links; if they are none, give {option}")
    if (kept < 0).any() and (kept > 0).any():
        draft.note("read the negative entries as links")
    if not np.isfinite(distinct).all():
        draft.note("read the entries that are infinite or missing as no link")
    return np.isfinite(values) & ~np.isin(values, numbers)

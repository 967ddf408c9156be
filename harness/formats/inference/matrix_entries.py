"""Decides which entries of an adjacency matrix are links. Entry (i, j) is from node i to j.

The readers of matrices call `matrix_candidates` once they have the entries as an array. A
*candidate parse* holds the nodes and links under one interpretation. If the candidates give
different graphs, the user is later asked to choose.

A *no-link value* is an entry that means "no link". Usually it is 0, but a matrix of costs may use
infinity or a placeholder such as -1, and then a 0 may be a link that costs nothing.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..candidate import CandidateParse
from ..no_link import NoLinkValues, parse_no_link, spell_no_link
from ..source import Source
from ..tables.matrices import Array, Matrix, SparseMatrix
from .placeholders import suspected_placeholder

_MIN_SYMMETRIC_SIZE = 4  # A smaller table of edges is too often symmetric by chance.


def matrix_candidates(
    source: Source,
    format_name: str,
    matrix: Matrix,
    names: Sequence[str] | None = None,
    is_blank: Array | None = None,
) -> list[CandidateParse]:
    """Return a candidate parse for each possible set of no-link values. Raises InputError.

    `matrix` is a NumPy array, or a `SparseMatrix`, which lists the row, the column and the value of
    each stored entry. `source` is the file. It names the matrix in messages, and carries the user's
    options. `format_name` tells the user how the file was read. Without `names`, the nodes are
    numbered from 0. `is_blank` is true where a table left the cell empty.
    """
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise source.error(f"expected a square matrix; its shape is {matrix.shape}")
    size = matrix.shape[0]
    description = f"{format_name}, row sends to column"
    if names is None:
        description += ", nodes numbered from 0"
    # `values` and the masks have the shape (stored entries,) if the matrix is sparse, and otherwise
    # (size, size).
    if isinstance(matrix, SparseMatrix):
        values = _as_real(matrix.values)
        is_given, is_off_diagonal = np.ones(len(values), bool), matrix.rows != matrix.columns
    else:
        values = _as_real(matrix)
        is_given = np.ones((size, size), bool) if is_blank is None else ~is_blank
        is_off_diagonal = ~np.eye(size, dtype=bool)
    distinct: Array = np.unique(values[is_given & is_off_diagonal])

    if source.choices.no_link is not None:
        alternatives = [parse_no_link(source.choices.no_link)]
    elif isinstance(matrix, SparseMatrix):
        alternatives = [(0.0,)]
    else:
        has_blanks = not is_given[is_off_diagonal].all()
        alternatives = _possible_no_link_values(distinct, values.diagonal(), has_blanks)

    candidates: list[CandidateParse] = []
    for no_link_values in alternatives:
        candidate = CandidateParse(
            source, description, selected_by={"no_link": spell_no_link(no_link_values)}
        )
        candidate.check_size(nodes=size)
        candidate.nodes = dict.fromkeys(names or candidate.add_numbered_nodes(size, first=0))
        is_link = is_given & _find_links(candidate, values, distinct, no_link_values)
        is_link &= is_off_diagonal | (values != 0)  # A 0 on the diagonal is never a self-loop.
        _set_links(candidate, matrix, is_link)
        if len(alternatives) > 1:
            candidate.doubt = source.error("cannot tell which entries of the matrix mean no link")
        candidates.append(candidate)
    return candidates


def has_matrix_pattern(entries: Array) -> bool:
    """Return whether a square table of numbers looks like a matrix, and not like a list of edges.

    A reader calls this when a table could be either. A list of edges seldom has these patterns.
    """
    entries = _as_real(entries)
    diagonal = entries.diagonal()
    has_empty_diagonal = ((diagonal == 0) | ~np.isfinite(diagonal)).all()
    if has_empty_diagonal or np.isin(entries, (0, 1)).all():
        return True
    is_laplacian = (diagonal > 0).any() and (entries[~np.eye(len(entries), dtype=bool)] <= 0).all()
    if is_laplacian:
        return True
    return len(entries) >= _MIN_SYMMETRIC_SIZE and np.array_equal(entries, entries.T)


def _as_real(values: Array) -> Array:
    return np.abs(values) if values.dtype.kind == "c" else values


def _possible_no_link_values(
    distinct: Array, diagonal: Array, has_blanks: bool
) -> list[NoLinkValues]:
    """Return each set of values that could mean "no link", with the likeliest first.

    `distinct` has the distinct entries off the diagonal, in ascending order.
    """
    finite = distinct[np.isfinite(distinct)]
    non_finite = tuple(
        math.nan if math.isnan(value) else value
        for value in distinct[~np.isfinite(distinct)].tolist()
    )
    has_zero, weights = bool((finite == 0).any()), finite[finite != 0]
    every_pair_has_weight = not (has_zero or has_blanks or non_finite)

    placeholder = _find_placeholder(weights, diagonal, every_pair_has_weight)
    if placeholder is not None and has_zero:
        return [(placeholder,), (placeholder, 0.0), (0.0,)]
    if placeholder is not None:
        return [(placeholder,), (0.0,)]
    if non_finite and has_zero:
        return [(*non_finite, 0.0), non_finite]
    return [non_finite or (0.0,)]


def _find_placeholder(weights: Array, diagonal: Array, every_pair_has_weight: bool) -> float | None:
    """Return the entry, such as -1 or 9999, that seems to stand for "no link", or None.

    `weights` has the distinct finite entries other than 0, in ascending order.
    """
    is_laplacian = len(weights) > 0 and weights[-1] < 0 and (diagonal > 0).any()
    if is_laplacian:  # In a graph's Laplacian matrix, -1 marks a link.
        return None
    # Only the two lowest and the two highest weights matter for the test.
    extremes = {float(weight) for weight in (*weights[:2], *weights[-2:])}
    if every_pair_has_weight and extremes == {-1}:
        return -1.0
    return suspected_placeholder(extremes, every_pair_has_weight)


def _find_links(
    candidate: CandidateParse, values: Array, distinct: Array, no_link_values: NoLinkValues
) -> Array:
    """Return a mask of the values that are links, and warn about surprising values.

    Infinity and NaN are never links, and neither is the 0 of a matrix of zeros and ones.
    """
    choices = candidate.source.choices
    excluded = [value for value in no_link_values if not isinstance(value, str)]
    if len(excluded) < len(no_link_values):
        raise candidate.source.error(f"{choices.option_name('no_link')} must be a number here")
    weights = distinct[np.isfinite(distinct) & ~np.isin(distinct, excluded)]
    if np.array_equal(weights, (0, 1)):
        excluded.append(0)
    elif (weights == 0).any():
        option = choices.spell(no_link=spell_no_link((*no_link_values, 0.0)))
        candidate.note(f"read the entries of 0 as links; if they are none, give {option}")
    if (weights < 0).any() and (weights > 0).any():
        candidate.note("read the negative entries as links")
    if not np.isfinite(distinct).all():
        candidate.note("read the entries that are infinite or missing as no link")
    return np.isfinite(values) & ~np.isin(values, excluded)


def _set_links(candidate: CandidateParse, matrix: Matrix, is_link: Array) -> None:
    candidate.check_size(edges=int(is_link.sum()))
    if isinstance(matrix, SparseMatrix):
        rows, columns = matrix.rows[is_link], matrix.columns[is_link]
    else:
        rows, columns = is_link.nonzero()
    names = list(candidate.nodes)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    # The `True` says that the link is directed.
    candidate.links = [(names[row], names[column], True) for row, column in pairs]

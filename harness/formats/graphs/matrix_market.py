"""Parses a graph's adjacency matrix in the Matrix Market format.

The entry (i, j) is the link from node i to node j, and nodes are numbered from 1.

The first line, the *banner*, names the layout and the symmetry. In the layout `coordinate`, a line
has a row, a column and a value. In the layout `array`, a line has just one value. If the banner
says `pattern`, lines have no value, and each is a link. Any symmetry other than `general` makes the
links undirected.

`read_graph` calls `parse` if the file's start matches `OPENING`. The result has a *candidate*, a
set of nodes and links, for each possible meaning of the file. The `Source` that `parse` takes has
the file's text and the user's options for reading it.
"""

import re
from collections.abc import Sequence

import numpy as np

from ..candidate import CandidateParse
from ..inference.matrix_entries import matrix_candidates
from ..numbers import to_count, to_weight
from ..source import Source
from ..tables.matrices import MAX_DENSE_NODES
from ..tables.table import Row

OPENING = r"\s*%%?\s?MatrixMarket"

_BANNER = re.compile(
    r"\s*(%%?)\s?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b",
    re.IGNORECASE,
)
_FORTRAN_EXPONENT = re.compile(r"[dD](?=\d+$)")  # Fortran writes 1.5D3 for 1.5e3.


def parse(source: Source) -> list[CandidateParse]:
    banner = _BANNER.match(source.text)
    rows = [Row(number, line.split()) for number, line in source.lines() if line.lstrip()[0] != "%"]
    if not banner or not rows:
        raise source.error("expected '%%MatrixMarket matrix coordinate real general', and a size")
    percent_signs, layout, value_type, symmetry = (word.lower() for word in banner.groups())
    size_row, *entry_rows = rows
    sizes = [size for size in map(to_count, size_row.cells) if size is not None]
    expected_sizes = 3 if layout == "coordinate" else 2
    if len(sizes) != expected_sizes or sizes[0] != sizes[1]:
        raise source.error(f"expected the size of a square matrix; found {size_row}", size_row.line)
    if layout == "array":
        return _parse_array(source, sizes[0], symmetry, entry_rows)

    node_count, _, entry_count = sizes
    candidate = CandidateParse(source, "Matrix Market, row sends to column")
    candidate.check_size(node_count, entry_count)
    _require_entry_count(source, entry_count, entry_rows)
    if (percent_signs, symmetry) == ("%", "general"):
        # With only one % in its banner, the file is also a valid edge list below a comment. The
        # order of the nodes must not depend on which of the two it is read as. So add the nodes in
        # the order of their first mention, as for an edge list. The next step adds any others.
        candidate.nodes = dict.fromkeys(cell for row in rows for cell in row.cells[:2])
    names = set(candidate.add_numbered_nodes(node_count, first=1))
    for row in entry_rows:
        if row.cell(0) not in names or row.cell(1) not in names:
            raise source.error(
                f"expected two numbers from 1 to {node_count}; found {row}", row.line
            )
        # `accept_weight` is false for a value that means "no link", which by default is 0.
        if value_type == "pattern" or candidate.accept_weight(
            _weight_cell(row.cells[2:]), row.line
        ):
            candidate.add_link(row.cells[0], row.cells[1], directed=symmetry == "general")
    return [candidate]


def _weight_cell(parts: Sequence[str]) -> str:
    """Return a value as one cell. A complex value has two parts, and is 0 only if both are."""
    parts = [_FORTRAN_EXPONENT.sub("e", part) for part in parts]
    return next((part for part in parts if to_weight(part) != 0), "0" if parts else "")


def _require_entry_count(source: Source, count: int, rows: Sequence[Row]) -> None:
    if len(rows) != count:
        raise source.error(f"it declares {count:,} entries, but has {len(rows):,}")


def _parse_array(
    source: Source, size: int, symmetry: str, rows: Sequence[Row]
) -> list[CandidateParse]:
    """Parse values that come column by column. A symmetric matrix lists only its lower triangle."""
    if size > MAX_DENSE_NODES:
        raise source.error(f"more rows than the limit of {MAX_DENSE_NODES:,} for a dense matrix")
    if symmetry == "general":
        entry_count = size * size
    elif symmetry == "skew-symmetric":  # Its diagonal is 0, and is not listed.
        entry_count = size * (size - 1) // 2
    else:
        entry_count = size * (size + 1) // 2
    _require_entry_count(source, entry_count, rows)
    weights = [to_weight(_weight_cell(row.cells)) for row in rows]
    if None in weights:
        row = rows[weights.index(None)]
        raise source.error(f"a matrix entry must be a number; found {row}", row.line)

    values = np.array(weights, float)
    if symmetry == "general":
        matrix = values.reshape(size, size).T
    else:
        # In a skew-symmetric matrix, the entry (j, i) is minus the entry (i, j). A sign then says
        # nothing about the link, so it is dropped. The diagonal is not listed, so it is skipped.
        is_skew = symmetry == "skew-symmetric"
        matrix, triangle = np.zeros((size, size)), np.triu_indices(size, k=1 if is_skew else 0)
        # The upper triangle by rows has the same order as the lower triangle by columns. `matrix.T`
        # is a view of `matrix`, so this fills both triangles.
        matrix[triangle] = matrix.T[triangle] = np.abs(values) if is_skew else values
    names = [str(number) for number in range(1, size + 1)]
    candidates = matrix_candidates(source, "Matrix Market", matrix, names)
    if symmetry != "general":
        # Keep one link for each pair of nodes, and mark it as undirected (False).
        for candidate in candidates:
            candidate.links = [
                (row, column, False)
                for row, column, _ in candidate.links
                if int(row) <= int(column)
            ]
    return candidates

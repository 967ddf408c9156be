"""Matrix Market. Nodes are named by the file's own numbers, from 1."""

import re
from collections.abc import Sequence

import numpy as np

from ..draft import Draft
from ..matrix import MAX_DENSE_NODES, matrix_readings
from ..numbers import entry, to_count
from ..source import Source
from ..table import Row

_BANNER = re.compile(
    r"\s*(%%?)\s?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b",
    re.IGNORECASE,
)


def read(source: Source) -> list[Draft]:
    banner = _BANNER.match(source.text)
    rows = [Row(n, line.split()) for n, line in source.lines() if line.lstrip()[0] != "%"]
    if not banner or not rows:
        raise source.error("expected '%%MatrixMarket matrix coordinate real general', and a size")
    mark, layout, field, symmetry = (word.lower() for word in banner.groups())
    head, *rows = rows
    sizes = [size for size in map(to_count, head.cells) if size is not None]
    if len(sizes) != 2 + (layout == "coordinate") or sizes[0] != sizes[1]:
        raise source.error(f"expected the size of a square matrix; found {head}", head.line)
    if layout == "array":
        return _dense(source, sizes[0], symmetry, rows)

    draft = Draft(source, "Matrix Market, row sends to column")
    draft.expect(sizes[0], sizes[2])
    _require(source, sizes[2], rows)
    if (mark, symmetry) == ("%", "general"):
        # With one % it is also an edge list, whose nodes count in order of first mention.
        draft.nodes = dict.fromkeys(cell for row in (head, *rows) for cell in row.cells[:2])
    names = set(draft.numbered(sizes[0], 1))
    for row in rows:
        if row.cell(0) not in names or row.cell(1) not in names:
            raise source.error(f"expected two numbers from 1 to {sizes[0]}; found {row}", row.line)
        if field == "pattern" or draft.is_link(_value(row.cells[2:]), row.line):
            draft.link(row.cells[0], row.cells[1], symmetry == "general")
    return [draft]


def _value(parts: Sequence[str]) -> str:
    """Of a complex number, a part that is not 0 if it has one."""
    return next((part for part in parts if entry(part) != 0), "0" if parts else "")


def _require(source: Source, count: int, rows: Sequence[Row]) -> None:
    if len(rows) != count:
        raise source.error(f"it declares {count:,} entries, but has {len(rows):,}")


def _dense(source: Source, n: int, symmetry: str, rows: Sequence[Row]) -> list[Draft]:
    """Column by column; of a symmetric matrix, only the lower triangle."""
    if n > MAX_DENSE_NODES:
        raise source.error(f"more rows than the limit of {MAX_DENSE_NODES:,} for a dense matrix")
    skew, whole = symmetry == "skew-symmetric", symmetry == "general"
    _require(source, n * n if whole else n * (n + 1) // 2 - n * skew, rows)
    values = [entry(_value(row.cells)) for row in rows]
    if None in values:
        row = rows[values.index(None)]
        raise source.error(f"a matrix entry must be a number; found {row}", row.line)
    if whole:
        matrix = np.array(values, float).reshape(n, n).T
    else:
        matrix = np.zeros((n, n))
        upper = np.triu_indices(n, int(skew))
        matrix[upper] = matrix.T[upper] = np.abs(np.array(values)) if skew else np.array(values)
    drafts = matrix_readings(source, "Matrix Market", matrix, [str(i + 1) for i in range(n)])
    for draft in () if whole else drafts:
        draft.links = [(i, j, False) for i, j, _ in draft.links if int(i) <= int(j)]
    return drafts

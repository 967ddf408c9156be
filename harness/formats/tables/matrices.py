"""The types that hold an adjacency matrix or another array: dense (`Array`) or `SparseMatrix`.

The readers of MATLAB's and NumPy's files return these types, and `inference.matrix_entries` turns a
matrix into the links of a graph. `SparseMatrix` exists so that SciPy is not needed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_DENSE_NODES = 5000
"""The limit on a format that stores every pair of nodes. That makes 25 million entries."""
NUMERIC_KINDS = "biufc"
"""NumPy's codes for booleans, signed and unsigned integers, floats and complex numbers."""

Array = NDArray[Any]


class SparseMatrix(NamedTuple):
    """A matrix that stores only some entries. An entry that it does not store means "no link".

    The k-th stored entry is `values[k]`, in the row `rows[k]` and the column `columns[k]`. A reader
    of a file creates the matrix with `from_compressed`, or from these arrays and then calls
    `validated`.
    """

    shape: tuple[int, ...]
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def from_compressed(
        cls, shape: tuple[int, ...], indices: Array, starts: Array, values: Array, by_row: bool
    ) -> "SparseMatrix":
        """Convert from compressed sparse rows (CSR, if `by_row`) or columns (CSC).

        In CSR, `indices` has the column of each value, and row i has the values from `starts[i]`
        up to `starts[i + 1]`. In CSC, rows and columns swap their roles. Raises ValueError if the
        arrays are damaged.
        """
        counts = np.diff(starts.astype(np.int64))
        if (counts < 0).any() or counts.sum() != len(indices):
            raise ValueError("the sparse matrix is damaged")
        # In CSR, `counts` has the number of values in each row, and `expanded` each value's row.
        expanded = np.repeat(np.arange(len(counts)), counts)
        rows, columns = (expanded, indices) if by_row else (indices, expanded)
        return cls(shape, rows, columns, values).validated()

    def validated(self) -> "SparseMatrix":
        """Return this matrix. Raises ValueError if its arrays do not fit each other or `shape`."""
        checks = [self.values.ndim == 1, self.values.dtype.kind in NUMERIC_KINDS]
        for indices, size in zip((self.rows, self.columns), self.shape, strict=True):
            checks.append(type(size) is int and indices.dtype.kind in "iu")
            has_one_per_value = indices.shape == self.values.shape
            checks.append(has_one_per_value and bool(((indices >= 0) & (indices < size)).all()))
        if not all(checks):
            raise ValueError("the sparse matrix is damaged")
        return self


Matrix = Array | SparseMatrix

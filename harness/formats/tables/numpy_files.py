"""Reads the arrays in NumPy's .npy and .npz files, and SciPy's sparse matrices in .npz files.

`inference.variables` calls `is_numpy_file` and then `read_variables`, and decides which array is
the graph. Pickles are never loaded.
"""

import io
import math
from collections.abc import Mapping

import numpy as np
from numpy.lib import format as npy

from ...util.text_files import open_zip
from .matrices import Array, Matrix, SparseMatrix

NPY_SIGNATURE = b"\x93NUMPY"
_FIRST_MEMBER_BYTES = 300  # A zip archive names its first file within this many bytes.


def is_numpy_file(data: bytes) -> bool:
    """Return whether a binary file is an .npy file, or a zip archive of such files."""
    return data.startswith(NPY_SIGNATURE) or b".npy" in data[:_FIRST_MEMBER_BYTES]


def read_variables(data: bytes) -> Mapping[str, Matrix]:
    """Return the arrays by name. A file that is just one matrix has it under the name "".

    Each is a NumPy array or a `SparseMatrix`. A damaged file may raise any type of error.
    """
    if data.startswith(NPY_SIGNATURE):
        return {"": _read_npy(data)}
    archive = open_zip(data)
    arrays = {
        name.removesuffix(".npy"): _read_npy(archive.read(name)) for name in archive.namelist()
    }
    is_sparse_matrix = {"format", "shape", "data"} <= arrays.keys()
    return {"": _to_sparse_matrix(arrays)} if is_sparse_matrix else arrays


def _to_sparse_matrix(arrays: Mapping[str, Array]) -> SparseMatrix:
    """Assemble the arrays that `scipy.sparse.save_npz` writes."""
    layout, shape = arrays["format"].astype(str).item(), tuple(arrays["shape"].tolist())
    if layout == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return SparseMatrix(shape, rows, columns, arrays["data"]).validated()
    if layout not in ("csr", "csc"):
        raise ValueError(f"SciPy's {layout!r} layout is not read; save it as CSR")
    return SparseMatrix.from_compressed(
        shape, arrays["indices"], arrays["indptr"], arrays["data"], by_row=layout == "csr"
    )


def _read_npy(data: bytes) -> Array:
    # Check the declared size first. NumPy would allocate that much memory even if the file is tiny.
    file = io.BytesIO(data)
    if npy.read_magic(file) > (1, 0):
        shape, _, dtype = npy.read_array_header_2_0(file)
    else:
        shape, _, dtype = npy.read_array_header_1_0(file)
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"it is too short for its shape {shape}")
    return np.load(io.BytesIO(data), allow_pickle=False)

"""Binary files: NumPy's .npy and .npz, MATLAB's .mat, and Excel's workbooks."""

import io
import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.lib import format as npy

from ...model.graph import MAX_EDGES
from ...util.text_files import ZIP_SIGNATURE, open_zip
from ..draft import Draft
from ..matrix import MAX_DENSE_NODES, Array, Sparse, like_a_matrix, matrix_readings
from ..source import Source
from ..table import Row, Table
from ..workbook import read_sheets
from .edge_list import edge_readings
from .matlab import read_variables
from .tables import like_edges, rivals, table_readings, tried, workspace_readings

_NUMPY, _MATLAB = MARKS = (b"\x93NUMPY", b"MATLAB ")
MAX_EDGE_COLUMNS = 4


def read(source: Source) -> list[Draft]:
    kind = "MATLAB" if source.data.startswith(_MATLAB) else "NumPy"
    with source.library_reading("the file" if source.data[:4] == ZIP_SIGNATURE else "the matrix"):
        variables = _variables(source)
    if variables is None:
        sheets = read_sheets(source).items()
        return workspace_readings(
            source, "sheet", {n: partial(table_readings, t) for n, t in sheets}
        )
    chosen = source.chosen(variables, "variable")
    if len(chosen) > 1:
        chosen = {name: array for name, array in chosen.items() if _could_be_graph(array)}
        chosen = {name: array for name, array in chosen.items() if "." not in name} or chosen
    # Of variables that give one graph, a matrix names the nodes.
    names = sorted(chosen, key=lambda name: len(set(chosen[name].shape)) > 1)
    parts = {name: partial(_readings, source, kind, chosen[name]) for name in names}
    return workspace_readings(source, "variable", parts)


def _variables(source: Source) -> Mapping[str, Array | Sparse] | None:
    """None for a workbook."""
    if source.data.startswith(_MATLAB):
        return read_variables(source.data)
    if source.data.startswith(_NUMPY):
        return {"": _array(source.data)}
    if b".npy" not in source.data[:300]:
        return None
    archive = open_zip(source.data)
    arrays = {name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()}
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays
    layout, shape = arrays["format"].astype(str).item(), tuple(arrays["shape"].tolist())
    if layout == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return {"": Sparse(shape, rows, columns, arrays["data"]).checked()}
    if layout not in ("csr", "csc"):
        raise ValueError(f"SciPy's {layout!r} layout is not read; save it as CSR")
    parts = arrays["indices"], arrays["indptr"], arrays["data"]
    return {"": Sparse.compressed(shape, *parts, by_row=layout == "csr")}


def _array(data: bytes) -> Array:
    """NumPy would reserve the size that the header declares, before it looks for the data."""
    file = io.BytesIO(data)
    newer = npy.read_magic(file) > (1, 0)
    shape, _, dtype = npy.read_array_header_2_0(file) if newer else npy.read_array_header_1_0(file)
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"it is too short for its shape {shape}")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _could_be_graph(array: Array | Sparse) -> bool:
    shape = array.shape
    if len(shape) != 2 or min(shape) < 2:
        return False
    return shape[0] == shape[1] or shape[1] <= MAX_EDGE_COLUMNS or shape[0] == 2


def _readings(source: Source, kind: str, array: Array | Sparse) -> Sequence[Draft]:
    choices, shape = source.choices, array.shape
    as_matrix = partial(matrix_readings, source, f"{kind} matrix", array)
    if isinstance(array, Sparse):
        if choices.columns or choices.format not in (None, "matrix"):
            raise source.error("a sparse matrix can only be read as a matrix")
        return as_matrix()
    numeric = array.dtype.kind in "biufc"
    asked = choices.columns or choices.format not in (None, "matrix")
    square = len(shape) == 2 and shape[0] == shape[1] and numeric
    if len(shape) != 2 or not array.size or not (asked or _could_be_graph(array) or shape[1] == 2):
        raise source.error(f"expected a square matrix or a list of edges; its shape is {shape}")
    if square and not asked:
        if shape[0] > MAX_DENSE_NODES:
            raise source.error(
                f"more rows than the limit of {MAX_DENSE_NODES:,} for a dense matrix"
            )
        if choices.format or shape[0] > MAX_EDGE_COLUMNS or like_a_matrix(array):
            return as_matrix()
        edges = tried(partial(edge_readings, _table(source, array)))
        if not any(map(like_edges, edges)):
            return as_matrix()
        return rivals(
            source.error("cannot tell whether this is a matrix or a list"), as_matrix(), edges
        )
    # PyTorch keeps a list of edges as two rows.
    drafts = table_readings(_table(source, array.T if shape[0] == 2 < shape[1] - 1 else array))
    for draft in drafts:
        draft.format = f"{kind} {draft.format}"
    return drafts


def _table(source: Source, array: Array) -> Table:
    if len(array) > MAX_EDGES or array.size > MAX_EDGES * MAX_EDGE_COLUMNS:
        raise source.error(f"more edges than the limit of {MAX_EDGES:,}")
    with source.library_reading("the array"):
        rows = array.astype(str).tolist() if array.dtype.kind == "S" else array.tolist()
    suffix = ".0" * (array.dtype.kind == "f")
    cells = ([str(value).removesuffix(suffix) for value in row] for row in rows)
    return Table.of(source, (Row(n, row) for n, row in enumerate(cells, 1)))

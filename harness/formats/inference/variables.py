"""Finds the graph in a file that may have several parts: sheets, or variables.

`read_graph` calls `parse_binary_file` for workbooks and for NumPy's and MATLAB's files, and
`parse_pasted_code` for text that was pasted from a program. It tells the first kind of file by
`is_binary_file`. This module makes a `Part` for each sheet or variable: a function that parses it,
and whether it looks like a graph. The module `parts` then chooses between them.

The two parsers take a `Source`, which holds a file's content and the user's options for reading it.
They return *candidate parses*. Each is one possible meaning of the file, with its nodes and links.
Its `selected_by` has the options with which the user can select it, and its `doubt` is a reason why
it may be wrong. `read_graph` refuses the file if the candidates give different graphs.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.graph import MAX_EDGES
from ...util.text_files import ZIP_SIGNATURE
from ..candidate import CandidateParse
from ..source import Source
from ..tables import matlab, numpy_files
from ..tables.columns import TableBody
from ..tables.matrices import MAX_DENSE_NODES, NUMERIC_KINDS, Array, Matrix, SparseMatrix
from ..tables.pasted_code import is_printed_by_r, octave_sparse_shapes, read_pasted_tables
from ..tables.table import Row, Table
from ..tables.workbook import read_sheets
from .edge_list import add_isolated_nodes, build_edge_list
from .edge_list_start import has_header_with_endpoints
from .endpoints import EndpointColumns
from .formulas import computed_sheets
from .layout import (
    MATRIX_OR_LIST,
    MAX_EDGE_COLUMNS,
    has_clean_edges,
    rival_layouts,
    table_candidates,
    try_edge_list,
)
from .matrix_entries import has_matrix_pattern, matrix_candidates
from .matrix_table import MAX_AMBIGUOUS_SIZE, MatrixTable, find_matrix, is_named_like_matrix
from .parts import Part, candidates_from_parts
from .totals import find_matrix_without_totals
from .weights import Weighting


def is_binary_file(source: Source) -> bool:
    """Return whether the content is that of a NumPy file, a MATLAB file or a zip archive."""
    signatures = (numpy_files.NPY_SIGNATURE, ZIP_SIGNATURE)
    return source.data.startswith(signatures) or matlab.is_matlab_file(source.data)


def parse_binary_file(source: Source) -> list[CandidateParse]:
    """Return the candidate parses for a .mat, .npy, .npz or .xlsx file."""
    if matlab.is_matlab_file(source.data):
        program, read_variables = "MATLAB", matlab.read_variables
    elif numpy_files.is_numpy_file(source.data):
        program, read_variables = "NumPy", numpy_files.read_variables
    else:
        sheets = computed_sheets(read_sheets(source))
        parts = {
            name: _table_part(table)
            for name, table in sheets.items()
            if len(sheets) == 1 or any(len(row.cells) > 1 for row in table.rows)
        }
        return candidates_from_parts(source, "sheet", parts)

    is_archive = source.data.startswith(ZIP_SIGNATURE)
    with source.catching_library_errors("the file" if is_archive else "the matrix"):
        arrays = read_variables(source.data)
    arrays = source.select_parts(arrays, "variable")
    parts = {
        name: Part(
            partial(_array_candidates, source, program, arrays[name]), _is_adjacency(arrays[name])
        )
        for name in _likely_arrays(arrays)
    }
    return candidates_from_parts(source, "variable", parts)


def parse_pasted_code(source: Source) -> list[CandidateParse]:
    """Return the candidate parses for text that was pasted from MATLAB, Octave, Python or R."""
    tables = source.select_parts(read_pasted_tables(source), "variable")
    if is_printed_by_r(source) and not _user_asks_for_list(source):
        matrix = find_matrix(tables[""])  # R prints one table and no name, so its key is "".
        if matrix and _is_surely_matrix_without_names(matrix):
            numbers = [str(number) for number in range(1, len(matrix.rows) + 1)]  # As R shows them.
            return replace(matrix, names=numbers).candidates()
    sparse_shapes = octave_sparse_shapes(source)
    parts: dict[str, Part] = {}
    for name, table in tables.items():
        if name in sparse_shapes and not _user_asks_for_list(source):
            height, width = sparse_shapes[name]
            parts[name] = Part(
                partial(_sparse_candidates, table, height, width), looks_like_graph=height == width
            )
        elif len(tables) == 1 or not _is_vector(table):
            parts[name] = _table_part(table)
    return candidates_from_parts(source, "variable", parts)


def _sparse_candidates(table: Table, height: int, width: int) -> list[CandidateParse]:
    """Read a sparse matrix from Octave. Each line has a sender, a receiver and a weight."""
    body = TableBody(table, table.rows)
    if height != width or len(body.columns) != 3:
        raise table.source.error("expected a square sparse matrix", table.rows[0].line)
    senders, receivers, weights = body.columns
    endpoints = EndpointColumns(senders, receivers)
    candidate = build_edge_list(body, endpoints, Weighting(weights), directed=None)
    add_isolated_nodes(candidate, height, first_number=1)
    return [candidate]


# Which parts look like graphs


def _table_part(table: Table) -> Part:
    """Describe a table. A matrix is *named twice* if both its rows and its columns have names."""
    matrix = find_matrix_without_totals(table)
    if matrix:
        looks_like_graph = matrix.is_named_twice or _is_adjacency(matrix.entries)
    else:
        looks_like_graph = has_header_with_endpoints(table) or is_named_like_matrix(table)
    return Part(partial(table_candidates, table), looks_like_graph)


def _is_adjacency(array: Matrix) -> bool:
    """Detect a square with a link and a 0. Other squares, such as covariances, seldom have a 0."""
    if len(array.shape) != 2 or array.shape[0] != array.shape[1]:
        return False
    if isinstance(array, SparseMatrix):
        return True
    if array.dtype.kind not in NUMERIC_KINDS:
        return False
    return bool(np.count_nonzero(array.diagonal()) < np.count_nonzero(array) < array.size)


def _likely_arrays(arrays: Mapping[str, Matrix]) -> list[str]:
    """Return the names of the arrays that are worth parsing."""
    names = list(arrays)
    if len(names) > 1:
        names = [name for name in names if _has_shape_of_graph(arrays[name])]
        # A dot marks the field of a struct. Fields count only if no plain variable fits.
        names = [name for name in names if "." not in name] or names
    # If several arrays give the same graph, the first one names the nodes. So put the square
    # arrays first: the key is False for them.
    return sorted(names, key=lambda name: len(set(arrays[name].shape)) > 1)


def _has_shape_of_graph(array: Matrix) -> bool:
    """Detect a square, a few columns of edges, or two rows of edges."""
    if len(array.shape) != 2 or min(array.shape) < 2:
        return False
    height, width = array.shape
    return height == width or width <= MAX_EDGE_COLUMNS or height == 2


def _is_vector(table: Table) -> bool:
    return len(table.rows) == 1 or len(table.rows[0].cells) <= 1


def _is_surely_matrix_without_names(matrix: MatrixTable) -> bool:
    """Detect a square that names no nodes, and is not to be mistaken for a short edge list.

    The evidence is its size, or a pattern such as a diagonal of zeros.
    """
    return not matrix.names and (matrix.has_matrix_pattern or len(matrix.rows) > MAX_AMBIGUOUS_SIZE)


def _user_asks_for_list(source: Source) -> bool:
    """Return whether the options ask for anything other than a plain matrix."""
    return bool(source.choices.columns) or source.choices.format not in (None, "matrix")


# Reading one array


def _array_candidates(source: Source, program: str, array: Matrix) -> list[CandidateParse]:
    """Return the candidates for one array. `program` is "NumPy" or "MATLAB", for descriptions."""
    asks_for_list, shape = _user_asks_for_list(source), array.shape
    if isinstance(array, SparseMatrix):
        if asks_for_list:
            raise source.error("a sparse matrix can only be read as a matrix")
        return matrix_candidates(source, f"{program} matrix", array)
    is_table = len(shape) == 2 and array.size > 0
    if not is_table or not (asks_for_list or _has_shape_of_graph(array) or shape[1] == 2):
        raise source.error(f"expected a square matrix or a list of edges; its shape is {shape}")

    height, width = shape
    if height == width and array.dtype.kind in NUMERIC_KINDS and not asks_for_list:
        return _square_array_candidates(source, program, array)
    # PyTorch keeps an edge list as two rows. But 2 rows of 3 are read as two weighted edges.
    has_edges_as_columns = height == 2 and width > 3
    candidates = table_candidates(_to_table(source, array.T if has_edges_as_columns else array))
    for candidate in candidates:
        candidate.format = f"{program} {candidate.format}"
    return candidates


def _square_array_candidates(source: Source, program: str, array: Array) -> list[CandidateParse]:
    """Return a square array's candidates as a matrix, and perhaps also as an edge list.

    The edge list is added if the array is small, and its rows make edges without self-loops or
    repeats. The user may then have to choose.
    """
    if len(array) > MAX_DENSE_NODES:
        raise source.error(f"more rows than the limit of {MAX_DENSE_NODES:,} for a dense matrix")
    is_surely_matrix = (
        source.choices.format == "matrix"
        or len(array) > MAX_EDGE_COLUMNS
        or has_matrix_pattern(array)
    )
    edge_lists = [] if is_surely_matrix else try_edge_list(_to_table(source, array))
    matrices = matrix_candidates(source, f"{program} matrix", array)
    if any(map(has_clean_edges, edge_lists)):
        return rival_layouts(source.error(MATRIX_OR_LIST), matrices, edge_lists)
    return matrices


def _to_table(source: Source, array: Array) -> Table:
    if len(array) > MAX_EDGES or array.size > MAX_EDGES * MAX_EDGE_COLUMNS:
        raise source.error(f"more edges than the limit of {MAX_EDGES:,}")
    with source.catching_library_errors("the array"):
        holds_bytes = array.dtype.kind == "S"
        rows = array.astype(str).tolist() if holds_bytes else array.tolist()
    zero_fraction = ".0" if array.dtype.kind == "f" else ""
    cells_by_row = ([str(value).removesuffix(zero_fraction) for value in row] for row in rows)
    return Table.of(source, (Row(number, cells) for number, cells in enumerate(cells_by_row, 1)))

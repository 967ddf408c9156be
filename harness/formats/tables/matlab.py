"""Reads the numeric variables of a MATLAB file (.mat), from version 4 to version 7.

`inference.variables` calls `is_matlab_file` and then `read_variables`, and decides which variable
is the graph. SciPy could read these files, but it would make an installation 50% larger, and it
decompresses without a limit on size.

From version 5 on, the file is a header and a sequence of *elements*. Each has a tag of 8 bytes with
its type and size, and then its content. A variable is an element whose content is again a sequence
of elements: its flags, its shape, its name and its values.

A file of version 4 is just a sequence of variables, each with a short header of its own.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .matrices import Array, Matrix, SparseMatrix

MAX_UNPACKED_BYTES = 256 * 2**20
"""The limit on all variables together. It leaves room for a dense matrix of 5,000 nodes."""

Element = tuple[int, memoryview]
"""An element's type and its content."""

_SIGNATURE = b"MATLAB "
_HEADER_BYTES = 128
_TAG_BYTES = 8
_BYTE_ORDER_BY_HEADER_END = {b"IM": "<", b"MI": ">"}
# The types of elements.
_VARIABLE, _COMPRESSED = 14, 15
_NUMPY_TYPE_BY_ELEMENT_TYPE = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
# The lowest byte of a variable's flags is its class. Higher bits mark it as complex or logical.
_STRUCT_CLASS, _SPARSE_CLASS, _NUMERIC_CLASSES = 2, 5, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

_V4_HEADER_BYTES = 20
_V4_NUMPY_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_DENSE, _V4_TEXT, _V4_SPARSE = range(3)
_V4_MAX_NAME_BYTES = 256


class _V4Header(NamedTuple):
    """What stands before the name and the values of a variable in a file of version 4."""

    numpy_type: str
    kind: int
    """This is `_V4_DENSE`, `_V4_TEXT` or `_V4_SPARSE`."""
    shape: tuple[int, int]
    is_complex: bool
    name_bytes: int
    """The length of the variable's name, with the zero byte that ends it."""


def is_matlab_file(data: bytes) -> bool:
    return data.startswith(_SIGNATURE) or _read_v4_header(data, 0) is not None


def read_variables(data: bytes) -> dict[str, Matrix]:
    """Return the numeric variables by name. The field `A` of a struct `S` gets the name `S.A`.

    Each value is a NumPy array or a `SparseMatrix`. A damaged file may raise any type of error.
    """
    if not data.startswith(_SIGNATURE):
        return dict(_read_v4_variables(data))
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 is not read; save it with the option -v7")
    byte_order = _BYTE_ORDER_BY_HEADER_END.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if byte_order is None:
        raise ValueError("its header is damaged")
    variables: dict[str, Matrix] = {}
    bytes_left = MAX_UNPACKED_BYTES
    for element_type, content in _split_elements(memoryview(data)[_HEADER_BYTES:], byte_order):
        if element_type == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, bytes_left + 1)
            bytes_left -= len(unpacked)
            if bytes_left < 0:
                limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
                raise ValueError(f"larger than the limit of {limit} once unpacked")
            element_type, content = next(_split_elements(memoryview(unpacked), byte_order))
        if element_type == _VARIABLE:
            variables.update(_read_variable(content, byte_order))
    return variables


def _split_elements(data: memoryview, byte_order: str) -> Iterator[Element]:
    """Yield the elements that follow each other in `data`. Their contents are views, not copies."""
    offset = 0
    while offset + _TAG_BYTES <= len(data):
        element_type, size = struct.unpack_from(f"{byte_order}II", data, offset)
        if small_size := element_type >> 16:
            # A small element packs its size, its type and up to 4 bytes of content into the tag.
            yield element_type & 0xFFFF, data[offset + 4 : offset + 4 + small_size]
            offset += _TAG_BYTES
            continue
        start = offset + _TAG_BYTES
        if not element_type or start + size > len(data):
            raise ValueError("it is damaged or cut short")
        yield element_type, data[start : start + size]
        padding = 0 if element_type == _COMPRESSED else -size % 8  # Up to a multiple of 8 bytes.
        offset = start + size + padding


def _read_variable(
    data: memoryview, byte_order: str, field_name: str = ""
) -> Iterator[tuple[str, Matrix]]:
    """Yield the matrix of a numeric variable, or each matrix in a struct, with its name.

    `field_name` is given if the variable is itself a field of a struct.
    """
    elements = _split_elements(data, byte_order)

    def next_numbers() -> Array:
        element_type, content = next(elements, (0, memoryview(b"")))
        if element_type not in _NUMPY_TYPE_BY_ELEMENT_TYPE:
            raise ValueError("it is damaged or cut short")
        return np.frombuffer(content, byte_order + _NUMPY_TYPE_BY_ELEMENT_TYPE[element_type])

    def next_content() -> memoryview:
        _, content = next(elements)
        return content

    flags = int(next_numbers()[0]) if data else 0
    variable_class = flags & 0xFF
    if variable_class not in (_STRUCT_CLASS, _SPARSE_CLASS, *_NUMERIC_CLASSES):
        return
    shape = tuple(next_numbers().tolist())
    stored_name = bytes(next_content()).decode()
    name = field_name or stored_name
    if not name:  # MATLAB keeps its objects in a variable with no name.
        return

    if variable_class == _STRUCT_CLASS:
        # `keys` has the names of the fields, each padded with zero bytes to `key_length`.
        key_length, keys = int(next_numbers()[0]), bytes(next_content())
        if math.prod(shape) != 1 or field_name:  # Arrays of structs and nested structs are skipped.
            return
        for start in range(0, len(keys), key_length):
            key = keys[start : start + key_length].partition(b"\0")[0].decode()
            yield from _read_variable(next_content(), byte_order, f"{name}.{key}")
    elif variable_class == _SPARSE_CLASS:
        rows, column_starts = next_numbers(), next_numbers()
        count = int(column_starts[-1])
        # MATLAB gives the values of a logical matrix a wrong type, and they are all true.
        values = np.ones(len(rows), bool) if flags & _LOGICAL_FLAG else next_numbers()
        if flags & _COMPLEX_FLAG:
            values = values + 1j * next_numbers()
        rows, values = rows[:count], values[:count]
        yield name, SparseMatrix.from_compressed(shape, rows, column_starts, values, by_row=False)
    else:
        values = next_numbers()
        if flags & _COMPLEX_FLAG:
            values = values + 1j * next_numbers()
        yield name, values.reshape(shape, order="F")  # MATLAB stores column after column.


# Version 4


def _read_v4_header(data: bytes, offset: int) -> _V4Header | None:
    """Return the header that starts at `offset`, or None if those bytes cannot be one."""
    if offset + _V4_HEADER_BYTES > len(data):
        return None
    # The four decimal digits of `code` are the byte order, a zero, the type of number and the kind.
    for byte_order, first_code in (("<", 0), (">", 1000)):
        code, height, width, is_complex, name_bytes = struct.unpack_from(
            f"{byte_order}5I", data, offset
        )
        number_type, kind = divmod(int(code) - first_code, 10)
        is_known = 0 <= number_type < len(_V4_NUMPY_TYPES) and kind <= _V4_SPARSE
        if is_known and is_complex in (0, 1) and 1 < name_bytes <= _V4_MAX_NAME_BYTES:
            numpy_type = byte_order + _V4_NUMPY_TYPES[number_type]
            return _V4Header(numpy_type, kind, (height, width), bool(is_complex), name_bytes)
    return None


def _read_v4_variables(data: bytes) -> Iterator[tuple[str, Matrix]]:
    offset = 0
    while offset < len(data):
        header = _read_v4_header(data, offset)
        if header is None:
            raise ValueError("it is damaged or cut short")
        name_start = offset + _V4_HEADER_BYTES
        values_start = name_start + header.name_bytes
        name = data[name_start:values_start].partition(b"\0")[0].decode()
        size = math.prod(header.shape)
        count = 2 * size if header.is_complex else size  # The imaginary parts follow the real ones.
        offset = values_start + count * np.dtype(header.numpy_type).itemsize
        if offset > len(data):
            raise ValueError("it is damaged or cut short")
        values = np.frombuffer(data, header.numpy_type, count, values_start)
        if header.is_complex:
            values = values[:size] + 1j * values[size:]
        if header.kind == _V4_DENSE:
            yield name, values.reshape(header.shape, order="F")
        elif header.kind == _V4_SPARSE:
            yield name, _v4_sparse_matrix(values.reshape(header.shape, order="F"))


def _v4_sparse_matrix(table: Array) -> SparseMatrix:
    """Convert a table that has a record for each entry, and a last one with the matrix's shape.

    An entry is its row and its column, both counted from 1, its value, and perhaps the value's
    imaginary part.
    """
    entries, shape = table[:-1], (int(table[-1, 0]), int(table[-1, 1]))
    rows, columns = entries[:, :2].astype(np.int64).T - 1
    values = entries[:, 2] + 1j * entries[:, 3] if table.shape[1] > 3 else entries[:, 2]
    return SparseMatrix(shape, rows, columns, values).validated()

"""Reads the numeric variables of a MATLAB file (.mat), from version 5 to version 7.

`inference.variables` calls `read_variables`, and decides which variable is the graph. SciPy could
read these files, but it would make an installation 50% larger, and it decompresses without a limit
on size.

After its header, the file is a sequence of *elements*. Each has a tag of 8 bytes with its type and
size, and then its content. A variable is an element whose content is again a sequence of elements:
its flags, its shape, its name and its values.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ...util.text_files import MAX_FILE_BYTES, TOO_LARGE
from .matrices import Array, Matrix, SparseMatrix

MATLAB_SIGNATURE = b"MATLAB "

Element = tuple[int, memoryview]
"""An element's type and its content."""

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


def read_variables(data: bytes) -> dict[str, Matrix]:
    """Return the numeric variables by name. The fields of a struct are named as in `Problem.A`.

    A damaged file may raise any type of error.
    """
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 is not read; save it with the option -v7")
    byte_order = _BYTE_ORDER_BY_HEADER_END.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if byte_order is None:
        raise ValueError("its header is damaged")
    variables: dict[str, Matrix] = {}
    bytes_left = MAX_FILE_BYTES
    for element_type, content in _split_elements(memoryview(data)[_HEADER_BYTES:], byte_order):
        if element_type == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, bytes_left + 1)
            bytes_left -= len(unpacked)
            if bytes_left < 0:
                raise ValueError(f"{TOO_LARGE} once unpacked")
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

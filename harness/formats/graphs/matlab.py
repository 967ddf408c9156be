"""The numeric variables of a MATLAB file, from version 5 to 7.

SciPy would be half as large again as all that iabc installs, and unpacks without a limit.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ...util.text_files import MAX_FILE_BYTES, TOO_LARGE
from ..matrix import Array, Sparse

Element = tuple[int, memoryview]

_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC = 2, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
_TYPES = {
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


def read_variables(data: bytes) -> dict[str, Array | Sparse]:
    """The fields of a struct are named as in `Problem.A`. Raises any error if it is damaged."""
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 is not read; save it with the option -v7")
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    if order is None:
        raise ValueError("its header is damaged")
    variables: dict[str, Array | Sparse] = {}
    room = MAX_FILE_BYTES
    for kind, content in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise ValueError(f"{TOO_LARGE} once unpacked")
            kind, content = next(_elements(memoryview(unpacked), order))
        if kind == _MATRIX:
            variables.update(_variable(content, order))
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share the eight of their tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("it is damaged or cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variable(
    data: memoryview, order: str, field: str = ""
) -> Iterator[tuple[str, Array | Sparse]]:
    parts = _elements(data, order)

    def numbers() -> Array:
        kind, content = next(parts, (0, memoryview(b"")))
        if kind not in _TYPES:
            raise ValueError("it is damaged or cut short")
        return np.frombuffer(content, order + _TYPES[kind])

    flags = int(numbers()[0]) if data else 0
    kind = flags & 0xFF
    if kind not in (_STRUCT, _SPARSE, *_NUMERIC):
        return
    shape = tuple(numbers().tolist())
    own_name = bytes(next(parts)[1]).decode()
    if not (name := field or own_name):  # MATLAB keeps its objects in a variable with no name.
        return
    if kind == _STRUCT:
        length, keys = int(numbers()[0]), bytes(next(parts)[1])
        for start in range(0, len(keys), length) if math.prod(shape) == 1 and not field else ():
            key = keys[start : start + length].partition(b"\0")[0].decode()
            yield from _variable(next(parts)[1], order, f"{name}.{key}")
    elif kind == _SPARSE:
        rows, starts = numbers(), numbers()
        count = int(starts[-1])
        # MATLAB gives the values of a logical matrix a wrong type, and they are all true.
        values = np.ones(len(rows), bool) if flags & _LOGICAL else numbers()
        values = values + 1j * numbers() if flags & _COMPLEX else values
        yield name, Sparse.compressed(shape, rows[:count], starts, values[:count], by_row=False)
    else:
        values = numbers()
        values = values + 1j * numbers() if flags & _COMPLEX else values
        yield name, values.reshape(shape, order="F")

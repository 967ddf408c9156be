"""Compressed files. None is unpacked further than the limit on a file's size."""

import io
import re
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zipfile import ZipFile

MAX_FILE_BYTES = 128 * 2**20
TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
SUFFIXES = (".gz", ".bz2", ".xz")
ZIP_MARK = b"PK\x03\x04"

_CODECS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}


def unpacked(data: bytes) -> bytes:
    """`data` itself, unless it is compressed. Raises ValueError."""
    codec = next((codec for mark, codec in _CODECS.items() if re.match(mark, data)), None)
    if codec is None:
        return data
    try:
        with import_module(codec).open(io.BytesIO(data)) as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except Exception as error:  # Each codec has errors of its own.
        raise ValueError(f"cannot unpack it: {error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{TOO_LARGE} once unpacked")
    return data


def open_zip(data: bytes) -> "ZipFile":
    """Read its members in pieces: only then does `zipfile` stop at the size that they declare."""
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise ValueError(f"{TOO_LARGE} once unpacked")
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in an unusual way")
        # A member that unpacks to more than it declares fails its checksum here.
        with archive.open(member) as file:
            while file.read(2**20):
                pass
    return archive

"""Reads a log piece by piece, and unpacks it on the way if it is compressed.

Tools that rotate logs compress the older ones. The kind of compression is told from a file's first
bytes, because its name can be anything. `node_lines.py` makes a `LogFile` for each file in which it
looks for the lines that nodes have printed. Memory does not grow with the size of the file.

A file is *packed* if it is compressed, or is a zip or tar archive. Each packing is one *layer*.
"""

import re
from collections.abc import Iterator
from importlib import import_module
from io import BufferedReader
from pathlib import Path
from typing import Any, cast

from ..util.errors import InputError
from ..util.text_files import ZIP_SIGNATURE

MAX_LINE_BYTES = 2**22
"""Only the end of a longer line is kept. No node prints such a line."""
MAX_LAYERS = 4
"""The most layers that are unpacked. A compressed log in a zip archive has two."""
_BLOCK_BYTES = 2**16

# A signature is a pattern that matches the first bytes of a file.
_DECOMPRESSOR_BY_SIGNATURE = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ\x00|\x5d\x00\x00": "lzma",
}
_TAR_SIGNATURE = rb"(?s).{257}ustar"
_UNREADABLE_KIND_BY_SIGNATURE = {
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"\x04\x22\x4d\x18": "compressed with lz4",
    rb"\x89LZO": "compressed with lzop",
    rb"LZIP\x01": "compressed with lzip",
    rb"\x1f\x9d": "compressed with compress",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"LPKSHHRH": "a binary journal of systemd",
    rb"\xff\xfe|\xfe\xff": "in UTF-16",
}
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x06\x0e-\x19\x1c-\x1f]")
"""Text has none of these. It may have tabs, line ends and the escapes that set colours."""


class LogFile:
    """One log. Go through `lines_with` once, and then read the attributes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.line_count = 0
        """How many lines have been read. During `lines_with`, the number of the yielded line."""
        self.is_packed = False
        self.looks_binary = False
        """Whether the unpacked content has bytes near its start that text never has."""
        self.problem: str | None = None
        """Why the file, or a part of it, could not be read."""

    def lines_with(self, word: bytes) -> Iterator[bytes]:
        """Yield the lines that contain `word`. Raises InputError if the file cannot be opened."""
        try:
            file = self.path.open("rb", buffering=_BLOCK_BYTES)
        except OSError as error:
            raise InputError(f"{self.path}: cannot read: {error.strerror}") from None
        with file:
            for text in _whole_lines(self._blocks(file, layer=0)):
                if word not in text:  # This passes quickly over the lines of other programs.
                    self.line_count += text.count(b"\n")
                    continue
                for line in text.split(b"\n")[:-1]:
                    self.line_count += 1
                    if word in line:
                        yield line

    def _blocks(self, stream: Any, layer: int) -> Iterator[bytes]:
        """Yield a stream's unpacked content, as far as it can be read.

        `layer` is the number of layers that were unpacked to get this stream.
        """
        try:
            start = stream.peek(_BLOCK_BYTES)
            for signature, kind in _UNREADABLE_KIND_BY_SIGNATURE.items():
                if re.match(signature, start):
                    self.problem = f"is {kind}; turn it into plain text first"
                    return
            parts = _packed_parts(stream, start)
            if parts is None:
                self.looks_binary |= bool(_CONTROL_CHARACTER.search(start))
                yield from _plain_blocks(stream)
            elif layer == MAX_LAYERS:
                self.problem = f"is packed more often than the limit of {MAX_LAYERS} times"
            else:
                self.is_packed = True
                for part in parts:
                    with part:
                        yield from self._blocks(part, layer + 1)
        except MemoryError:
            raise
        except Exception as error:  # Each decompressor has its own types of error.
            self.problem = f"cannot be read to its end ({error!s:.200})"


def _packed_parts(stream: Any, start: bytes) -> Iterator[Any] | None:
    """Return the streams inside a stream that begins with `start`, or None if it is not packed."""
    for signature, module in _DECOMPRESSOR_BY_SIGNATURE.items():
        if re.match(signature, start):
            return iter([import_module(module).open(stream)])
    if start.startswith(ZIP_SIGNATURE):
        return _zip_members(stream)
    if re.match(_TAR_SIGNATURE, start):
        return _tar_members(stream)
    return None


def _zip_members(stream: Any) -> Iterator[Any]:
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        for member in archive.infolist():
            # With the other methods, `zipfile` unpacks a block whole, however large it becomes.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is compressed with an unusual method")
            yield archive.open(member)


def _tar_members(stream: Any) -> Iterator[Any]:
    import tarfile

    with tarfile.open(fileobj=stream, mode="r|") as archive:
        while member := archive.next():
            cast("Any", archive).members.clear()  # `tarfile` would keep a record of each member.
            if member.isfile():
                yield archive.extractfile(member)


def _plain_blocks(stream: BufferedReader) -> Iterator[bytes]:
    """Yield a stream's bytes, and end its last line, so that no line spans two streams."""
    last = b"\n"
    while block := stream.read1(_BLOCK_BYTES):
        last = block
        yield block
    if not last.endswith(b"\n"):
        yield b"\n"


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Regroup blocks so that each ends with a line feed."""
    unfinished = bytearray()
    for block in blocks:
        lines, line_feed, rest = block.rpartition(b"\n")
        if line_feed:
            yield bytes(unfinished) + lines + line_feed
            unfinished.clear()
        unfinished += rest
        # A log that was truncated in place can begin with very many zeros, and then a good line.
        del unfinished[:-MAX_LINE_BYTES]

"""Reads a file that a user wrote, and turns its bytes into text.

Configs, graph files and files of inputs all pass through `TextFile`, so they share one limit on
size and one way of decoding. A file may be compressed with gzip, bzip2 or xz. It may be in UTF-8,
UTF-16, UTF-32 or Windows-1252, and its lines may end as on any system. `decompress` and `open_zip`
apply the same limit on size to bytes that the caller already has.

A node on its own machine also reads its config with this module, and should load little code. So
this module imports nothing of the project but `errors`.
"""

import codecs
import io
import re
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self

from .errors import InputError, raise_if_out_of_memory

if TYPE_CHECKING:
    from zipfile import ZipFile

MAX_FILE_BYTES = 128 * 2**20
"""The limit on the size of a file, both before and after it is unpacked."""
TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
MAX_TEXT_LINES = 25_000_000
"""The limit on all lines, blank or not. Indented JSON within `MAX_FILE_BYTES` has fewer."""
MAX_BLANK_RUN = 1_200_000
"""The limit on consecutive characters of white space. A spreadsheet has fewer rows than this."""
MAX_NESTING = 100
"""How deeply a file may nest its lists or blocks. It is far below Python's limit on recursion."""
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
ZIP_SIGNATURE = b"PK\x03\x04"

# A signature is a pattern that matches the first bytes of a file.
_DECOMPRESSOR_BY_SIGNATURE = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9]1AY&SY": "bz2",
    rb"\xfd7zXZ\x00": "lzma",
}
_BINARY_KIND_BY_SIGNATURE = {
    re.escape(ZIP_SIGNATURE): "a workbook or a zip archive, not a text file",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"(?s).{257}ustar[ \0]*\0": "a tar archive; unpack it first",
}
# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")
_PIECE_BYTES = 2**20
_SAMPLE_BYTES = 400  # This much of a file's start is searched for signs of its encoding.
_END_PADDING = "\x1a\0"  # DOS ends a file with Ctrl-Z, and some programs pad it with zeros.


@dataclass
class TextFile:
    """The content of one file. Create it with `read`, and then use `text`.

    `error` and `note` put the file's path in front of a message for the user.
    """

    path: Path
    data: bytes
    """The bytes of the file, already unpacked if it was compressed."""
    notes: list[str] = field(default_factory=list[str], kw_only=True)
    """Warnings for the user about what was guessed. The first use of `text` may add one."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read and unpack the file. Raises InputError if it is unreadable or too large."""
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                # A pipe reports no size, so the read needs a limit of its own.
                data = b"" if too_large else _read_up_to_limit(file)
        except (OSError, ValueError) as error:
            raise_if_out_of_memory(error)
            raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: {TOO_LARGE}")
        try:
            return cls(path, decompress(data))
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None

    @cached_property
    def text(self) -> str:
        """The decoded text, without byte-order marks, and with a line feed for each line end.

        Raises InputError if the file is not text, or if its encoding is unclear.
        """
        for signature, kind in _BINARY_KIND_BY_SIGNATURE.items():
            if re.match(signature, self.data):
                raise self.error(f"this is {kind}")
        text = self._decode().replace("\ufeff", "").rstrip(_END_PADDING)
        if "\0" in text:
            raise self.error("this is not a text file")
        if max(text.count("\n"), text.count("\r")) > MAX_TEXT_LINES:
            raise self.error(f"more lines than the limit of {MAX_TEXT_LINES:,}")
        if "\r" in text:
            # "\r\n" is replaced twice, as Python's csv module can write "\r\r\n" on Windows.
            text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        self._check_blank_runs(text)
        return text

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names this file and the line. The caller raises it."""
        place = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{place}: {message}")

    def note(self, message: str) -> None:
        """Add a warning about this file to `notes`."""
        self.notes.append(f"{self.path}: {message}")

    def _check_blank_runs(self, text: str) -> None:
        """Refuse very long white space, because the test for each file format would scan it all."""
        # Testing at every character would be slow, so a run just above the limit may pass.
        for start in range(0, len(text) - MAX_BLANK_RUN, MAX_BLANK_RUN // 8):
            if text[start].isspace() and text[start : start + MAX_BLANK_RUN + 1].isspace():
                raise self.error(
                    f"more blank lines or spaces in a row than the limit of {MAX_BLANK_RUN:,}"
                )

    def _decode(self) -> str:
        encoding = _evident_encoding(self.data)
        try:
            return self.data.decode(encoding or "utf-8")
        except LookupError:
            raise self.error(f"declares the unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            bad_line = len(self.data[: error.start + 1].splitlines())
        if encoding:
            raise self.error(f"not valid {encoding}, as it claims; save it as UTF-8", bad_line)
        return self._decode_windows_1252(bad_line)

    def _decode_windows_1252(self, bad_line: int) -> str:
        """Decode a file that names no encoding, and that is not UTF-8 in the line `bad_line`."""
        is_partly_utf8 = not self.data.decode("utf-8", "ignore").isascii()
        if is_partly_utf8:
            raise self.error("not UTF-8 here, unlike other lines; save it all as UTF-8", bad_line)
        try:
            text = self.data.decode("cp1252")
        except UnicodeDecodeError:
            raise self.error("neither UTF-8 nor Windows-1252; save it as UTF-8", bad_line) from None
        sample = self.data.splitlines()[bad_line - 1].decode("cp1252")[:60]
        self.note(
            f"not UTF-8, so read as Windows-1252; if line {bad_line} should not read {sample!r}, "
            "save the file as UTF-8"
        )
        return text


def decompress(data: bytes) -> bytes:
    """Unpack `data` if it is compressed, and otherwise return it as it is.

    Raises ValueError if it is damaged or too large. Nothing is unpacked beyond the limit.
    """
    for signature, module in _DECOMPRESSOR_BY_SIGNATURE.items():
        if not re.match(signature, data):
            continue
        try:
            with import_module(module).open(io.BytesIO(data)) as file:
                unpacked = _read_up_to_limit(file)
        except Exception as error:  # Each decompressor has its own types of error.
            raise_if_out_of_memory(error)
            raise ValueError(f"cannot unpack it: {error}") from None
        if len(unpacked) > MAX_FILE_BYTES:
            raise ValueError(f"{TOO_LARGE} once unpacked")
        return unpacked
    return data


def open_zip(data: bytes) -> "ZipFile":
    """Open a zip archive, such as a workbook, after checking that it stays within the size limit.

    Raises ValueError if the archive is too large, and the errors of `zipfile` if it is damaged.
    """
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise ValueError(f"{TOO_LARGE} once unpacked")
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is compressed with an unusual method")
        # A member may declare too small a size. `zipfile` stops at the declared size only when
        # it reads in pieces, and such a member then fails its checksum here.
        with archive.open(member) as file:
            while file.read(_PIECE_BYTES):
                pass
    return archive


def _read_up_to_limit(file: IO[bytes]) -> bytes:
    """Read until the file ends, or until more than `MAX_FILE_BYTES` have been read.

    It reads in pieces, because one large `read` reserves all that memory even for a tiny file.
    """
    content = io.BytesIO()
    while content.tell() <= MAX_FILE_BYTES and (piece := file.read(_PIECE_BYTES)):
        content.write(piece)
    return content.getvalue()


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that the first bytes show, or None if they show none."""
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    # In UTF-16, one of the two bytes of each ASCII character is zero.
    for zero_offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = sample[zero_offset::2]
        is_mostly_ascii = high_bytes.count(0) > len(sample) / 4
        if is_mostly_ascii:
            return encoding
    if declaration := _XML_DECLARATION.match(sample):
        # Editors re-save a file and leave its declaration alone, so a declared UTF proves nothing.
        encoding = declaration[1].decode()
        return None if encoding.lower().startswith("utf") else encoding
    return None

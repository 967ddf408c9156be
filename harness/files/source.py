"""The one place where a user's file becomes text."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ..errors import InputError
from .names import node_name

MAX_FILE_BYTES = 128 * 2**20
MAX_NESTING = 100

_MARKS = {  # UTF-32 first: its little-endian mark starts like UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the data as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the data as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


@dataclass
class Source:
    """A file's content, and notes on every liberty taken in reading it."""

    path: Path
    data: bytes
    notes: list[str] = field(default_factory=list[str])

    @classmethod
    def read(cls, path: Path) -> "Source":
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        return cls(path, data)

    @cached_property
    def text(self) -> str:
        """Decoded, with no byte-order mark, and with lines that end in a line feed."""
        for magic, what in _NOT_TEXT.items():
            if self.data.startswith(magic):
                raise self.error(f"this is {what}")
        text = self._decode().replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("this is not a text file")
        return re.sub(r"\r+\n|\r", "\n", text)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.path}: {message}")

    def name(self, raw: object, line: int | None = None) -> str:
        try:
            return node_name(raw)
        except ValueError as error:
            raise self.error(str(error), line) from None

    def _decode(self) -> str:
        encoding = self._marked_encoding()
        try:
            return self.data.decode(encoding or "utf-8")
        except LookupError:
            raise self.error(f"declares the unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            line = len(self.data[: error.start + 1].splitlines())
        if encoding:
            raise self.error(f"not valid {encoding}, as it claims; save it as UTF-8", line)
        if not self.data.decode("utf-8", "ignore").isascii():
            raise self.error("not UTF-8 here, unlike other lines; save it all as UTF-8", line)
        try:
            text = self.data.decode("cp1252")
        except UnicodeDecodeError:
            raise self.error("neither UTF-8 nor Windows-1252; save it as UTF-8", line) from None
        sample = self.data.splitlines()[line - 1].decode("cp1252")[:60]
        self.note(
            f"not UTF-8, so read as Windows-1252; if line {line} should not read {sample!r}, "
            "save the file as UTF-8"
        )
        return text

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS.items():
            if self.data.startswith(mark):
                return encoding
        head = self.data[:400]
        for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
            if head[offset::2].count(0) > len(head) / 4:
                return encoding
        if declared := _XML_ENCODING.match(head):
            # Editors re-save a file and leave its declaration alone, so a UTF label proves nothing.
            encoding = declared[1].decode()
            return None if encoding.lower().startswith("utf") else encoding
        return None

"""The one place where a user's file becomes text."""

import codecs
import re
from collections.abc import Generator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from ..util.errors import InputError, suggestion
from ..util.names import node_name
from .choices import Choices
from .compression import MAX_FILE_BYTES, SUFFIXES, TOO_LARGE, ZIP_MARK, unpacked

T = TypeVar("T")
Line = tuple[int, str]

MAX_NESTING = 100
MAX_LINES = 6_000_000
MAX_LINE_LENGTH = 2**24

_MARKS = {  # UTF-32 first: its little-endian mark starts like UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    re.escape(ZIP_MARK): "a workbook or a zip archive, and no text",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"(?s).{257}ustar[ \0]*\0": "a tar archive; unpack it first",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


@dataclass
class Source:
    """A file's content, what the user said about it, and notes on every liberty taken."""

    path: Path
    data: bytes
    choices: Choices = field(default_factory=Choices)
    notes: list[str] = field(default_factory=list[str])

    @classmethod
    def read(cls, path: Path, choices: Choices | None = None) -> "Source":
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from None
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: {TOO_LARGE}")
        try:
            return cls(path, unpacked(data), choices or Choices())
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def suffix(self) -> str:
        """In lower case, and that of the file inside if this one is compressed."""
        suffix = self.path.suffix.lower()
        return Path(self.path.stem).suffix.lower() if suffix in SUFFIXES else suffix

    @cached_property
    def text(self) -> str:
        """Decoded, with no byte-order mark, and with lines that end in a line feed."""
        for magic, what in _NOT_TEXT.items():
            if re.match(magic, self.data):
                raise self.error(f"this is {what}")
        text = self._decode().replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("this is not a text file")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text

    def lines(self) -> list[Line]:
        """Those that are not blank, with their numbers."""
        if self.text.count("\n") - self.text.count("\n\n") > MAX_LINES:
            raise self.error(f"more lines than the limit of {MAX_LINES:,}")
        lines = self.text.split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            raise self.error(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters")
        return [(n, line) for n, line in enumerate(lines, 1) if line.strip()]

    def chosen(self, parts: Mapping[str, T], kind: str) -> Mapping[str, T]:
        """Of a file's variables or sheets, the one that the user asked for, or else all."""
        wanted = self.choices.variable
        if wanted is None:
            return parts
        if wanted not in parts:
            asks = f"{self.choices.name('variable')} asks for the {kind} {wanted!r}"
            raise self.error(
                f"{asks}, but there is none; {suggestion(wanted, filter(None, parts))}"
            )
        return {wanted: parts[wanted]}

    @contextmanager
    def library_reading(self, what: str, advice: str = "") -> Generator[None]:
        """Around a library, which raises all kinds of error on a damaged file."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            problem = f"cannot read {what} ({error!s:.200})"
            raise self.error(f"{problem}; {advice}" if advice else problem) from None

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

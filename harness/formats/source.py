"""The one place where a user's file becomes text."""

from collections.abc import Generator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeVar

from ..util.errors import InputError, suggestion
from ..util.names import node_name
from ..util.text_files import COMPRESSED_SUFFIXES, TextFile
from ..util.text_files import MAX_NESTING as MAX_NESTING
from .choices import Choices

T = TypeVar("T")
Line = tuple[int, str]

MAX_LINES = 6_000_000
MAX_LINE_LENGTH = 2**24


@dataclass
class Source(TextFile):
    """A file's content, together with the options that the user gave for it."""

    choices: Choices = field(default_factory=Choices)

    @classmethod
    def read(cls, path: Path, choices: Choices | None = None) -> Self:
        source = super().read(path)
        source.choices = choices or Choices()
        return source

    @property
    def suffix(self) -> str:
        """In lower case, and that of the file inside if this one is compressed."""
        suffix = self.path.suffix.lower()
        return Path(self.path.stem).suffix.lower() if suffix in COMPRESSED_SUFFIXES else suffix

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

    def name(self, raw: object, line: int | None = None) -> str:
        try:
            return node_name(raw)
        except ValueError as error:
            raise self.error(str(error), line) from None

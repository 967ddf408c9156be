"""`Source`: a graph file or a file of inputs, as every parser in this package receives it.

A caller loads the file with `Source.read`, and passes the result to a parser. The parser takes the
content from `text`, `data` or `lines`, and reports a problem with `raise source.error(...)`. Code
outside this package also uses `Source.read`, just to load a file.
"""

from collections.abc import Generator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeVar

from ..util.errors import InputError, raise_if_out_of_memory, suggestion
from ..util.names import node_name
from ..util.text_files import COMPRESSED_SUFFIXES, TextFile
from .choices import Choices

Part = TypeVar("Part")
Line = tuple[int, str]
"""A line's number, counted from 1, and its text."""

# These limits bound the memory that splitting a file into lines and cells can take.
MAX_LINES = 6_000_000
MAX_LINE_LENGTH = 2**24


@dataclass
class Source(TextFile):
    """A file's content, together with the options that the user gave for reading it.

    The base class `TextFile` supplies `path`, the unpacked bytes `data`, and the decoded `text`.
    Its method `error` returns an InputError that names the file, and `note` records a warning.

    A parser calls `select_parts` if its format can hold several graphs or tables, and otherwise
    `refuse_variable_option`. It passes each name of a node through `node_name`, and calls other
    libraries inside `catching_library_errors`.
    """

    choices: Choices = field(default_factory=Choices)
    """The user's options. One is `variable`, which names the part of the file to read."""

    @classmethod
    def read(cls, path: Path, choices: Choices | None = None) -> Self:
        """Read and unpack the file. Raises InputError if it is unreadable or too large."""
        source = super().read(path)
        source.choices = choices or Choices()
        return source

    @property
    def suffix(self) -> str:
        """The suffix of the file's name in lower case. For `x.csv.gz` it is `.csv`."""
        suffix = self.path.suffix.lower()
        return Path(self.path.stem).suffix.lower() if suffix in COMPRESSED_SUFFIXES else suffix

    def lines(self) -> list[Line]:
        """Return the lines that are not blank, each with its number."""
        if self.text.count("\n") - self.text.count("\n\n") > MAX_LINES:
            raise self.error(f"more lines than the limit of {MAX_LINES:,}")
        lines = self.text.split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            raise self.error(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters")
        return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]

    def select_parts(self, parts: Mapping[str, Part], kind: str) -> Mapping[str, Part]:
        """Return the part that the option `variable` names, or all parts if it was not given.

        `parts` has the file's variables, sheets or graphs by name. `kind` is the word for one of
        them in messages.
        """
        wanted = self.choices.variable
        if wanted is None:
            return parts
        if wanted not in parts:
            option = self.choices.option_name("variable")
            hint = suggestion(wanted, [name for name in parts if name])
            raise self.error(f"{option} asks for the {kind} {wanted!r}, but there is none; {hint}")
        return {wanted: parts[wanted]}

    def refuse_variable_option(self, kind: str) -> None:
        """Raise InputError if the user gave the option `variable`.

        Call this for a file that has no variables, sheets or graphs to select from.
        """
        self.select_parts({"": None}, kind)  # The whole file counts as one part without a name.

    @contextmanager
    def catching_library_errors(self, what: str, advice: str = "") -> Generator[None]:
        """Turn any exception into an InputError that says "cannot read `what`".

        Use it around calls to a library, which may raise any type of error on a damaged file.
        A lack of memory is not the file's fault, and is raised as MemoryError.
        """
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise_if_out_of_memory(error)
            problem = f"cannot read {what} ({error!s:.200})"
            raise self.error(f"{problem}; {advice}" if advice else problem) from None

    def node_name(self, raw: object, line: int | None = None) -> str:
        """Return the normalised name of a node. Raises InputError if `raw` is no valid name."""
        try:
            return node_name(raw)
        except ValueError as error:
            raise self.error(str(error), line) from None

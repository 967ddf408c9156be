"""A TOML document that a user may have edited, with the means to say what is wrong in it.

Two kinds of file are read as a `Document`: a run's config, and the node.toml of a node that runs on
its own machine. This module knows the keys of neither, so such a node can use it without loading
the code for configs.

A *key* is the path to a value, such as `["faulty", 0, "node"]`. Every error names the file and the
key, as in "x.toml: faulty.0.node: the graph has no node '9'".
"""

import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ..util.errors import InputError, suggestion
from ..util.fields import NEWEST_FORMAT, Section
from ..util.text_files import MAX_NESTING, TextFile

T = TypeVar("T")
S = TypeVar("S", bound=Section)
Key = Sequence[str | int]
Explainer = Callable[[ErrorDetails], str]
"""Puts one of pydantic's errors into words that can follow the key."""

MAX_PROBLEMS_SHOWN = 8
UNKNOWN_KEY = "extra_forbidden"
"""The type of pydantic's error for a key that the model does not have."""

_MESSAGE_FOR_WRONG_TYPE = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "string_type": "must be a string in quotes",
    "bool_type": "must be true or false",
}
_LOOKALIKE_CATEGORIES = ("Zs", "Cf", "Pi", "Pf")
"""Unicode's categories for spaces, invisible characters, and opening and closing quotes."""


def explain_error(error: ErrorDetails) -> str:
    """Say what is wrong with a value that is missing, has the wrong type or is out of range."""
    if error["type"] == "missing":
        return "is required"
    if error["type"] == "value_error":  # One of our validators has worded it.
        return error["msg"].removeprefix("Value error, ")
    expected = _MESSAGE_FOR_WRONG_TYPE.get(error["type"])
    if expected is None:
        expected = re.sub(r"^\w+ should", "must", error["msg"])
    try:
        return f"{expected}, not {error['input']!r:.60}"
    except RecursionError:  # The value is nested too deeply to be shown.
        return expected


@dataclass(frozen=True)
class Document:
    """Nested tables whose values have not been checked yet, and where they came from.

    Get one from `read`, and call `validate` with a pydantic model to check the types. The code that
    then uses the values calls `check` for a value whose type the model left open, `require_node`
    for a node's name, and `locate` for a file's name. For any other mistake, it raises what `error`
    returns.
    """

    tables: Mapping[str, Any]
    path: Path | None = None
    """The file, or None if the tables were given in Python."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the file was read."""
    overridden: tuple[str, ...] = ()
    """The dotted keys whose values do not come from the file, but from `--set` or the like."""

    @classmethod
    def read(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> "Document":
        """Read a TOML file, or take tables that are given as a mapping. Raises InputError."""
        if isinstance(source, Mapping):
            return cls(source)
        file = TextFile.read(Path(source))
        # Text from a web page is often indented with no-break spaces, which TOML does not allow.
        text = re.sub(r"(?m)^[\u00a0 ]+|[\u00a0 ]+$", "", file.text)
        try:
            tables = tomllib.loads(text)
        except RecursionError:
            raise file.error(f"nested deeper than the limit of {MAX_NESTING}") from None
        except ValueError as error:
            raise file.error(f"not valid TOML: {error}{_lookalike_hint(text, error)}") from None
        return cls(tables, file.path, tuple(file.notes))

    def validate(self, model: type[S], explain: Explainer | None = None) -> S:
        """Return the whole document as an instance of `model`. Raises InputError.

        The key `format` gives the version of the file's layout, and too new a version is refused.

        `explain` words each error. For an unknown key, the default suggests only top-level keys, so
        the caller must pass `explain` if the model has nested tables.
        """

        def explain_for_flat_model(error: ErrorDetails) -> str:
            if error["type"] == UNKNOWN_KEY:
                return f"unknown key; {suggestion(str(error['loc'][-1]), model.model_fields)}"
            return explain_error(error)

        stated = self.tables.get("format")
        if type(stated) is int and stated > NEWEST_FORMAT:
            raise self.error(["format"], f"{stated} is newer than this iabc reads; upgrade iabc")
        return self.check([], TypeAdapter(model), self.tables, explain or explain_for_flat_model)

    def check(
        self, key: Key, adapter: TypeAdapter[T], value: object, explain: Explainer = explain_error
    ) -> T:
        """Return `value`, which stands at `key`, as the adapter's type. Raises InputError."""
        try:
            return adapter.validate_python(value, strict=True)
        except ValidationError as failure:
            # A misspelt key is the likely cause of a missing key, so unknown keys come first.
            errors = sorted(failure.errors(), key=lambda error: error["type"] != UNKNOWN_KEY)
        lines = [
            str(self.error([*key, *error["loc"]], explain(error)))
            for error in errors[:MAX_PROBLEMS_SHOWN]
        ]
        raise InputError("\n".join(lines))

    def error(self, key: Key, message: str) -> InputError:
        """Return an error that puts the file and the key in front of `message`."""
        place = _dotted(key)
        if place in self.overridden:
            place += " (as overridden)"
        # `repr` shows a no-break space as an escape, which a user may not recognise.
        if escaped_space := re.search(r"\\(xa0|u202f|u2007)", place + message):
            message += f" ({escaped_space[0]} is a no-break space)"
        return InputError(f"{self.path or 'config'}: {place}: {message}")

    def require_node(self, key: Key, name: str, nodes: Iterable[str]) -> None:
        """Raise InputError unless `name`, which stands at `key`, is one of the graph's nodes."""
        if name not in nodes:
            raise self.error(key, f"the graph has no node {name!r}; {suggestion(name, nodes)}")

    def locate(self, file: str) -> Path:
        """Return the path of a file that the document names. It is relative to the document."""
        named = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's raises for an unknown user)
        return self.path.parent / named if self.path else named


def _dotted(key: Key) -> str:
    """Join the parts of a key with dots, and quote those that are not plain words."""
    parts = [str(part) for part in key if part != "[key]"]  # Pydantic's mark for a bad key.
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else repr(part) for part in parts)


def _lookalike_hint(text: str, error: ValueError) -> str:
    """Name a character in the line of a TOML error that only looks like a plain space or quote."""
    position = re.search(r"line (\d+), column (\d+)", str(error))
    if not position:
        return ""
    line = text.split("\n")[int(position[1]) - 1]
    column = int(position[2])
    where_parsing_stopped = line[column - 1 : column]
    for character in where_parsing_stopped + line:
        if not character.isascii() and unicodedata.category(character) in _LOOKALIKE_CATEGORIES:
            name = unicodedata.name(character, "character").lower()
            return f"; that line has a {name} (U+{ord(character):04X}), so type it again"
    return ""

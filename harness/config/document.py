"""A config as nested tables: where it came from, and how to say what is wrong with it."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ..util.errors import InputError, suggestion
from ..util.fields import NEWEST_FORMAT, Section
from ..util.text_files import MAX_NESTING, TextFile

if TYPE_CHECKING:
    from .schema import Settings

T = TypeVar("T")
S = TypeVar("S", bound=Section)
Key = Sequence[str | int]

MAX_PROBLEMS = 8
_EXPECTED = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "string_type": "must be a string in quotes",
    "bool_type": "must be true or false",
}


@dataclass(frozen=True)
class Document:
    tables: Mapping[str, Any]
    path: Path | None = None
    notes: tuple[str, ...] = ()
    overridden: tuple[str, ...] = ()

    @classmethod
    def read(cls, origin: str | os.PathLike[str] | Mapping[str, Any]) -> "Document":
        if isinstance(origin, Mapping):
            from .objects import plain_tables

            return cls(plain_tables(origin))
        source = TextFile.read(Path(origin))
        # A space pasted from a web page is no white space to TOML.
        text = re.sub(r"(?m)^[\u00a0 ]+|[\u00a0 ]+$", "", source.text)
        try:
            tables = tomllib.loads(text)
        except RecursionError:
            raise source.error(f"nested deeper than the limit of {MAX_NESTING}") from None
        except ValueError as error:
            raise source.error(f"not valid TOML: {error}{_unseen(text, error)}") from None
        return cls(tables, source.path, tuple(source.notes))

    def override(self, changes: Mapping[str, Any]) -> "Document":
        from .objects import plain_tables
        from .overrides import apply_overrides

        changes = plain_tables(changes)
        try:
            tables = apply_overrides(self.tables, changes)
        except ValueError as error:
            raise InputError(f"{self.path or 'config'}: {error}") from None
        return Document(tables, self.path, self.notes, (*self.overridden, *changes))

    def settings(self) -> "Settings":
        from .schema import Settings

        return self.validate(Settings)

    def validate(self, model: type[S]) -> S:
        stated = self.tables.get("format")
        if type(stated) is int and stated > NEWEST_FORMAT:
            raise self.error(["format"], f"{stated} is newer than this iabc reads; upgrade iabc")
        return self.check([], TypeAdapter(model), self.tables, model)

    def locate(self, file: str) -> Path:
        """A file named in the config is relative to the config."""
        named = Path(os.path.expanduser(file))  # noqa: PTH111 (Path's raises for an unknown user)
        return self.path.parent / named if self.path else named

    def check(
        self, key: Key, shape: TypeAdapter[T], value: object, top: type[Section] | None = None
    ) -> T:
        """`value`, which stands at `key`, as `shape`. Raises InputError."""
        try:
            return shape.validate_python(value, strict=True)
        except ValidationError as error:
            # A misspelt key is the likely cause of a missing one, so it comes first.
            found = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        problems = (self.error([*key, *e["loc"]], _explain(e, top)) for e in found[:MAX_PROBLEMS])
        raise InputError("\n".join(map(str, problems)))

    def error(self, key: Key, message: str) -> InputError:
        parts = [str(part) for part in key if part != "[key]"]
        dotted = ".".join(part if re.fullmatch(r"[\w-]+", part) else repr(part) for part in parts)
        overridden = " (as overridden)" * (dotted in self.overridden)
        spaces = re.search(r"\\(xa0|u202f|u2007)", dotted + message)
        hint = f" ({spaces[0]} is a no-break space)" if spaces else ""
        return InputError(f"{self.path or 'config'}: {dotted}{overridden}: {message}{hint}")

    def known_node(self, key: Key, name: str, nodes: Iterable[str]) -> str:
        if name not in nodes:
            raise self.error(key, f"the graph has no node {name!r}; {suggestion(name, nodes)}")
        return name


def unknown_key(section: str, key: str, allowed: Iterable[str]) -> str:
    from .schema import SECTIONS

    if (section, key) == ("graph", "rounds"):
        return "unknown key here; it belongs in a graph of a schedule"
    for home, model in SECTIONS.items():
        if key in model.model_fields and home != section and home != "graph.schedule":
            where = f"under [{home}]" if home else "at the top of the file, above every [table]"
            return f"unknown key here; it belongs {where}"
    return f"unknown key; {suggestion(key, allowed)}"


def _unseen(text: str, error: ValueError) -> str:
    """Names the character at which TOML stopped, if it only looks like a plain one."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    for character in line[int(place[2]) - 1 :][:1] + line if place else "":
        if not character.isascii() and unicodedata.category(character) in ("Zs", "Cf", "Pi", "Pf"):
            name = unicodedata.name(character, "character").lower()
            return f"; that line has a {name} (U+{ord(character):04X}), so type it again"
    return ""


def _explain(error: ErrorDetails, top: type[Section] | None) -> str:
    from .schema import SECTIONS, Settings

    top = top or Settings
    kind, place = error["type"], list(error["loc"])
    if kind == "extra_forbidden":
        if top is not Settings:
            return f"unknown key; {suggestion(str(place[-1]), top.model_fields)}"
        section = ".".join(part for part in place[:-1] if isinstance(part, str))
        return unknown_key(section, str(place[-1]), SECTIONS[section].model_fields)
    if kind == "missing":
        shown = top is Settings and place[0] in ("f", "graph", "faulty")
        return "is required" + "; `iabc init` writes a config that shows it" * shown
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if kind == "list_type" and (section := ".".join(map(str, place))) in SECTIONS:
        return f"must be a list of tables: write [[{section}]], with double brackets"
    expected = _EXPECTED.get(kind) or re.sub(r"^\w+ should", "must", error["msg"])
    try:
        return f"{expected}, not {error['input']!r:.60}"
    except RecursionError:
        return expected

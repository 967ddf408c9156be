"""The first two steps of loading a config: get its tables, and check them against the schema.

`read_config` gives a `Document`, which holds the unchecked TOML tables. `parse_settings` turns that
into `Settings`, in which every value has the right type. `load.py` calls both, and so do commands
that need only part of a config. Neither function reads the files that the config names, or runs a
user's code.

The rest of this file writes the error messages. If a key is in the wrong table, the message says
where the key belongs.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic_core import ErrorDetails

from ..util.errors import suggestion
from .document import UNKNOWN_KEY, Document, explain_error
from .objects import plain_tables
from .overrides import with_overrides
from .schema import SECTIONS, Settings
from .topologies import graph_keys, graph_lists

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
"""The path of a TOML file, or a mapping of the same shape, which may hold Python objects."""

_SHOWN_BY_INIT = ("f", "graph", "faulty")
"""The config that `iabc init` writes has examples of these keys."""


def read_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Document:
    """Return a config's tables, with new values for the dotted keys of `overrides`.

    Raises InputError.
    """
    if isinstance(source, Mapping):
        source = plain_tables(source)
    return with_overrides(Document.read(source), overrides or {})


def parse_settings(document: Document) -> Settings:
    """Check the type and the range of every key, and fill in the defaults. Raises InputError."""
    return document.validate(Settings, _explain)


def explain_unknown_key(table: str, key: str, allowed: Iterable[str]) -> str:
    """Explain that `table` has no such key: name the key's real table, or suggest a spelling.

    `table` is a dotted name such as "network.slow". The top level has the empty name.
    """
    homes = [name for name, keys in _keys_by_table().items() if key in keys and name != table]
    for home in homes:
        if home.startswith(f"{table}."):
            return f"unknown key here; it belongs in an entry of {home}"
    for home in homes:
        if not home:
            return "unknown key here; it belongs at the top of the file, above every [table]"
        if home in SECTIONS:
            return f"unknown key here; it belongs under [{home}]"
    return f"unknown key; {suggestion(key, allowed)}"


def _explain(error: ErrorDetails) -> str:
    location = error["loc"]
    if error["type"] == UNKNOWN_KEY:
        table = ".".join(part for part in location[:-1] if isinstance(part, str))
        return explain_unknown_key(table, str(location[-1]), _keys_by_table().get(table, ()))
    if error["type"] == "missing" and location[0] in _SHOWN_BY_INIT:
        return "is required; `iabc init` writes a config that shows it"
    dotted = ".".join(map(str, location))
    if error["type"] == "list_type" and dotted in _keys_by_table():
        return f"must be a list of tables: write [[{dotted}]], with double brackets"
    return explain_error(error)


def _keys_by_table() -> dict[str, list[str]]:
    """Return the keys that each table of a config may have, by the table's dotted name."""
    keys = {name: list(section.model_fields) for name, section in SECTIONS.items()}
    keys["graph"] = graph_keys()
    for key, entry in graph_lists().items():
        keys[f"graph.{key}"] = list(entry.model_fields)
    return keys

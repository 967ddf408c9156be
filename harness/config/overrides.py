"""Overrides: dotted keys that change a config, as in `--set cluster.engine=processes`.

The command line, `load_config` and a *sweep* (many runs with different settings) all change a
config through `with_overrides`. The command line first gets the changes from `parse_assignments`.
A `Document` is a config before it is checked: its nested TOML tables, and the path of its file.
`apply_overrides` does the same work as `with_overrides`, but on the tables alone.

- A number picks one item of a list (`faulty.0.value`). The next unused number adds an item.
- Without a number, every item of the list changes (`faulty.value`).
- A *source key* says where the graph or the inputs come from, such as `kind` or `file`. An override
  of a source key that the table does not have first empties the table. For example,
  `graph.file=x.txt` removes `graph.kind` and `graph.n`.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from ..util.errors import InputError
from .document import Document
from .objects import plain_tables
from .schema import INPUT_SOURCE_KEYS
from .topologies import graph_source_keys

_LISTS_OF_TABLES = ("faulty", "slow", "partition")
"""If one of these keys is absent, it stands for an empty list. Other absent keys are tables."""


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """Parse each KEY=VALUE of `--set`. A VALUE that is not valid TOML is taken as a string."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals_sign, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals_sign):
            raise InputError(f"--set {assignment!r}: expected KEY=VALUE, such as graph.n=10")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            changes[key] = text
    return changes


def with_overrides(document: Document, changes: Mapping[str, Any]) -> Document:
    """Return a changed copy of a config. The values may be Python objects. Raises InputError."""
    changes = plain_tables(changes)
    try:
        tables = apply_overrides(document.tables, changes)
    except ValueError as error:
        raise InputError(f"{document.path or 'config'}: {error}") from None
    return replace(document, tables=tables, overridden=(*document.overridden, *changes))


def apply_overrides(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a changed copy of plain tables. Raises ValueError."""
    result = dict(tables)
    for name, source_keys in (("graph", graph_source_keys()), ("inputs", INPUT_SOURCE_KEYS)):
        old_table = result.get(name)
        chosen = [key for key in source_keys if f"{name}.{key}" in changes]
        if isinstance(old_table, dict) and any(key not in old_table for key in chosen):
            result[name] = {}
    for dotted_key, value in changes.items():
        try:
            result = _with_value(result, _split_key(dotted_key), value)
        except ValueError as error:
            raise ValueError(f"cannot set {dotted_key}: {error}") from None
    return result


def _split_key(dotted_key: str) -> list[str]:
    """Split a key at its dots, except inside quotes, as TOML does."""
    if '"' not in dotted_key:
        return dotted_key.split(".")
    parts: list[str] = []
    nested: Any = tomllib.loads(f"{dotted_key} = 0")  # This gives one table for each part.
    while nested:
        [(part, nested)] = nested.items()
        parts.append(part)
    return parts


def _with_value(old: object, path: Sequence[str], value: object) -> Any:
    """Return a copy of the table or list `old` that has `value` at the end of `path`."""
    if not path:
        return value
    first, *rest = path
    if isinstance(old, Mapping):
        table = cast("Mapping[str, object]", old)
        if_absent: object = [] if first in _LISTS_OF_TABLES else {}
        return {**table, first: _with_value(table.get(first, if_absent), rest, value)}
    if not isinstance(old, list):
        raise ValueError(f"{old!r:.60} is not a table")

    items = list(cast("list[object]", old))
    if not first.isdecimal():
        if not items:
            raise ValueError("the list is empty")
        return [_with_value(item, path, value) for item in items]
    index = int(first)
    if index > len(items):
        raise ValueError(f"the list has {len(items)} items, counted from 0")
    if index == len(items):
        items.append({})
    items[index] = _with_value(items[index], rest, value)
    return items

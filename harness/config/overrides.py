"""Dotted keys that change a config, as in `--set cluster.engine=processes`.

- A number picks one item of a list (`faulty.0.value`); without one, every item changes.
- Choosing another source for the graph or the inputs replaces the old one and its keys.
"""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, cast

from ..util.errors import InputError
from .schema import GRAPH_SOURCES, INPUT_SOURCES

_LISTS = ("faulty", "slow", "partition")
_SOURCES = {"graph": GRAPH_SOURCES, "inputs": INPUT_SOURCES}


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """Each KEY=VALUE, where VALUE is TOML or else a bare string."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment!r}: expected KEY=VALUE, such as graph.n=10")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            changes[key] = text
    return changes


def apply_overrides(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A changed copy of `tables`. Raises ValueError."""
    result = dict(tables)
    for section, sources in _SOURCES.items():
        old = result.get(section)
        chosen = [source for source in sources if f"{section}.{source}" in changes]
        if isinstance(old, dict) and any(source not in old for source in chosen):
            result[section] = {}
    for key, value in changes.items():
        try:
            result = _assign(result, _parts(key), value)
        except ValueError as error:
            raise ValueError(f"cannot set {key}: {error}") from None
    return result


def _parts(key: str) -> list[str]:
    """Split at dots, except inside quotes, as TOML does."""
    if '"' not in key:
        return key.split(".")
    parts: list[str] = []
    table: Any = tomllib.loads(f"{key} = 0")
    while table:
        [(part, table)] = table.items()
        parts.append(part)
    return parts


def _assign(old: object, parts: Sequence[str], value: object) -> Any:
    if not parts:
        return value
    head, *rest = parts
    if isinstance(old, Mapping):
        table = cast("Mapping[str, object]", old)
        empty: object = [] if head in _LISTS else {}
        return {**table, head: _assign(table.get(head, empty), rest, value)}
    if not isinstance(old, list):
        raise ValueError(f"{old!r:.60} is not a table")
    items = list(cast("list[object]", old))
    if not head.isdecimal():
        if not items:
            raise ValueError("the list is empty")
        return [_assign(item, parts, value) for item in items]
    if int(head) > len(items):
        raise ValueError(f"the list has {len(items)} items, counted from 0")
    if int(head) == len(items):
        items.append({})
    items[int(head)] = _assign(items[int(head)], rest, value)
    return items

"""From a config of Python objects to the plain tables that a file would give."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, cast

from ..formats.graph_objects import by_name, graph_of, is_graph
from ..util.errors import InputError
from ..util.text_files import MAX_NESTING
from .schema import INPUT_SOURCES

_NODES_AT_DEPTH = {"node": 0, "nodes": 1, "others": 1, "edge": 1, "silent_to": 1, "edges": 2}
"""The keys that hold nodes, and inside how many lists."""


def plain_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A config, or overrides with dotted keys. Raises InputError."""
    plain: dict[str, Any] = {}
    for key, value in tables.items():
        try:
            plain[key] = _section(key, value)
        except InputError as error:
            raise InputError(f"config: {key}: {error}") from None
    return plain


def _section(key: str, value: Any) -> Any:
    if key == "graph" and is_graph(value):
        graph, _ = graph_of(value)
        links = [list(link) for link in graph.links()]
        return {"nodes": list(graph.nodes), "edges": links, "directed": graph.directed}
    if key == "graph" and isinstance(value, Mapping) and "schedule" in value:
        table = cast("Mapping[str, Any]", value)
        return {
            **_plain({**table, "schedule": None}, key),
            "schedule": _section("graph.schedule", table["schedule"]),
        }
    if key == "graph.schedule" and isinstance(value, list | tuple):
        return list(map(_turn, cast("list[Any]", value)))
    if key == "sweep" and isinstance(value, Mapping):
        axes = cast("Mapping[str, Any]", value).items()
        return {
            axis: [_section(axis, one) for one in cast("list[Any]", values)]
            if isinstance(values, list | tuple | range)
            else _plain(values, axis)
            for axis, values in axes
        }
    plain = _plain(value, str(key).rpartition(".")[2])
    return {"values": plain} if key == "inputs" and _are_values(plain) else plain


def _turn(entry: Any) -> Any:
    """A graph of a schedule. One that is an object gets its rounds as {"graph": G, "rounds": 2}."""
    if not (isinstance(entry, Mapping) and "graph" in entry):
        return _section("graph", entry)
    others = dict(cast("Mapping[str, Any]", entry))
    return _section("graph", others.pop("graph")) | _plain(others, "")


def _by_node(frame: Any) -> Any:
    """A DataFrame with the nodes as its index. As in a file, one column is no vector."""
    if titled := [title for title in frame.columns if str(title).lower() == "node"]:
        frame = frame.set_index(titled[0])
    elif frame.index.name is None and frame.index.dtype.kind in "iu" and len(frame.columns) > 1:
        for title, column in frame.items():
            if column.dtype.kind != "f" and column.is_unique:
                raise InputError(
                    f"cannot tell if the column {title!r} names the nodes or is a coordinate; "
                    f"give set_index({title!r}), or astype(float)"
                )
    return frame.iloc[:, 0] if len(frame.columns) == 1 else frame


def _are_values(inputs: Any) -> bool:
    """As against an [inputs] table. A node may be called "file"."""
    if not isinstance(inputs, dict):
        return isinstance(inputs, list)
    table = cast("dict[str, Any]", inputs)
    numbers = [key for key, value in table.items() if isinstance(value, Real)]
    sources = set(INPUT_SOURCES).intersection(table).difference(numbers)
    return not sources and (len(table) > 1 or bool(numbers))


def _plain(value: Any, key: str, depth: int = 0, lists: int = 0) -> Any:
    """`value` stands under `key`, inside so many `lists`."""
    if depth >= MAX_NESTING or value is None or type(value) in (str, int):
        return value
    if _NODES_AT_DEPTH.get(key) == lists and type(value) not in (list, dict, bool):
        return next(iter(by_name([value])))
    library = type(value).__module__.partition(".")[0]
    if library == "pandas" and hasattr(value, "index"):
        column = _by_node(value) if hasattr(value, "columns") else value
        states = (_plain(state, "", depth + 1) for state in column.to_numpy().tolist())
        return dict(zip(by_name(column.index), states, strict=True))
    if library in ("numpy", "pandas") and hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        items = cast("Mapping[Any, Any]", value)
        odd = any(type(one) is not str for one in items)
        keys = zip(by_name(items) if odd else items, items.values(), strict=True)
        by_node = key in ("inputs", "values")
        return {one: _plain(item, "" if by_node else one, depth + 1) for one, item in keys}
    if type(value) in (list, tuple, range):
        return [_plain(item, key, depth + 1, lists + 1) for item in value]
    return value

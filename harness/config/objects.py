"""Turns a config that holds Python objects into the plain tables that a TOML file would give.

In Python, a graph may be a networkx graph or a matrix, inputs may be an array, a Series or a
DataFrame, and a node may be any object. `parse.py` and `overrides.py` call `plain_tables`. After
that, the rest of `config/` sees only dicts, lists, strings and numbers, and the user's own
callables. A value that is not understood is left as it is, for the schema to refuse.

An *override* replaces one setting of a config. Its key is *dotted*: "timing.mode" stands for the
key `mode` in the table [timing]. The table [sweep] lists values to try for such keys.

NumPy and pandas are recognised by the module of a value's type, so neither has to be imported.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, cast

from ...node.algorithm.rules.trimmed_mean import TrimmedMean, trimmed_mean
from ..formats.graph_objects import by_name, graph_of, is_graph
from ..util.errors import InputError
from ..util.text_files import MAX_NESTING
from .schema import INPUT_SOURCE_KEYS
from .topologies import graph_lists

_LIST_DEPTH_OF_NODES = {"node": 0, "nodes": 1, "others": 1, "edge": 1, "silent_to": 1, "edges": 2}
"""The keys whose values are nodes: 0 for one node, 1 for a list, and 2 for a list of lists."""
_TABLES_BY_NODE = ("inputs", "values")
"""A key in these tables may be a node's name. A node called "edges" must get no special meaning."""


def plain_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Convert a whole config, or overrides whose keys are dotted. Raises InputError."""
    plain: dict[str, Any] = {}
    for key, value in tables.items():
        try:
            plain[key] = _plain_setting(key, value)
        except InputError as error:
            raise InputError(f"config: {key}: {error}") from None
    return plain


def _plain_setting(dotted_key: str, value: Any) -> Any:
    if dotted_key == "rule" and value is trimmed_mean:
        return TrimmedMean.name  # The public function is the built-in rule, with its guarantees.
    if dotted_key == "graph":
        return _plain_graph(value)
    if dotted_key == "sweep" and isinstance(value, Mapping):
        axes = cast("Mapping[str, Any]", value)
        return {key: _plain_axis(key, values) for key, values in axes.items()}
    table, _, key = str(dotted_key).rpartition(".")
    if table == "graph" and key in graph_lists():
        return _plain_graph_list(key, value)
    plain = _plain(value, key)
    if dotted_key == "inputs" and _are_bare_values(plain):
        return {"values": plain}
    return plain


def _plain_axis(dotted_key: str, values: Any) -> Any:
    """Convert one *axis* of the [sweep] table: the list of values to try for one key."""
    if isinstance(values, list | tuple | range):
        return [_plain_setting(dotted_key, value) for value in cast("Sequence[Any]", values)]
    return _plain(values, dotted_key)


def _plain_graph(value: Any) -> Any:
    """Convert a graph object, or a [graph] table."""
    if is_graph(value):
        graph, _ = graph_of(value)
        links = [list(link) for link in graph.links()]
        return {"nodes": list(graph.nodes), "edges": links, "directed": graph.directed}
    if not isinstance(value, Mapping):
        return _plain(value, "graph")
    table = cast("Mapping[str, Any]", value)
    lists = {key: _plain_graph_list(key, table[key]) for key in graph_lists() if key in table}
    # The lists are converted already, so `_plain` gets None in their place.
    return _plain({**table, **dict.fromkeys(lists)}, "graph") | lists


def _plain_graph_list(key: str, entries: Any) -> Any:
    """Convert a list of graphs, such as `schedule`, whose graphs a run uses in turn.

    An entry is a graph, or a table with a graph and further keys: {"graph": G, "rounds": 2}.
    """
    if not isinstance(entries, list | tuple):
        return _plain(entries, key)
    plain: list[Any] = []
    for entry in cast("Sequence[Any]", entries):
        if isinstance(entry, Mapping) and "graph" in entry:
            further_keys = dict(cast("Mapping[str, Any]", entry))
            plain.append(_plain_graph(further_keys.pop("graph")) | _plain(further_keys, key=""))
        else:
            plain.append(_plain_graph(entry))
    return plain


def _are_bare_values(inputs: Any) -> bool:
    """Return whether `inputs` holds the values themselves, and is not an [inputs] table."""
    if not isinstance(inputs, dict):
        return isinstance(inputs, list)
    table = cast("dict[str, Any]", inputs)
    keys_with_a_number = {key for key, value in table.items() if isinstance(value, Real)}
    # An [inputs] table has a *source key*: `uniform`, `values` or `file`. None of those takes a
    # number, so {"file": 0.5} is the input of a node called "file".
    if any(key in table and key not in keys_with_a_number for key in INPUT_SOURCE_KEYS):
        return False
    # One unknown key with a list or a string is more likely a misspelt source key than a node.
    return len(table) > 1 or bool(keys_with_a_number)


def _plain(value: Any, key: str, depth: int = 0, list_depth: int = 0) -> Any:
    """Convert any value. It stands under `key`, inside `list_depth` lists.

    `depth` counts all the levels, so that a value which contains itself ends the recursion.
    """
    if depth >= MAX_NESTING or value is None or type(value) in (str, int):
        return value
    is_node = _LIST_DEPTH_OF_NODES.get(key) == list_depth and type(value) not in (list, dict, bool)
    if is_node:
        [name] = by_name([value])
        return name
    library = type(value).__module__.partition(".")[0]
    if library == "pandas" and hasattr(value, "index"):
        by_node = _indexed_by_node(value) if hasattr(value, "columns") else value
        states = (_plain(state, key="", depth=depth + 1) for state in by_node.to_numpy().tolist())
        return dict(zip(by_name(by_node.index), states, strict=True))
    if library in ("numpy", "pandas") and hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return _plain_table(cast("Mapping[Any, Any]", value), key, depth)
    if type(value) in (list, tuple, range):
        return [_plain(item, key, depth + 1, list_depth + 1) for item in value]
    return value


def _plain_table(table: Mapping[Any, Any], key: str, depth: int) -> dict[str, Any]:
    has_objects_as_keys = any(type(inner_key) is not str for inner_key in table)
    names = by_name(table) if has_objects_as_keys else table
    return {
        name: _plain(item, "" if key in _TABLES_BY_NODE else name, depth + 1)
        for name, item in zip(names, table.values(), strict=True)
    }


def _indexed_by_node(frame: Any) -> Any:
    """Return a DataFrame whose index is the nodes, or a Series if it has one column of values.

    With a Series, each node gets a number and not a vector. A file with one column of values is
    read in the same way.
    """
    node_titles = [title for title in frame.columns if str(title).lower() == "node"]
    # NumPy's kinds of type: "i" and "u" are integers, and "f" is floats.
    has_default_index = frame.index.name is None and frame.index.dtype.kind in "iu"
    if node_titles:
        frame = frame.set_index(node_titles[0])
    elif has_default_index and len(frame.columns) > 1:
        for title, column in frame.items():
            could_be_names = column.dtype.kind != "f" and column.is_unique
            if could_be_names:
                raise InputError(
                    f"cannot tell if the column {title!r} names the nodes or is a coordinate; "
                    f"give set_index({title!r}), or astype(float)"
                )
    return frame.iloc[:, 0] if len(frame.columns) == 1 else frame

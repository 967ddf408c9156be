"""Writes a config that stands alone: defaults spelt out, and the data of other files inside."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from ..graphs.graph import Graph
from .faulty import parameters
from .load import Config


def complete_toml(config: Config) -> str:
    settings = config.settings
    tables = settings.model_dump(exclude_none=True, exclude={"graph", "faulty"})
    tables["timing"]["round_timeout"] = config.round_timeout_s
    if "uniform" not in tables["inputs"]:
        tables["inputs"] = {"values": dict(config.inputs)}
    if settings.graph.kind is not None:
        tables["graph"] = settings.graph.model_dump(exclude_none=True)
    tables["faulty"] = [
        {"node": node, "behavior": behavior.name, **parameters(behavior)}
        for node, behavior in config.faulty.items()
    ]
    return to_toml(tables, None if settings.graph.kind else config.graph)


def to_toml(tables: Mapping[str, Any], graph: Graph | None) -> str:
    """`tables`, then `graph` as listed edges. tomli-w would spend four lines on each edge."""
    text = tomli_w.dumps(tables)
    if graph is None:
        return text
    quoted = {node: tomli_w.dumps({"x": node})[4:-1] for node in graph.nodes}
    return (
        f"{text}\n[graph]\ndirected = {str(graph.directed).lower()}\n"
        f"nodes = [{', '.join(quoted.values())}]\nedges = [\n"
        + "".join(f"    [{quoted[i]}, {quoted[j]}],\n" for i, j in graph.links())
        + "]\n"
    )

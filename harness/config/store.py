"""Writes a config back as TOML, so that a run can be repeated from its folder alone.

A *stored config* depends on no file outside its folder. Its defaults are written out, the graph and
the inputs from other files are listed inside it, and the user's code is copied beside it.

A run calls `stored_files` when it creates its folder. `iabc deploy` uses `stored_rule` and
`stored_faulty_entry` for the file of each node. Their argument `code_files` collects the copies of
the user's code, which the caller must write too. `to_toml` turns the tables of any config into
text.

A `Config` is a config that has been loaded and checked. Its `settings` are the user's keys with
their defaults, and its `experiment` has the objects built from them. A *rule* is the function by
which a node updates its state, and a *behaviour* decides what a faulty node sends.
"""

from collections.abc import Mapping
from typing import Any

import tomli_w

from ...faults.behavior import Behavior
from ...node.algorithm.rules import Rule
from ..model.graph import Graph
from ..model.user_adapters import UserAttack, UserRule
from ..results.folder import CONFIG
from .code import CodeFiles
from .load import Config

_KEYS_OF_FORMAT_2 = ("keep_states", "check_validity")
"""Keys that the first release of iabc does not know. Each is left out if it has its default, true,
so that the first release can still read the file."""


def stored_files(config: Config) -> dict[str, str]:
    """Return the texts of config.toml and of the code that it names, by their relative paths."""
    settings, experiment, code_files = config.settings, config.experiment, CodeFiles()
    tables = settings.model_dump(
        exclude_none=True, exclude={"rule", "graph", "faulty", "deploy", "sweep"}
    )
    for key in _KEYS_OF_FORMAT_2:
        if tables[key]:
            del tables[key]
    tables["format"] = experiment.format
    tables["rule"] = stored_rule(experiment.rule, code_files)
    tables["timing"]["round_timeout"] = experiment.mode.round_timeout_s
    if "uniform" not in tables["inputs"]:  # Random inputs can be drawn again from the seed.
        tables["inputs"] = {"values": dict(experiment.inputs)}

    # `to_stored` gives the keys of the [graph] table, or else a graph whose edges must be listed.
    graph_to_list = None
    stored_graph = settings.graph.to_stored(config.loaded_graph, code_files)
    if isinstance(stored_graph, Graph):
        graph_to_list = stored_graph
    else:
        tables["graph"] = stored_graph
    tables["faulty"] = [
        stored_faulty_entry(node, behavior, code_files)
        for node, behavior in experiment.faulty.items()
    ]
    return {CONFIG: to_toml(tables, graph_to_list), **code_files.texts}


def stored_rule(rule: Rule, code_files: CodeFiles) -> str:
    """Return the value of the key `rule` that gives this rule again."""
    return code_files.reference_to(rule.code) if isinstance(rule, UserRule) else rule.name


def stored_faulty_entry(node: str, behavior: Behavior, code_files: CodeFiles) -> dict[str, Any]:
    """Return the [[faulty]] entry that gives this node this behaviour again."""
    entry = {"node": node, **behavior.entry()}
    if isinstance(behavior, UserAttack):
        entry["behavior"] = code_files.reference_to(behavior.code)
    return entry


def to_toml(tables: Mapping[str, Any], graph: Graph | None) -> str:
    """Return the text of `tables`, followed by a [graph] table that lists the edges of `graph`.

    That table is written here, because tomli-w would take four lines for each edge. If `graph` is
    None, only `tables` is written.
    """
    text = tomli_w.dumps(tables)
    if graph is None:
        return text
    quoted = {node: _quoted(node) for node in graph.nodes}
    lines = [
        text,
        "[graph]",
        f"directed = {str(graph.directed).lower()}",
        f"nodes = [{', '.join(quoted.values())}]",
        "edges = [",
        *(f"    [{quoted[sender]}, {quoted[receiver]}]," for sender, receiver in graph.links()),
        "]\n",
    ]
    return "\n".join(lines)


def _quoted(name: str) -> str:
    """Return a name as a TOML string. tomli-w is slow, and is called only for escapes."""
    if name.isprintable() and '"' not in name and "\\" not in name:
        return f'"{name}"'
    return tomli_w.dumps({"x": name}).removeprefix("x = ").removesuffix("\n")

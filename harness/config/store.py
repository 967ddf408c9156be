"""Writes a config that stands alone: defaults spelt out, and the data of other files inside."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...faults.behavior import Behavior
from ..model.graph import Graph
from ..model.user_adapters import UserAttack, UserRule
from ..model.user_code import Code, FileCode
from ..util.names import file_stem
from .load import Config
from .schema import TurnSection

CONFIG = "config.toml"


class Copies:
    """Users' code files, under the names that a stored config gives them."""

    def __init__(self) -> None:
        self.files: dict[str, str] = {}
        self._names: dict[Path, str] = {}

    def entry(self, behavior: Behavior) -> dict[str, Any]:
        if isinstance(behavior, UserAttack):
            return behavior.entry() | {"behavior": self._reference(behavior.code)}
        return behavior.entry()

    def rule(self, config: Config) -> str:
        rule = config.experiment.rule
        return (
            self._reference(rule.code)
            if isinstance(rule, UserRule)
            else config.experiment.rule.name
        )

    def _reference(self, code: Code) -> str:
        if not isinstance(code, FileCode):
            return code.label
        new = f"code/{file_stem(len(self._names), code.path.stem)}.py"
        name = self._names.setdefault(code.path, new)
        self.files[name] = code.source
        return f"{name}:{code.name}"


def complete_files(config: Config) -> dict[str, str]:
    """The text of config.toml and of the code that it names, by relative path."""
    settings, copies = config.settings, Copies()
    elsewhere = {"rule", "graph", "faulty", "deploy", "sweep"}
    tables = settings.model_dump(exclude_none=True, exclude=elsewhere)
    for key in ("keep_states", "check_validity"):
        if tables[key]:  # So that releases without the key can still read it.
            del tables[key]
    tables["format"] = config.experiment.format
    tables["rule"] = copies.rule(config)
    tables["timing"]["round_timeout"] = config.experiment.mode.round_timeout_s
    if "uniform" not in tables["inputs"]:
        tables["inputs"] = {"values": dict(config.experiment.inputs)}
    if settings.graph.schedule:
        turns = zip(settings.graph.schedule, config.reading.turns, strict=True)
        tables["graph"] = {"schedule": [_turn(section, one.graph) for section, (one, _) in turns]}
    elif settings.graph.kind is not None:
        tables["graph"] = settings.graph.model_dump(exclude_none=True)
    tables["faulty"] = [
        {"node": i, **copies.entry(how)} for i, how in config.experiment.faulty.items()
    ]
    return {CONFIG: to_toml(tables, None if "graph" in tables else config.graph), **copies.files}


def _turn(section: TurnSection, graph: Graph) -> dict[str, Any]:
    if section.kind:
        return section.model_dump(exclude_none=True)
    listed = {"directed": graph.directed, "nodes": graph.nodes, "edges": list(graph.links())}
    return {"rounds": section.rounds, **listed}


def to_toml(tables: Mapping[str, Any], graph: Graph | None) -> str:
    """`tables`, then `graph` as listed edges. tomli-w would spend four lines on each edge."""
    text = tomli_w.dumps(tables)
    if graph is None:
        return text
    quoted = {node: _quoted(node) for node in graph.nodes}
    return (
        f"{text}\n[graph]\ndirected = {str(graph.directed).lower()}\n"
        f"nodes = [{', '.join(quoted.values())}]\nedges = [\n"
        + "".join(f"    [{quoted[i]}, {quoted[j]}],\n" for i, j in graph.links())
        + "]\n"
    )


def _quoted(node: str) -> str:
    plain = node.isprintable() and '"' not in node and "\\" not in node
    return f'"{node}"' if plain else tomli_w.dumps({"x": node})[4:-1]

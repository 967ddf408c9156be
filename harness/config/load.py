"""From a config to an experiment that is known to be runnable."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...faults.behavior import Behavior
from ..errors import listing
from ..graphs.draft import Reading
from ..graphs.graph import Graph
from .document import Document
from .faulty import build_faulty
from .graph import build_graph
from .inputs import build_inputs
from .schema import Settings


@dataclass(frozen=True, repr=False)
class Config:
    """A checked experiment. Get one from `load_config`; its attributes are internal."""

    name: str
    settings: Settings
    reading: Reading
    inputs: Mapping[str, float]
    faulty: Mapping[str, Behavior]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Config {self.name!r}: f = {self.settings.f} on {self.reading}>"

    @property
    def graph(self) -> Graph:
        return self.reading.graph

    @property
    def honest_inputs(self) -> dict[str, float]:
        return {node: value for node, value in self.inputs.items() if node not in self.faulty}

    @property
    def round_timeout_s(self) -> float:
        """By default a second, plus about ten times the work of a round on one core."""
        default = round(1 + 0.001 * self.graph.edge_count + 0.005 * len(self.graph.nodes), 3)
        return self.settings.timing.round_timeout or default


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read and check a config, with the files that it names. Raises InputError.

    `source` is a TOML file's path, or a mapping of the same shape. `overrides` maps dotted keys
    to new values, as `--set` does.
    """
    return build_config(Document.read(source).override(overrides or {}))


def build_config(document: Document) -> Config:
    settings = document.settings()
    if settings.min_rounds > settings.max_rounds:
        raise document.error(
            ["min_rounds"], f"must not exceed max_rounds, which is {settings.max_rounds}"
        )
    reading = build_graph(document, settings)
    _check_in_degrees(document, reading.graph, settings.f)
    warnings = list(reading.notes)
    faulty = build_faulty(document, settings, reading.graph)
    inputs = build_inputs(document, settings, reading.graph, faulty, warnings)
    if len(faulty) > settings.f:
        warnings.append(
            f"more nodes are faulty ({len(faulty)}) than f = {settings.f}: "
            "the paper guarantees neither validity nor agreement"
        )
    name = document.path.stem if document.path else "run"
    return Config(name, settings, reading, inputs, faulty, tuple(warnings))


def _check_in_degrees(document: Document, graph: Graph, f: int) -> None:
    if short := [node for node, heard in graph.in_neighbors.items() if len(heard) < 2 * f]:
        others = f" (so do {listing(short[1:])})" * (len(short) > 1)
        raise document.error(
            ["graph"],
            f"node {short[0]!r} has in-degree {len(graph.in_neighbors[short[0]])}, and so falls "
            f"short of the 2f = {2 * f} that the update needs{others}; add edges or lower f",
        )

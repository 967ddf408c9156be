"""`graph.schedule`: several graphs take turns, each for some rounds, and then they repeat.

    [graph]
    schedule = [{ file = "odd.txt" }, { kind = "complete", n = 7, rounds = 3 }]

A graph's *turn* is the rounds in which it is used. The run has the nodes of all these graphs. If a
graph lacks a node, that node has no edges during that graph's turn.

The methods get the config in two forms. A `Document` is the config as the user wrote it, and makes
errors that name a key. `Settings` has the checked values, such as f and the seed. A `LoadedGraph`
is a graph with its origin and with notes for the user.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar, cast

from pydantic import Field, model_validator

from ....node.algorithm.topology import PeriodicTopology
from ....node.randomness import stream
from ...formats.source import Source
from ...model.graph import MAX_EDGES, MAX_NODES, Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import InputError, counted, listing
from ...util.fields import Positive, Section
from ...util.text_files import MAX_FILE_BYTES
from ..code import CodeFiles
from ..document import Document
from ..schema import Settings
from . import TopologySection
from .fixed import FixedGraphSection

# All graphs of a schedule are in memory at once, so these limits are on their sums. Every graph
# counts with all the nodes of the schedule.
MAX_TOTAL_EDGES = 4 * MAX_EDGES
MAX_TOTAL_NODES = 10 * MAX_NODES
MAX_TOTAL_FILE_BYTES = 2 * MAX_FILE_BYTES


class TurnSection(FixedGraphSection):
    """One entry of a schedule: a graph, and how many rounds its turn lasts.

    The base class has the keys that describe one graph: a file, a list of edges, or a *generator*
    such as `kind = "complete"`. `ScheduleSection` calls `expected_size` to check the limits, and
    then the inherited `build_at` to make the graph.
    """

    rounds: Positive = 1

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_nested_schedule(cls, table: Any) -> Any:
        if "schedule" in _keys_of(table):
            raise ValueError("a schedule cannot hold another")
        return table

    def expected_size(self, f: int) -> tuple[int, float]:
        """Return the nodes, and about how many edges, that a generator will make.

        Both are 0 for a file or a list of edges. The fields are the generator's parameters: `n`
        nodes, a hypercube's dimension `d`, an edge's probability `p`, the `radius` within which
        points in a unit square are linked, and `k` links for each node.
        """
        if self.d is not None:
            return 2**self.d, self.d * 2**self.d
        n = self.n or 0
        if self.p is not None:
            degree = self.p * n
        elif self.radius is not None:
            # At least a quarter of a node's disc lies in the square, and nearly all of a small one.
            radius = min(self.radius, 1)
            degree = n * math.pi * radius**2 * max(1 - radius, 1 / 4)
        elif self.k is not None:
            degree = 2 * self.k if self.directed is False else self.k
        elif self.in_degree is not None:
            degree = self.in_degree
        else:
            degree = n if self.kind == "complete" else 2 * f + 1
        return n, n * min(degree, n - 1)


class ScheduleSection(TopologySection):
    """A [graph] table with a schedule, beside which no other key is allowed.

    Pydantic makes an instance from a [graph] table that has the key `schedule`. Loading a config
    then calls `build`, which returns the union of the graphs, with a topology that gives the edges
    of each round. Writing a run's folder calls `to_stored`, which returns a table that rebuilds the
    schedule without any other file. `reads_files` tells whether any graph comes from a file.
    """

    source_keys = ("schedule",)
    """A [graph] table with this key is parsed by this class."""
    graph_lists: ClassVar[Mapping[str, type[Section]]] = {"schedule": TurnSection}
    """Tells the loader that in Python an entry may also be a networkx graph or a matrix."""

    schedule: Annotated[list[TurnSection], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _refuse_the_keys_of_one_graph(cls, table: Any) -> Any:
        if stray := _keys_of(table) & FixedGraphSection.model_fields.keys():
            raise ValueError(f"{min(stray)} has no meaning beside schedule; give it in each graph")
        return table

    @property
    def reads_files(self) -> bool:
        return any(turn.reads_files for turn in self.schedule)

    def build(self, document: Document, settings: Settings) -> LoadedGraph:
        import numpy as np  # Imported late, so that `iabc node` does not load NumPy.

        parts = self._build_parts(document, settings)
        nodes = tuple(dict.fromkeys(node for part in parts for node in part.graph.nodes))
        _check_size(document, nodes=len(nodes) * len(parts))
        place = {node: index for index, node in enumerate(nodes)}
        graphs: list[Graph] = []  # These have the parts' edges, and each has all the nodes.
        for part in parts:
            new_place = np.array([place[node] for node in part.graph.nodes], np.intp)
            senders, receivers = new_place[part.graph.senders], new_place[part.graph.receivers]
            graphs.append(Graph.from_indices(nodes, senders, receivers))
        all_edges = Graph.from_indices(
            nodes,
            np.concatenate([graph.senders for graph in graphs]),
            np.concatenate([graph.receivers for graph in graphs]),
        )

        notes = [note for part in parts for note in part.notes]
        turns: list[tuple[Graph, int]] = []
        for index, (turn, part) in enumerate(zip(self.schedule, parts, strict=True)):
            turns.append((graphs[index], turn.rounds))
            absent = [node for node in nodes if node not in part.graph.place]
            if absent and turn.edges is None:  # A list of edges is expected to leave nodes out.
                notes.append(
                    f"graph.schedule.{index} lacks {listing(absent)}: no edges there in its rounds"
                )
        return LoadedGraph(
            all_edges,
            f"a schedule of {counted(len(parts), 'graph')}",
            tuple(notes),
            parts=tuple(parts),
            changing_topology=PeriodicTopology(all_edges, turns),
        )

    def to_stored(self, loaded_graph: LoadedGraph, code_files: CodeFiles) -> dict[str, Any]:
        entries: list[dict[str, Any]] = []
        for turn, part in zip(self.schedule, loaded_graph.parts, strict=True):
            stored = turn.to_stored(part, code_files)
            if isinstance(stored, Graph):
                stored = {
                    "rounds": turn.rounds,
                    "directed": stored.directed,
                    "nodes": stored.nodes,
                    "edges": list(stored.links()),
                }
            entries.append(stored)
        return {"schedule": entries}

    def _build_parts(self, document: Document, settings: Settings) -> list[LoadedGraph]:
        """Build each entry's graph. A schedule that is too large is refused early."""
        sizes = [turn.expected_size(settings.f) for turn in self.schedule]
        nodes, edges = max(nodes for nodes, _ in sizes), sum(edges for _, edges in sizes)
        _check_size(document, nodes=nodes * len(sizes), edges=edges)
        self._check_size_of_files(document)
        parts: list[LoadedGraph] = []
        for index, turn in enumerate(self.schedule):
            key = ["graph", "schedule", index]
            parts.append(turn.build_at(key, document, settings, _seed(settings, index)))
            graph, (_, expected_edges) = parts[-1].graph, sizes[index]
            edges += graph.edge_count - expected_edges
            _check_size(document, nodes=len(graph.nodes) * len(sizes), edges=edges)
        return parts

    def _check_size_of_files(self, document: Document) -> None:
        total = 0
        for file in filter(None, (turn.file for turn in self.schedule)):
            # A file that cannot be read is reported when its graph is built.
            with suppress(InputError, OSError):
                path = document.locate(file)
                if path.is_file():  # A pipe can be read only once.
                    total += len(Source.read(path).data)
            if total > MAX_TOTAL_FILE_BYTES:
                limit = f"{MAX_TOTAL_FILE_BYTES >> 20} MiB"
                problem = f"its files together are larger than the limit of {limit}"
                raise document.error(["graph", "schedule"], problem)


def _check_size(document: Document, nodes: int = 0, edges: float = 0) -> None:
    """Refuse a schedule if these sums over its graphs are beyond the limits."""
    for what, total, limit in (
        ("edges", edges, MAX_TOTAL_EDGES),
        ("nodes", nodes, MAX_TOTAL_NODES),
    ):
        if total > limit:
            problem = f"its graphs together have more {what} than the limit of {limit:,}"
            raise document.error(["graph", "schedule"], problem)


def _seed(settings: Settings, index: int) -> int:
    """Give each entry its own seed. The first graph is the one that a plain [graph] would give."""
    if index == 0:
        return settings.seed
    return stream(settings.seed, "schedule", index).getrandbits(63)


def _keys_of(table: object) -> set[str]:
    """Return the keys of a value that has not been checked yet, and may be no table at all."""
    return set(cast("dict[str, object]", table)) if isinstance(table, dict) else set()


SECTION = ScheduleSection
"""The registry in this folder's `__init__.py` finds the class under this name."""

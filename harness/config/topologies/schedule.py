"""`graph.schedule`: several graphs take turns, each for some rounds, and then they repeat.

    [graph]
    schedule = [{ file = "odd.txt" }, { kind = "complete", n = 7, rounds = 3 }]

A graph's *turn* is the rounds in which it is used. The run has the nodes of all these graphs. If a
graph lacks a node, that node has no edges during that graph's turn.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, cast

from pydantic import Field, model_validator

from ....node.algorithm.topology import PeriodicTopology
from ....node.randomness import stream
from ...model.graph import Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import counted, listing
from ...util.fields import Positive, Section
from ..code import CodeFiles
from ..document import Document
from ..schema import Settings
from . import TopologySection
from .fixed import FixedGraphSection


class TurnSection(FixedGraphSection):
    """One entry of a schedule: a graph, and how many rounds its turn lasts."""

    rounds: Positive = 1

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_nested_schedule(cls, table: Any) -> Any:
        if "schedule" in _keys_of(table):
            raise ValueError("a schedule cannot hold another")
        return table


class ScheduleSection(TopologySection):
    """A [graph] table with a schedule, beside which no other key is allowed.

    Pydantic makes an instance from a [graph] table that has the key `schedule`. Loading a config
    then calls `build`, which returns the union of the graphs, with a topology that gives the edges
    of each round. Writing a run's folder calls `to_stored`, which returns a table that rebuilds the
    schedule without any other file.
    """

    source_keys = ("schedule",)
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
        parts = [
            turn.build_at(["graph", "schedule", index], document, settings, _seed(settings, index))
            for index, turn in enumerate(self.schedule)
        ]
        nodes = dict.fromkeys(node for part in parts for node in part.graph.nodes)
        all_edges = Graph.of(nodes, (edge for part in parts for edge in part.graph.edges()))

        notes = [note for part in parts for note in part.notes]
        turns: list[tuple[Graph, int]] = []
        for index, (turn, part) in enumerate(zip(self.schedule, parts, strict=True)):
            turns.append((Graph.of(nodes, part.graph.edges()), turn.rounds))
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

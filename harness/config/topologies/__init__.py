"""The [graph] table of a config, with one file for each kind of topology that it can describe.

A *topology* says which edges exist in each round: those of one fixed graph, or of several graphs in
turn. `schema.py` calls `parse_graph_table` to check the table, and `load.py` then calls
`build_graph`.

Each file in this folder sets `SECTION` to a subclass of `TopologySection`. That class declares the
kind's keys, builds its `Topology`, and writes it back into the *stored config*, the copy in a run's
folder. `TOPOLOGIES` finds each `SECTION` by itself, so nothing else has to change when a file is
added.

A *source key* says where the graph comes from, such as `file` or `schedule`. A [graph] table has
exactly one source key, which selects the kind.

The `document` is the config as written, and `settings` is the same with checked types. A
`LoadedGraph` is a graph with its topology, and with notes for the user on how it was read.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ....node.algorithm.modes import MODES
from ....node.registry import Registry
from ...model.graph import Graph
from ...model.loaded_graph import LoadedGraph
from ...util.fields import Section
from ..code import CodeFiles
from ..document import Document

if TYPE_CHECKING:
    from ..schema import Settings


class TopologySection(Section):
    """A [graph] table of one kind. The fields of a subclass are the keys that it may have.

    `parse_graph_table` makes the instance, which becomes `settings.graph`. `build_graph` calls its
    `build`, and `store.py` calls its `to_stored` when a run's folder is written. `reads_files` and
    `source_key` are for messages to the user.
    """

    source_keys: ClassVar[tuple[str, ...]]
    """The keys that select this kind."""
    graph_lists: ClassVar[Mapping[str, type[Section]]] = {}
    """The keys that hold a list of graphs, each with the class of an entry. In Python, an entry of
    such a list may also be a networkx graph or a matrix."""

    @abstractmethod
    def build(self, document: Document, settings: "Settings") -> LoadedGraph:
        """Return the graph, with a `changing_topology` unless it is fixed. Raises InputError."""

    @abstractmethod
    def to_stored(self, loaded_graph: LoadedGraph, code_files: CodeFiles) -> dict[str, Any] | Graph:
        """Return a [graph] table that rebuilds this topology, or a graph to list edge by edge.

        A stored config must stand alone, so the table may name no file except through `code_files`.
        That object collects the user's Python files, which are copied into the run's folder.
        """

    @property
    def reads_files(self) -> bool:
        """Whether a graph comes from a file, so that the user should see how it was read."""
        return False

    @property
    def source_key(self) -> str:
        """The source key that this table has."""
        return self.only_one_of(self.source_keys)


TOPOLOGIES: Registry[type[TopologySection]] = Registry(__name__, "SECTION")


def graph_source_keys() -> list[str]:
    """Return the source keys of all kinds."""
    return [key for kind in TOPOLOGIES.values() for key in kind.source_keys]


def graph_keys() -> list[str]:
    """Return every key that some kind allows under [graph]."""
    return list(dict.fromkeys(key for kind in TOPOLOGIES.values() for key in kind.model_fields))


def graph_lists() -> dict[str, type[Section]]:
    """Return the `graph_lists` of all kinds."""
    return {key: entry for kind in TOPOLOGIES.values() for key, entry in kind.graph_lists.items()}


def parse_graph_table(value: object) -> TopologySection:
    """Check a [graph] table as the kind that its source key selects. Raises ValueError."""
    usual_kind = TOPOLOGIES["fixed"]
    if not isinstance(value, dict):
        return usual_kind.model_validate(value)  # This raises the error for a wrong type.
    table = cast("dict[str, Any]", value)
    if any(item is None for item in table.values()):  # In Python, None leaves a key out.
        known = graph_keys()
        table = {key: item for key, item in table.items() if item is not None or key not in known}

    given = [key for key in graph_source_keys() if key in table]
    if len(given) > 1:
        choices = ", ".join(graph_source_keys())
        raise ValueError(f"needs exactly one of {choices}; it has {' and '.join(given)}")
    for kind in TOPOLOGIES.values():
        if given and given[0] in kind.source_keys:
            return kind.model_validate(table)
    return usual_kind.model_validate(table)  # This names a misspelt key, or else the missing one.


def build_graph(document: Document, settings: "Settings") -> LoadedGraph:
    """Build what the config's [graph] table describes. Raises InputError."""
    loaded_graph = settings.graph.build(document, settings)
    if not loaded_graph.topology.is_fixed and not settings.timing.mode_type.lockstep:
        modes = " or ".join(repr(name) for name, mode in MODES.items() if mode.lockstep)
        raise document.error(
            ["graph", settings.graph.source_key],
            f"needs timing.mode = {modes}, in which all nodes are in the same round",
        )
    if len(loaded_graph.graph.nodes) < 2:
        raise document.error(["graph", "edges"], "a graph needs at least 2 nodes")
    return replace(loaded_graph, notes=(*document.notes, *loaded_graph.notes))

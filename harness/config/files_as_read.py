"""Reads the graph files and the files of inputs that a config names, and remembers the results.

A *sweep* builds many configs, perhaps over weeks and with several versions of iabc, and all must
get the same graph and inputs from a file. So its config is a `SweepDocument`, whose `FilesAsRead`
reads each file only once, and is stored in the sweep's folder. `topologies/fixed.py` and
`inputs.py` read their files through `files_of`, which for any other config just reads the file.

A `Document` is a config as the user wrote it. `Choices` are the user's options for reading one
file, such as its format. A `Source` is a file's content with those options. A `LoadedGraph` is a
graph with notes on how it was read.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

from ...node.state import State
from ..formats.choices import Choices
from ..formats.read_inputs import read_inputs
from ..formats.source import Source
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError
from .code import PinnedDocument
from .document import Document

GraphReader = Callable[[Source], LoadedGraph]
InputsReader = Callable[[Source, Graph, Sequence[str]], dict[str, State]]
"""Its last argument lists the honest nodes."""


class InputsAsRead(NamedTuple):
    """What a file of inputs gave."""

    nodes: Sequence[str] | None
    """The node of each value. None if the values go to whichever nodes are honest, in turn."""
    values: Sequence[State]
    notes: Sequence[str]


def read_graph_source(source: Source) -> LoadedGraph:
    from ..formats.read_graph import read_source  # Imported late, because it loads NumPy.

    return read_source(source)


@dataclass
class FilesAsRead:
    """The graphs and inputs that have been read so far, by the file and the options for it.

    Call `graph` or `inputs_by_node`. They read a new file with `graph_reader` or `inputs_reader`.
    The code that resumes a sweep of an older version replaces those two functions.
    """

    graphs: dict[str, LoadedGraph] = field(default_factory=dict[str, LoadedGraph])
    inputs: dict[str, InputsAsRead] = field(default_factory=dict[str, InputsAsRead])
    graph_reader: GraphReader = read_graph_source
    inputs_reader: InputsReader = read_inputs
    _refusals: dict[str, str] = field(default_factory=dict[str, str])

    def graph(self, document: Document, file: str, choices: Choices) -> LoadedGraph:
        """Return the graph in a file that the document names. Raises InputError."""
        key = _key(file, choices)
        if key not in self.graphs and key not in self._refusals:
            try:
                self.graphs[key] = self.graph_reader(Source.read(document.locate(file), choices))
            except InputError as error:
                self._refusals[key] = str(error)
        if key not in self.graphs:
            raise InputError(self._refusals[key])
        return self.graphs[key]

    def inputs_by_node(
        self, document: Document, file: str, choices: Choices, graph: Graph, honest: Sequence[str]
    ) -> tuple[dict[str, State], Sequence[str]]:
        """Return the inputs in a file, and notes on how it was read. Raises InputError."""
        names_hash = hashlib.sha256("\n".join(graph.nodes).encode()).hexdigest()
        key = f"{_key(file, choices)} for the nodes {names_hash}"
        known = self.inputs.get(key)
        if known and known.nodes is not None:
            return dict(zip(known.nodes, known.values, strict=True)), known.notes
        if known and len(known.values) == len(honest):
            return dict(zip(honest, known.values, strict=True)), known.notes

        source = Source.read(document.locate(file), choices)
        given = self.inputs_reader(source, graph, honest)
        notes = list(source.notes)
        if isinstance(document, SweepDocument) and not known:
            known = InputsAsRead(list(given), list(given.values()), notes)
            if self._go_to_honest_nodes(given, source, graph, honest):
                note = f"{source.path}: names no nodes, so its values go to the honest ones in turn"
                notes = [note]  # The reader's note names nodes, which differ from run to run.
                known = known._replace(nodes=None, notes=notes)
            self.inputs[key] = known
        return given, notes

    def _go_to_honest_nodes(
        self, given: dict[str, State], source: Source, graph: Graph, honest: Sequence[str]
    ) -> bool:
        """Detect values that name no nodes, and are too few if every node is honest."""
        if list(given) != list(honest) or len(honest) == len(graph.nodes):
            return False
        try:
            self.inputs_reader(replace(source), graph, graph.nodes)
        except InputError:
            return True
        return False


@dataclass(frozen=True)
class SweepDocument(PinnedDocument):
    """A config that carries the graphs and inputs of its files. Its base adds the user's code."""

    files: FilesAsRead = field(default_factory=FilesAsRead)


def files_of(document: Document) -> FilesAsRead:
    """Return the object through which this config's graph files and inputs must be read."""
    return document.files if isinstance(document, SweepDocument) else FilesAsRead()


def _key(file: str, choices: Choices) -> str:
    """Return the file's name with the options that were given. Sweeps store this text."""
    defaults = asdict(Choices(as_keys=True))
    given = {name: value for name, value in asdict(choices).items() if value != defaults[name]}
    return json.dumps({"file": file, **given}, sort_keys=True)

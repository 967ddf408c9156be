"""Keeps in a sweep's folder the graphs and the inputs that the config's files gave.

A *sweep* is a series of runs that can be stopped and resumed. An *input* is the value with which a
node starts. A later version of iabc may read a file differently, or refuse it. So when a sweep
begins, `ledger.py` stores what was read with `write_files_as_read`. When the sweep is resumed,
`ledger.py` gets it back with `load_files_as_read`.

A `FilesAsRead` holds what was read: a `LoadedGraph` for each graph file, and an `InputsAsRead` for
each file of inputs. A `LoadedGraph` is a graph together with facts about the file that it is from.

The classes here only define the stored JSON. Their `notes` are the warnings from reading a file.
"""

from pathlib import Path

from ....node.runtime.disk import replace
from ...config.files_as_read import FilesAsRead, InputsAsRead
from ...model.graph import Graph
from ...model.loaded_graph import LoadedGraph
from ...results import stored
from ...util.errors import InputError
from ...util.fields import FIRST_FORMAT, Record
from ...util.names import printable

FILES_AS_READ = "files-as-read.json"


class _StoredGraph(Record):
    """The fields of a `LoadedGraph` on which a run or its warnings depend."""

    nodes: list[str]
    edges: list[tuple[str, str]]
    directed: bool
    origin: str
    """The file's path and format, as the user is shown them."""
    notes: list[str]
    ids: list[str]
    """The ids in the file of those nodes that are named by their labels instead."""


class _StoredInputs(Record):
    """What one file of inputs gave.

    `nodes` has the node of each value. It is None if the file names no nodes. The values then go to
    the honest nodes, in order.
    """

    nodes: list[str] | None
    values: list[float | tuple[float, ...]]
    notes: list[str]


class _StoredFiles(Record):
    """The content of files-as-read.json. Each key is a file's name with its reading options."""

    format: int = FIRST_FORMAT
    graphs: dict[str, _StoredGraph]
    inputs: dict[str, _StoredInputs]


def write_files_as_read(folder: Path, files: FilesAsRead) -> None:
    graphs = {
        key: _StoredGraph(
            nodes=list(loaded.graph.nodes),
            edges=list(loaded.graph.links()),
            directed=loaded.graph.directed,
            origin=printable(loaded.origin),
            notes=list(map(printable, loaded.notes)),
            ids=sorted(loaded.ids),
        )
        for key, loaded in files.graphs.items()
    }
    inputs = {
        key: _StoredInputs(
            nodes=list(read.nodes) if read.nodes else None,
            values=list(read.values),
            notes=list(map(printable, read.notes)),
        )
        for key, read in files.inputs.items()
    }
    content = _StoredFiles(graphs=graphs, inputs=inputs)
    replace(folder / FILES_AS_READ, content.model_dump_json() + "\n")


def load_files_as_read(folder: Path) -> FilesAsRead:
    """Return what the sweep read when it began. Raises InputError if that file is damaged."""
    path = folder / FILES_AS_READ
    content, files = stored.read_json(path, _StoredFiles), FilesAsRead()
    for key, read in content.graphs.items():
        files.graphs[key] = LoadedGraph(
            Graph.of(read.nodes, read.edges, directed=read.directed),
            read.origin,
            tuple(read.notes),
            ids=frozenset(read.ids),
        )
    for key, inputs in content.inputs.items():
        if inputs.nodes is not None and len(inputs.nodes) != len(inputs.values):
            raise InputError(f"{path}: is not as iabc wrote it; a node lacks its input")
        files.inputs[key] = InputsAsRead(inputs.nodes, inputs.values, inputs.notes)
    return files

"""Keeps in a sweep's folder the graphs and the inputs that the config's files gave.

A later version of iabc may read a file otherwise, or refuse it. So a sweep that names such files
stores what it read when it begins, and uses that whenever it is resumed. `ledger.py` calls
`write_files_as_read` and `load_files_as_read`.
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
    notes: list[str]
    ids: list[str]


class _StoredInputs(Record):
    """The fields of `InputsAsRead`."""

    nodes: list[str] | None
    values: list[float | tuple[float, ...]]
    notes: list[str]


class _StoredFiles(Record):
    """The content of files-as-read.json. A key has a file's name and the options for it."""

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

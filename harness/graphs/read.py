"""Reads a graph file. Its content decides the format; its suffix helps where that is unclear."""

import re
from collections.abc import Callable
from pathlib import Path

from ..files.choices import Choices
from ..files.source import Source
from ..files.table import read_table
from .draft import Draft, Reading
from .formats.dot import read_dot
from .formats.edge_list import TITLES, read_edge_list
from .formats.gml import read_gml
from .formats.graphml import read_graphml
from .formats.matrix import BINARY_MARKS, read_binary_matrix, read_matrix
from .formats.node_link import read_node_link

_COMMENTS = r"(?:\s+|(?:#|//).*|/\*(?s:.*?)\*/)*+"
_READERS: list[tuple[Callable[[Source], Draft], str, set[str]]] = [
    (read_graphml, r"\s*<(\?xml|!|\w*:?graphml|gexf)", {".graphml", ".xml"}),
    (read_node_link, r'\s*(\{\s*"|\[\s*[\[{"])', {".json"}),
    (read_gml, _COMMENTS + r"((creator|version)\s.*\s+)*+graph\s*\[", {".gml"}),
    (read_dot, _COMMENTS + r'(strict\s+)?(di)?graph\s*("[^"]*"|[\w.]+)?\s*\{', {".dot", ".gv"}),
]
_UNSUPPORTED = {r"%%MatrixMarket": "Matrix Market", r"\*(vertices|network)": "Pajek"}
_NETWORKX_ADJACENCY_LIST = r"#.*\n# GMT "


def read_graph(path: Path, choices: Choices) -> Reading:
    """Raises InputError."""
    return draft_of(Source.read(path)).finish(choices.directed, choices.transpose)


def draft_of(source: Source) -> Draft:
    if source.data.startswith(BINARY_MARKS):
        return read_binary_matrix(source)
    for read, opening, _ in _READERS:
        if re.match(opening, source.text, re.IGNORECASE):
            return read(source)
    suffix = source.path.suffix.lower()
    for read, _, suffixes in _READERS:
        if suffix in suffixes:
            return read(source)
    for opening, format in _UNSUPPORTED.items():
        if re.match(rf"\s*{opening}", source.text, re.IGNORECASE):
            raise source.error(f"{format} files are not read; save it as an edge list or GraphML")
    if suffix == ".adjlist" or re.match(_NETWORKX_ADJACENCY_LIST, source.text):
        raise source.error("adjacency lists are not read; save it as an edge list or GraphML")
    table = read_table(source)
    header = table.take_header(TITLES)
    return (None if header else read_matrix(table)) or read_edge_list(table, header)

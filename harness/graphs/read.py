"""Reads a graph file."""

from pathlib import Path

from ..files.source import Source
from ..files.table import read_table
from .draft import Reading
from .edge_list import TITLES, read_edge_list


def read_graph(path: Path, *, directed: bool | None = None, transpose: bool = False) -> Reading:
    table = read_table(Source.read(path))
    return read_edge_list(table, table.take_header(TITLES)).finish(directed, transpose)

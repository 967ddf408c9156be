"""Writes a graph to a file, in the format that the file's suffix names.

`iabc check --repair` adds edges to a graph until it meets the paper's condition. That command first
calls `writer_for`, to refuse an unknown suffix early, and later saves the result with
`write_graph`.

A file lists *links*, which `Graph.links` gives. In a directed graph, a link is one edge. In an
undirected graph, a link stands for two opposite edges, and `Graph.edges` gives both.
"""

import csv
import io
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..model.graph import Graph, networkx
from ..util.errors import InputError
from ..util.files import create
from ..util.names import to_cell
from .read_graph import read_source
from .source import Source

GraphWriter = Callable[[Graph], str]
"""A function that returns the text of a graph file."""


def write_graph(graph: Graph, path: Path) -> None:
    """Write the graph to a new file. An existing file is never overwritten.

    Raises InputError, and writes nothing, if the file would be read back as another graph.
    """
    text = writer_for(path)(graph)
    if not _reads_back_as(graph, Source(path, text.encode())):
        raise InputError(f"{path}: this format cannot hold the graph's names; choose .json")
    create(path, text)


def writer_for(path: Path) -> GraphWriter:
    """Return the writer for the path's suffix. Raises InputError if there is none."""
    if writer := _WRITER_BY_SUFFIX.get(path.suffix.lower()):
        return writer
    suffixes = " ".join(suffix for suffix in _WRITER_BY_SUFFIX if suffix)
    raise InputError(f"{path}: end the name in one of {suffixes}")


def _reads_back_as(graph: Graph, written: Source) -> bool:
    try:
        reread = read_source(written).graph
    except InputError:
        return False
    return set(reread.nodes) == set(graph.nodes) and set(reread.edges()) == set(graph.edges())


def _to_csv(graph: Graph, delimiter: str = ",") -> str:
    """Return a row for each link. An undirected graph gets the column `type`, as in Gephi."""
    names_are_plain = all(re.fullmatch(r"\w[\w .-]*", node) for node in graph.nodes)
    quoting = csv.QUOTE_MINIMAL if names_are_plain else csv.QUOTE_ALL
    type_title, type_cell = ([], []) if graph.directed else (["type"], ["Undirected"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerow(["source", "target", *type_title])
    for sender, receiver in graph.links():
        writer.writerow([to_cell(sender), to_cell(receiver), *type_cell])
    return text.getvalue()


def _to_edge_list(graph: Graph) -> str:
    """Return a line for each link. The header is a comment, so that networkx skips it."""
    if any("#" in node for node in graph.nodes):
        return ""  # networkx would cut the line at "#". `write_graph` refuses the empty text.
    delimiter = "\t" if any(" " in node for node in graph.nodes) else " "
    kind = "Directed" if graph.directed else "Undirected"
    rows = [("# source", "target"), *graph.links()]
    return f"# {kind} graph\n" + "".join(f"{delimiter.join(row)}\n" for row in rows)


def _to_dot(graph: Graph) -> str:
    keyword, arrow = ("digraph", "->") if graph.directed else ("graph", "--")
    quoted = {node: '"' + node.replace('"', '\\"') + '"' for node in graph.nodes}
    links = [f"{quoted[sender]} {arrow} {quoted[receiver]}" for sender, receiver in graph.links()]
    body = "".join(f"  {statement};\n" for statement in [*quoted.values(), *links])
    return f"{keyword} {{\n{body}}}\n"


def _to_node_link_json(graph: Graph) -> str:
    document = {
        "directed": graph.directed,
        "multigraph": False,
        "nodes": [{"id": node} for node in graph.nodes],
        "edges": [{"source": sender, "target": receiver} for sender, receiver in graph.links()],
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _with_networkx(function_name: str, graph: Graph) -> str:
    lines: Any = getattr(networkx(), function_name)(graph.to_networkx())
    return "\n".join(lines) + "\n"


_WRITER_BY_SUFFIX: dict[str, GraphWriter] = {
    ".csv": _to_csv,
    ".tsv": partial(_to_csv, delimiter="\t"),
    **dict.fromkeys([".edges", ".edgelist", ".txt", ""], _to_edge_list),
    ".graphml": partial(_with_networkx, "generate_graphml"),
    ".gml": partial(_with_networkx, "generate_gml"),
    ".gexf": partial(_with_networkx, "generate_gexf"),
    ".net": partial(_with_networkx, "generate_pajek"),
    **dict.fromkeys([".dot", ".gv"], _to_dot),
    ".json": _to_node_link_json,
}

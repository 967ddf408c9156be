"""Writes a graph in the format that a file's suffix names."""

import csv
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..model.graph import Graph, networkx
from ..util.errors import InputError
from ..util.files import create
from ..util.names import to_cell
from .read_graph import read_source
from .source import Source


def write_graph(graph: Graph, path: Path) -> None:
    """Never overwrites, and writes nothing that would read back as another graph."""
    text = writer_for(path)(graph)
    try:
        again = read_source(Source(path, text.encode())).graph
    except InputError:
        again = None
    if not again or (set(again.nodes), set(again.edges())) != ({*graph.nodes}, {*graph.edges()}):
        raise InputError(f"{path}: this format cannot hold the graph's names; choose .json")
    create(path, text)


def writer_for(path: Path) -> Callable[[Graph], str]:
    if writer := _WRITERS.get(path.suffix.lower()):
        return writer
    raise InputError(f"{path}: end the name in one of {' '.join(filter(None, _WRITERS))}")


def _table(graph: Graph, delimiter: str = ",") -> str:
    text, kind = io.StringIO(), [] if graph.directed else ["Undirected"]
    plain = all(re.fullmatch(r"\w[\w .-]*", node) for node in graph.nodes)
    quoting = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerow(["source", "target", *(["type"] if kind else [])])
    writer.writerows([to_cell(i), to_cell(j), *kind] for i, j in graph.links())
    return text.getvalue()


def _plain(graph: Graph) -> str:
    """The header is a comment, as networkx would take it for an edge."""
    gap = "\t" if any(" " in node for node in graph.nodes) else " "
    kind = "Directed" if graph.directed else "Undirected"
    pairs = [("# source", "target"), *graph.links()]
    if any("#" in node for node in graph.nodes):
        return ""  # networkx would cut the line there.
    return f"# {kind} graph\n" + "".join(f"{i}{gap}{j}\n" for i, j in pairs)


def _dot(graph: Graph) -> str:
    kind, arrow = ("digraph", "->") if graph.directed else ("graph", "--")
    quoted = {node: '"' + node.replace('"', '\\"') + '"' for node in graph.nodes}
    lines = [*quoted.values(), *(f"{quoted[i]} {arrow} {quoted[j]}" for i, j in graph.links())]
    return f"{kind} {{\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _node_link(graph: Graph) -> str:
    document = {
        "directed": graph.directed,
        "multigraph": False,
        "nodes": [{"id": node} for node in graph.nodes],
        "edges": [{"source": i, "target": j} for i, j in graph.links()],
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _by_networkx(generate: str, graph: Graph) -> str:
    lines: Any = getattr(networkx(), generate)(graph.to_networkx())
    return "\n".join(lines) + "\n"


_WRITERS: dict[str, Callable[[Graph], str]] = {
    ".csv": _table,
    ".tsv": lambda graph: _table(graph, "\t"),
    **dict.fromkeys([".edges", ".edgelist", ".txt", ""], _plain),
    ".graphml": lambda graph: _by_networkx("generate_graphml", graph),
    ".gml": lambda graph: _by_networkx("generate_gml", graph),
    ".gexf": lambda graph: _by_networkx("generate_gexf", graph),
    ".net": lambda graph: _by_networkx("generate_pajek", graph),
    **dict.fromkeys([".dot", ".gv"], _dot),
    ".json": _node_link,
}

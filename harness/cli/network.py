"""The argument GRAPH_OR_CONFIG, the options that say how to read it, and attacks on it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .output import say_aside

if TYPE_CHECKING:
    from ..config.document import Document
    from ..model.graph import Graph
    from ..model.loaded_graph import LoadedGraph

GraphOrConfig = Annotated[
    Path, typer.Argument(metavar="GRAPH_OR_CONFIG", help="A graph file, or a .toml config.")
]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help="Such as edgelist, adjlist or matrix."),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns", metavar="SENDER,RECEIVER[,WEIGHT]", help="Titles, or places counted from 1."
    ),
]
Variable = Annotated[
    str | None,
    typer.Option("--variable", metavar="NAME", help="The variable or sheet that holds the graph."),
]
NoLink = Annotated[
    str | None,
    typer.Option("--no-link", metavar="VALUE", help="The entry or weight that means no link."),
]
Directed = Annotated[
    bool | None, typer.Option("--directed/--undirected", help="Override what the file says.")
]
Transpose = Annotated[
    bool, typer.Option("--transpose", help="Reverse every edge: the column sends to the row.")
]


def read_network(
    file: Path,
    format: str | None,
    columns: str | None,
    variable: str | None,
    no_link: str | None,
    directed: bool | None,
    transpose: bool,
) -> "tuple[LoadedGraph, Document | None]":
    """The graph, and the config if `file` is one. Prints the notes, and runs no user's code."""
    from ..formats.choices import Choices
    from ..formats.read_graph import read_graph

    listed = None if columns is None else [column.strip() for column in columns.split(",")]
    choices = Choices(format, listed, variable, no_link, directed, transpose)
    if file.suffix.lower() == ".toml":
        from ..config.document import Document
        from ..config.graph import build_graph

        flags = vars(choices) | {"transpose": transpose or None, "as_keys": None}
        given = {f"graph.{key}": value for key, value in flags.items() if value is not None}
        document = Document.read(file).override(given)
        reading = build_graph(document, document.settings())
    else:
        reading, document = read_graph(file, choices), None
    for note in reading.notes:
        say_aside("note", note)
    return reading, document


def write_attack(
    attack: Callable[[], dict[str, Any]], header: str, graph: "Graph", path: Path
) -> str:
    """Returns what became of it, in words."""
    from ..config.store import to_toml
    from ..util.errors import InputError
    from ..util.files import create

    try:
        tables = attack()
    except InputError as why:
        say_aside("warning", str(why))
        return f"not written; {why}"
    del tables["graph"]
    create(path, header + to_toml(tables, graph))
    return f"written to {path}"

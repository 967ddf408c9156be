"""What `iabc check` and `iabc worst` share: reading GRAPH_OR_CONFIG, and writing an attack on it.

That argument is a graph file, or a config whose [graph] table is used. The aliases below declare it
for Typer, together with the options that say how to read a graph file. A command uses the aliases
as the types of its parameters, and passes their values to `read_graph_or_config`.

An *attack* is a config for `iabc run` in which the faulty nodes delay or prevent agreement. A
command calls `write_attack` if the user gives `--attack`.

The modules that read graphs are slow to import, so they are imported only when a command runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .output import say_aside

if TYPE_CHECKING:
    from ..config.document import Document
    from ..config.schema import Settings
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


@dataclass(frozen=True)
class ConfigFile:
    """The config that a graph came from, so that a command can take defaults such as f from it.

    `read_graph_or_config` makes it, and a command calls `settings` for the config's values. A
    config can name a user's Python files, but none of that code has been run.
    """

    document: "Document"
    """The config as it was read, before its values are checked."""

    def settings(self) -> "Settings":
        """Check the config's values, and return them. Raises InputError."""
        from ..config.parse import parse_settings

        return parse_settings(self.document)


def read_graph_or_config(
    file: Path,
    format: str | None,
    columns: str | None,
    variable: str | None,
    no_link: str | None,
    directed: bool | None,
    transpose: bool,
) -> "tuple[LoadedGraph, ConfigFile | None]":
    """Return the graph, and the config if `file` is a config.

    This also prints notes on how the graph was read. For a config, each option that is given
    overrides the key of the same name under [graph]. Raises InputError.
    """
    from ..formats.choices import Choices
    from ..formats.read_graph import read_graph

    column_list = None if columns is None else [column.strip() for column in columns.split(",")]
    if file.suffix.lower() == ".toml":
        from ..config.parse import read_config
        from ..config.topologies import build_graph

        options = {
            "graph.format": format,
            "graph.columns": column_list,
            "graph.variable": variable,
            "graph.no_link": no_link,
            "graph.directed": directed,
            "graph.transpose": True if transpose else None,
        }
        given = {key: value for key, value in options.items() if value is not None}
        config = ConfigFile(read_config(file, given))
        loaded_graph = build_graph(config.document, config.settings())
    else:
        config = None
        choices = Choices(format, column_list, variable, no_link, directed, transpose)
        loaded_graph = read_graph(file, choices)
    for note in loaded_graph.notes:
        say_aside("note", note)
    return loaded_graph, config


def write_attack(
    make_attack: Callable[[], dict[str, Any]], header: str, graph: "Graph", path: Path
) -> str:
    """Write the config that `make_attack` returns to the new file `path`.

    The file starts with the comment `header`, and its [graph] table is written from `graph`.

    Returns a line for the command's summary. If `make_attack` raises InputError, nothing is
    written, and the line says why.
    """
    from ..config.store import to_toml
    from ..util.errors import InputError
    from ..util.files import create

    try:
        tables = make_attack()
    except InputError as why:
        say_aside("warning", str(why))
        return f"not written; {why}"
    del tables["graph"]  # `to_toml` writes this table from `graph`, in far fewer lines.
    create(path, header + to_toml(tables, graph))
    return f"written to {path}"

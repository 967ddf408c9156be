"""`iabc check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .live import live
from .network import (
    Columns,
    Directed,
    Format,
    GraphOrConfig,
    NoLink,
    Transpose,
    Variable,
    read_network,
    write_attack,
)
from .options import AsJson
from .output import reporting, say, say_json, say_verdict
from .status import Status

if TYPE_CHECKING:
    from ..condition.robustness import Robustness


def check(
    file: GraphOrConfig,
    f: Annotated[
        int | None,
        typer.Option("-f", metavar="N", help="Faults to tolerate [default: the config's, or 1]."),
    ] = None,
    max_f: Annotated[bool, typer.Option("--max-f", help="Find the largest f tolerated.")] = False,
    asynchronous: Annotated[
        bool, typer.Option("--asynchronous", help="Use the condition of Section 7.")
    ] = False,
    adversary: Annotated[
        str,
        typer.Option(metavar="byzantine|malicious", help="A malicious liar broadcasts one value."),
    ] = "byzantine",
    local: Annotated[
        bool, typer.Option("--local", help="Up to f liars among each honest node's in-neighbours.")
    ] = False,
    robustness: Annotated[
        bool, typer.Option("--robustness", help="Find the largest r, and the largest s for it.")
    ] = False,
    format: Format = None,
    columns: Columns = None,
    variable: Variable = None,
    no_link: NoLink = None,
    directed: Directed = None,
    transpose: Transpose = False,
    attack: Annotated[
        Path | None, typer.Option(metavar="CONFIG_OUT", help="Write a config that never agrees.")
    ] = None,
    repair: Annotated[
        Path | None, typer.Option(metavar="GRAPH_OUT", help="Add edges until it holds.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="Then give up.")] = 60,
    as_json: AsJson = False,
) -> None:
    """Decide whether a network can tolerate f faults."""
    with reporting(as_json):
        from dataclasses import asdict

        from ..condition.attack import header
        from ..condition.check import Asked, check_graph
        from ..condition.words import details, headline
        from ..errors import InputError
        from ..files.output import require_new
        from ..graphs.write import write_graph, writer_for

        if attack and repair and attack.resolve() == repair.resolve():
            raise InputError(f"{attack}: --attack and --repair each need a file of their own")
        for out in filter(None, (attack, repair)):
            require_new(out)
        if repair:
            writer_for(repair)
        reading, config = read_network(
            file, format, columns, variable, no_link, directed, transpose
        )
        graph = reading.graph
        if config:
            settings = config.settings()
            f, asynchronous = settings.f if f is None else f, asynchronous or settings.asynchronous
        if f is None and max_f and (attack or repair):
            raise InputError("beside --max-f, say with -f which f to attack or to repair for")
        asked = Asked(
            f, asynchronous, adversary, local, max_f, bool(repair), robustness, time_limit
        )
        with live(lambda: "checking"):
            found = check_graph(graph, asked)
            lines = list(details(found, graph.directed, asked))
        written: dict[str, str] = {}
        if attack:
            written["attack"] = write_attack(
                found.attack, header(adversary == "malicious"), graph, attack
            )
        if repair and found.repair:
            write_graph(graph.with_links(found.repair.added), repair)
            written["repaired"] = f"written to {repair}"

    status = Status.NO_ANSWER if found.unanswered else Status.YES if found else Status.NO
    if as_json:
        for label, text in reading.details():
            say(f"{label} {text}", err=True)
        keys = ("verdict", "f", "asynchronous", "nodes", "edges", "reason", "unanswered")
        say_json(
            {key: getattr(found, key) for key in keys}
            | {"witness": found.witness and asdict(found.witness)}
            | {"adversary": adversary, "local": local, "remark": found.remark or None}
            | (_as_json(found.robustness) if found.robustness else {})
            | ({"max_f": found.max_f} if max_f else {})
            | ({"repair": found.repair and asdict(found.repair)} if repair else {})
            | {"read": reading.origin, "notes": reading.notes, **written}
            | {"first_edges": reading.first_edges, "unread": reading.unread}
        )
    else:
        say_verdict(headline(found), status, [*reading.details(), *lines, *written.items()])
    raise typer.Exit(status)


def _as_json(found: "Robustness[str]") -> dict[str, Any]:
    bounds = {"r": vars(found.r_bounds), "s": found.s_bounds and vars(found.s_bounds)}
    return {"robustness": {"r": found.r, "s": found.s}, "robustness_bounds": bounds}

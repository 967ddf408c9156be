"""`iabc check`."""

from pathlib import Path
from typing import Annotated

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
        from ..analysis.condition.witness_attack import attack_header
        from ..formats.write_graph import write_graph, writer_for
        from ..util.errors import InputError
        from ..util.files import require_new
        from ..workflows.check import CheckOptions
        from .verdicts import of_a_graph, of_a_schedule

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
        asked = CheckOptions(
            f, asynchronous, adversary, local, max_f, bool(repair), robustness, time_limit
        )
        if reading.turns and (attack or repair or asynchronous):
            raise InputError("--attack, --repair and --asynchronous are not for a schedule")
        with live(lambda: "checking"):
            answer = (of_a_schedule if reading.turns else of_a_graph)(reading, asked)
        written: dict[str, str] = {}
        for found in answer.checks:
            if attack:
                words = attack_header(adversary == "malicious")
                written["attack"] = write_attack(found.attack, words, graph, attack)
            if repair and found.repair:
                write_graph(graph.with_links(found.repair.added), repair)
                written["repaired"] = f"written to {repair}"

    if as_json:
        for label, text in reading.details():
            say(f"{label} {text}", err=True)
        say_json(
            answer.keys
            | {"read": reading.origin, "notes": reading.notes, **written}
            | {"first_edges": reading.first_edges, "unread": reading.unread}
        )
    else:
        lines = [*reading.details(), *answer.lines, *written.items()]
        say_verdict(answer.headline, answer.status, lines)
    raise typer.Exit(answer.status)

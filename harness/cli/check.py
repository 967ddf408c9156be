"""The command `iabc check`, which decides whether a graph tolerates f faults.

`app.py` registers the function `check` as the command, and Typer makes its parameters into options.
`graph_argument.py` reads the graph. `check_answer.py` checks the paper's condition on it, and puts
the answer into words. This file prints the answer, and writes two optional files:

- `--attack` asks for a config in which the faulty nodes prevent agreement, if the condition fails.
- `--repair` asks for a copy of the graph with edges added, so that the condition holds.

A config may give a *schedule*, which is several graphs that are used in turn. The graph's
`topology` is then not *fixed*.

A *liar* is a faulty node. In the paper's *Byzantine* model, it may send each neighbour a different
value. In the *malicious* model, it must send the same value to all. `--robustness` measures the
(r, s)-robustness of LeBlanc and others. Section 7 is the paper's section on asynchronous networks.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .graph_argument import (
    Columns,
    Directed,
    Format,
    GraphOrConfig,
    NoLink,
    Transpose,
    Variable,
    read_graph_or_config,
    write_attack,
)
from .live import live
from .options import AsJson
from .output import reporting, say, say_json, say_verdict

if TYPE_CHECKING:
    from ..model.graph import Graph
    from ..model.loaded_graph import LoadedGraph
    from ..workflows.check import Check
    from .check_answer import CheckAnswer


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
    with reporting(as_json):  # This turns an error into a message and an exit status.
        from ..util.errors import InputError
        from ..workflows.check import CheckOptions
        from .check_answer import answer_for

        _require_usable_outputs(attack, repair)
        loaded, config = read_graph_or_config(
            file, format, columns, variable, no_link, directed, transpose
        )
        if config:
            settings = config.settings()
            asynchronous = asynchronous or settings.asynchronous
            if f is None:
                f = settings.f
        if f is None and max_f and (attack or repair):
            raise InputError("with --max-f, you must also give the -f to attack or to repair for")
        if not loaded.topology.is_fixed and (attack or repair or asynchronous):
            raise InputError("--attack, --repair and --asynchronous do not work with a schedule")

        options = CheckOptions(
            f=f,
            asynchronous=asynchronous,
            adversary=adversary,
            local=local,
            max_f=max_f,
            repair=repair is not None,
            robustness=robustness,
            time_limit_s=time_limit,
        )
        with live(lambda: "checking"):
            answer = answer_for(loaded, options)
        written: dict[str, str] = {}
        if answer.check is not None:  # It is None for a schedule.
            written = _write_outputs(answer.check, loaded.graph, attack, repair)

    _print_answer(answer, loaded, written, as_json)
    raise typer.Exit(answer.status)


def _require_usable_outputs(attack: Path | None, repair: Path | None) -> None:
    """Raise InputError if an output file cannot be used. This is tested before the slow check."""
    from ..formats.write_graph import writer_for
    from ..util.errors import InputError
    from ..util.files import require_new

    if attack and repair and attack.resolve() == repair.resolve():
        raise InputError(f"{attack}: --attack and --repair each need a file of their own")
    if attack:
        require_new(attack)
    if repair:
        require_new(repair)
        writer_for(repair)  # This refuses a suffix that names no format.


def _write_outputs(
    found: "Check[str]", graph: "Graph", attack: Path | None, repair: Path | None
) -> dict[str, str]:
    """Write the files that were asked for. Return a labelled line of summary for each file."""
    from ..analysis.condition.witness_attack import attack_header
    from ..formats.write_graph import write_graph

    written: dict[str, str] = {}
    if attack:
        # The header is the comment at the top of the config.
        header = attack_header(broadcast=found.adversary == "malicious")
        written["attack"] = write_attack(found.attack, header, graph, attack)
    if repair and found.repair:
        write_graph(graph.with_links(found.repair.added), repair)
        written["repaired"] = f"written to {repair}"
    return written


def _print_answer(
    answer: "CheckAnswer", loaded: "LoadedGraph", written: dict[str, str], as_json: bool
) -> None:
    """Print the answer, together with how the graph was read and which files were written."""
    if not as_json:
        lines = [*loaded.details(), *answer.lines, *written.items()]
        say_verdict(answer.headline, answer.status, lines)
        return
    for label, text in loaded.details():
        say(f"{label} {text}", err=True)
    document = {
        **answer.document,
        "read": loaded.origin,
        "notes": loaded.notes,
        **written,
        "first_edges": loaded.first_edges,
        "unread": loaded.unread,
    }
    say_json(document)

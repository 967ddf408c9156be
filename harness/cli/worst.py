"""`iabc worst`."""

import sys
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, TextIO

import typer

from .exit import Status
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
from .output import reporting, say, say_aside, say_json, say_verdict

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ..model.loaded_graph import LoadedGraph
    from ..workflows.worst.answer import Inquiry

HEADER = """\
# An attack from `iabc worst`. Replay it with `iabc run FILE`, and on real sockets by adding
# `--set cluster.engine=tasks`.
"""


def _option(metavar: str, help: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=help)


def worst(
    file: GraphOrConfig,
    f: Annotated[int | None, _option("N", "Liars [default: the config's f, or 1].", "-f")] = None,
    epsilon: Annotated[
        float | None, _option("E", "Agreement [default: the config's, or 1e-6].")
    ] = None,
    spread: Annotated[
        float | None, _option("D", "Of the honest inputs [default: the config's, or 1].")
    ] = None,
    magnitude: Annotated[
        float | None, _option("M", "Allow for the rounding of inputs as large as this.")
    ] = None,
    keep: Annotated[
        list[str] | None, _option("faulty|inputs", "Search with the config's own only.")
    ] = None,
    asynchronous: Annotated[
        bool, typer.Option("--asynchronous", help="The adversary also orders the arrivals.")
    ] = False,
    format: Format = None,
    columns: Columns = None,
    variable: Variable = None,
    no_link: NoLink = None,
    directed: Directed = None,
    transpose: Transpose = False,
    attack: Annotated[
        Path | None, _option("CONFIG_OUT", "Write a config that replays the slowest attack.")
    ] = None,
    time_limit: Annotated[float, _option("SECONDS", "Then say what is known.")] = 60,
    seed: Annotated[
        int | None, _option("N", "Of the search [default: the config's, or 0].")
    ] = None,
    steps: Annotated[int | None, _option("N", "Stop after these, whatever the time.")] = None,
    cores: Annotated[int | None, _option("N", "How many to use [default: all].")] = None,
    as_json: AsJson = False,
) -> None:
    """Find how many rounds are enough against any attack."""
    stdout = sys.stdout
    with reporting(as_json):
        from ..util.files import require_new
        from ..workflows.worst.answer import Inquiry
        from ..workflows.worst.problem import Own, pose

        if attack:
            require_new(attack)
        reading, config = read_network(
            file, format, columns, variable, no_link, directed, transpose
        )
        notes: list[str] = []
        own = config and Own.read(config, reading.graph, notes)
        asked = f, epsilon, spread, magnitude, keep or (), asynchronous, seed
        inquiry = Inquiry(pose(reading.graph, own, *asked), time_limit, steps, cores)
        for note in (*notes, *inquiry.problem.notes):
            say_aside("note", note)
        try:
            with _watching(inquiry):
                inquiry.pursue()
        except KeyboardInterrupt:
            _conclude(inquiry, reading, attack, as_json, stdout, interrupted=True)
        _conclude(inquiry, reading, attack, as_json, stdout, interrupted=False)


def _watching(inquiry: "Inquiry") -> AbstractContextManager[None]:
    from .worst_progress import Closing

    closing = Closing(sys.stderr.encoding.lower().startswith("utf"))

    def picture(width: int) -> "RenderableType":
        from rich.text import Text

        return Text("\n".join(closing.chart(width)))

    return live(lambda: closing.update(inquiry.answer()), picture)


def _conclude(
    inquiry: "Inquiry",
    reading: "LoadedGraph",
    attack: Path | None,
    as_json: bool,
    stdout: TextIO,
    interrupted: bool,
) -> NoReturn:
    from dataclasses import asdict

    from ..reports.text import worst as words

    answer, problem = inquiry.answer(), inquiry.problem
    status = {"holds": Status.YES, "fails": Status.NO}.get(answer.verdict, Status.NO_ANSWER)
    if answer.proved is not None:
        status = Status.YES
    elif problem.uncovered or (status is Status.YES and not words.falls_back(inquiry)):
        status = Status.NO_ANSWER
    status = Status.INTERRUPTED if interrupted else status
    more: dict[str, str] = {}
    if answer.steps:
        more["repeat"] = (
            f"--seed {problem.space.seed} --steps {answer.steps} --cores {inquiry.cores}"
        )
    if attack:
        more["attack"] = write_attack(answer.attack, HEADER, reading.graph, attack)
    headline = "Interrupted. " * interrupted + words.headline(inquiry, answer)
    with redirect_stdout(stdout):
        if as_json:
            say(f"read {reading}", err=True)
            keys = ("found", "proved", "exact", "verdict", "outlasted", "liars", "low", "high")
            bound = inquiry.theorem_3
            say_json(
                {key: getattr(answer, key) for key in keys}
                | {
                    "f": problem.question.f,
                    "asynchronous": problem.question.asynchronous,
                    **asdict(problem.goal),
                }
                | {
                    "reason": words.why_proved(inquiry, answer),
                    "theorem_3": bound and asdict(bound),
                }
                | {"interrupted": interrupted, "read": reading.origin}
                | {"notes": [*reading.notes, *problem.notes], **more}
            )
        else:
            if "repeat" in more:
                more["repeat"] = f"exactly, by adding {more['repeat']}"
            lines = [*reading.details(), *words.details(inquiry, answer), *more.items()]
            say_verdict(headline, status, lines)
    raise typer.Exit(status)

"""The command `iabc worst`, which finds how many rounds are enough against any attack.

The answer has two bounds: the rounds of the slowest attack that a search has *found*, and the
rounds that are *proved* to be enough. A *liar* is a faulty node, and the *spread* is the distance
between the highest and the lowest honest state. Theorem 3 and the condition are those of the paper.

`app.py` registers the function `worst` as the command, and Typer makes its parameters into options.
`workflows/worst/` does the work, and `reports/text/worst.py` puts the answer into words. Both are
imported only when the command runs, so that `iabc --help` starts quickly. After Ctrl-C, the command
still prints what it knows.

The search and the proof advance in *steps*. A limit on the steps, unlike a limit on the time, gives
an answer that can be reproduced.
"""

import sys
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TextIO

import typer

from .exit import Status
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
from .output import reporting, say, say_aside, say_json, say_verdict

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ..model.loaded_graph import LoadedGraph
    from ..workflows.worst.answer import Worst, WorstCaseAnalysis

ATTACK_FILE_HEADER = """\
# An attack from `iabc worst`. Replay it with `iabc run FILE`, and on real sockets by adding
# `--set cluster.engine=tasks`.
"""


def _option(metavar: str, help: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=help)


def worst(
    file: GraphOrConfig,
    f: Annotated[int | None, _option("N", "Liars [default: the config's f, or 1].", "-f")] = None,
    epsilon: Annotated[
        float | None, _option("E", "How close is agreement [default: the config's, or 1e-6].")
    ] = None,
    spread: Annotated[
        float | None, _option("D", "The spread of the honest inputs [default: the config's, or 1].")
    ] = None,
    magnitude: Annotated[
        float | None, _option("M", "Allow for the rounding of inputs as large as this.")
    ] = None,
    keep: Annotated[
        list[str] | None, _option("faulty|inputs", "Try only the config's own liars or inputs.")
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
    time_limit: Annotated[float, _option("SECONDS", "When to stop and say what is known.")] = 60,
    seed: Annotated[
        int | None, _option("N", "The seed of the search [default: the config's, or 0].")
    ] = None,
    steps: Annotated[int | None, _option("N", "Stop after N steps, whatever the time.")] = None,
    cores: Annotated[int | None, _option("N", "How many cores to use [default: all].")] = None,
    as_json: AsJson = False,
) -> None:
    """Find how many rounds are enough against any attack."""
    stdout = sys.stdout  # Inside `reporting`, `sys.stdout` is redirected to standard error.
    with reporting(as_json):  # This turns an error into a message and an exit status.
        from ..util.files import require_new
        from ..workflows.worst.answer import WorstCaseAnalysis
        from ..workflows.worst.problem import ConfigFacts, WorstOptions, build_problem

        if attack:
            require_new(attack)
        loaded_graph, config_file = read_graph_or_config(
            file, format, columns, variable, no_link, directed, transpose
        )
        config = None
        if config_file:
            config = ConfigFacts.from_document(config_file.document, loaded_graph)
        options = WorstOptions(f, epsilon, spread, magnitude, keep or (), asynchronous, seed)
        problem = build_problem(loaded_graph.graph, config, options)
        analysis = WorstCaseAnalysis(problem, time_limit, steps, cores)
        for note in (*(config.notes if config else ()), *problem.notes):
            say_aside("note", note)
        try:
            with _progress_display(analysis):
                analysis.run()
        except KeyboardInterrupt:
            # Report inside this `except` clause. After Ctrl-C, `exit.py` keeps raising
            # KeyboardInterrupt everywhere else.
            _report_and_exit(analysis, loaded_graph, attack, as_json, stdout, interrupted=True)
        _report_and_exit(analysis, loaded_graph, attack, as_json, stdout, interrupted=False)


def _progress_display(analysis: "WorstCaseAnalysis") -> AbstractContextManager[None]:
    from .worst_progress import BoundsDisplay

    display = BoundsDisplay(has_unicode=sys.stderr.encoding.lower().startswith("utf"))

    def chart(width: int) -> "RenderableType":
        from rich.text import Text

        return Text("\n".join(display.chart(width)))

    return live(lambda: display.update(analysis.answer()), chart)


def _report_and_exit(
    analysis: "WorstCaseAnalysis",
    loaded_graph: "LoadedGraph",
    attack_file: Path | None,
    as_json: bool,
    stdout: TextIO,
    interrupted: bool,
) -> NoReturn:
    """Write any attack file, print the answer, and exit. `stdout` is the real standard output."""
    from ..reports.text.worst import details, headline

    answer = analysis.answer()
    status = Status.INTERRUPTED if interrupted else _exit_status(analysis, answer)
    extras: dict[str, str] = {}
    if answer.steps:
        # "repeat" has the options with which a second call would give this same answer.
        seed = analysis.problem.space.seed
        extras["repeat"] = f"--seed {seed} --steps {answer.steps} --cores {analysis.cores}"
    if attack_file:
        graph = loaded_graph.graph
        extras["attack"] = write_attack(answer.attack, ATTACK_FILE_HEADER, graph, attack_file)

    with redirect_stdout(stdout):
        if as_json:
            say(f"read {loaded_graph}", err=True)
            say_json(_as_json(analysis, answer, loaded_graph, interrupted) | extras)
        else:
            if "repeat" in extras:
                extras["repeat"] = f"exactly, by adding {extras['repeat']}"
            summary = headline(analysis, answer)
            lines = [*loaded_graph.details(), *details(analysis, answer), *extras.items()]
            say_verdict(f"Interrupted. {summary}" if interrupted else summary, status, lines)
    raise typer.Exit(status)


def _exit_status(analysis: "WorstCaseAnalysis", answer: "Worst[str]") -> Status:
    """Return YES if some number of rounds is enough, NO if no number is, and else NO_ANSWER."""
    from ..reports.text.worst import can_quote_theorem_3

    if answer.proved is not None:
        return Status.YES
    if analysis.problem.why_not_covered:  # The analysis does not apply to these settings.
        return Status.NO_ANSWER
    if answer.verdict == "fails":  # The graph fails the paper's condition.
        return Status.NO
    if answer.verdict == "holds" and can_quote_theorem_3(analysis):
        return Status.YES
    return Status.NO_ANSWER


def _as_json(
    analysis: "WorstCaseAnalysis",
    answer: "Worst[str]",
    loaded_graph: "LoadedGraph",
    interrupted: bool,
) -> dict[str, Any]:
    from dataclasses import asdict

    from ..reports.text.worst import explain_proved

    problem, theorem_3 = analysis.problem, analysis.theorem_3
    return {
        "found": answer.found,
        "proved": answer.proved,
        "exact": answer.exact,
        "verdict": answer.verdict,
        "outlasted": answer.outlasted,
        "liars": answer.liars,
        "low": answer.low,
        "high": answer.high,
        "f": problem.question.f,
        "asynchronous": problem.question.asynchronous,
        **asdict(problem.goal),
        "reason": explain_proved(analysis, answer),
        "theorem_3": asdict(theorem_3) if theorem_3 else None,
        "interrupted": interrupted,
        "read": loaded_graph.origin,
        "notes": [*loaded_graph.notes, *problem.notes],
    }

"""The commands for doing one run: `iabc init`, `iabc run` and `iabc behaviors`.

`init` writes a config to start from, `run` runs a config, and `behaviors` lists what faulty
nodes can do. A *behaviour* is one such way to misbehave. It is a dataclass whose fields are the
parameters that a config can set.

`app.py` registers the three functions as commands. Each imports its modules only when it is called,
so that `iabc --help` starts quickly.
"""

import sys
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TextIO

import typer

from .exit import Status
from .live import live
from .options import AsJson, Assignments
from .output import reporting, say, say_aside, say_json, say_verdict

if TYPE_CHECKING:
    from dataclasses import Field

    from rich.console import RenderableType

    from ...faults.behavior import Behavior
    from ..workflows.run import Run

_STATUS_OF_OUTCOME = {
    "agreed": Status.YES,
    "not-agreed": Status.NO,
    "validity-violated": Status.NO,
    "error": Status.NO_ANSWER,
    "interrupted": Status.INTERRUPTED,
}
# These lay out the list that `iabc behaviors` prints.
NAME_COLUMN_WIDTH = 14
PARAMETER_INDENT = 16


def init(file: Annotated[Path, typer.Argument(help="Where to write.")] = Path("iabc.toml")) -> None:
    """Write a commented starter config."""
    import shlex

    from ..util.files import create

    with reporting():
        create(file, (Path(__file__).parents[1] / "config/starter.toml").read_text("utf-8"))
    say(f"Wrote {file}. Run it with: iabc run {shlex.quote(str(file))}")


def run(
    config: Annotated[Path, typer.Argument(help="A TOML config, such as `iabc init` writes.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder [default: under runs/].")
    ] = None,
    as_json: AsJson = False,
    assignments: Assignments = None,
) -> None:
    """Launch a cluster and measure its rounds to agreement."""
    stdout = sys.stdout  # Inside `reporting`, `sys.stdout` is redirected to standard error.
    with reporting(as_json):  # This turns an error into a message and an exit status.
        from ..config.load import load_config
        from ..config.overrides import parse_assignments
        from ..workflows.run import Run

        loaded = load_config(config, parse_assignments(assignments or []))
        if loaded.settings.graph.reads_files:
            for label, text in loaded.loaded_graph.details():
                say(f"{label} {text}", err=True, indent=len(label) + 1)
        this_run = Run(loaded, out)
        try:
            with _progress_display(this_run):
                this_run.play_blocking()
        except KeyboardInterrupt:
            # Outside this block, `exit.py` would raise KeyboardInterrupt again during the report.
            _report_and_exit(this_run, as_json, stdout)
        _report_and_exit(this_run, as_json, stdout)


def _progress_display(this_run: "Run") -> AbstractContextManager[None]:
    """Return a context that shows the round, and a chart of how far apart the states are."""
    from .run_progress import SpreadChart

    # The experiment has the run's settings. The observer has the *spread* after each round, which
    # is the distance between the highest and the lowest honest state.
    experiment, observer = this_run.config.experiment, this_run.recorder.observer
    has_unicode = sys.stderr.encoding.lower().startswith("utf")

    def status_line() -> str:
        label = "simulated round" if experiment.is_simulated else "round"
        return f"{label} {observer.rounds_run:,}   spread {observer.spread[-1]:.3g}"

    def chart(width: int) -> "RenderableType":
        from rich.text import Text

        progress = SpreadChart(
            observer.spread, experiment.epsilon, experiment.min_rounds, experiment.max_rounds
        )
        return Text("\n".join([*progress.chart(width, has_unicode), f"  {progress.outlook()}"]))

    return live(status_line, chart)


def _report_and_exit(this_run: "Run", as_json: bool, stdout: TextIO) -> NoReturn:
    """Print the result, and exit with its status. `stdout` is the real standard output."""
    from ..reports.text.run import details, headline
    from ..workflows.worst.any_attack import any_attack

    # The recorder stores the run, and makes its result. If the run has ended already, `finish`
    # returns the existing result, and ignores "interrupted".
    result = this_run.recorder.finish("interrupted")
    status = _STATUS_OF_OUTCOME[result.outcome]
    # The recorder's own warnings were printed before the run. They come first in the result.
    already_shown = len(this_run.recorder.warnings)
    for warning in result.warnings[already_shown:]:
        say_aside("warning", warning)
    if result.error:
        say_aside("error", result.error)
    with redirect_stdout(stdout):
        if as_json:
            say_json(result.model_dump(mode="json"))
        elif result.error:
            say_verdict(headline(result), status, [("folder", str(result.folder))])
        else:
            # `any_attack` gives a line on how many rounds the worst attack could take.
            lines = details(result, any_attack(this_run.config.graph, result))
            say_verdict(headline(result), status, lines)
    raise typer.Exit(status)


def behaviors(as_json: AsJson = False) -> None:
    """List what a faulty node can do."""
    from ...faults.catalog import BEHAVIORS

    if as_json:
        say_json([_behavior_as_json(behavior) for behavior in BEHAVIORS.values()])
        return
    for name, behavior in BEHAVIORS.items():
        say(f"{name:<{NAME_COLUMN_WIDTH - 1}} {_summary(behavior)}", indent=NAME_COLUMN_WIDTH)
        for parameter in _own_parameters(behavior):
            line = f"{parameter.name}: {parameter.metadata['help']}"
            if parameter.default is not None:
                line += f" (default: {parameter.default})"
            say(" " * PARAMETER_INDENT + line, indent=PARAMETER_INDENT)
    for parameter in _shared_parameters():
        say(f"\nEach also takes {parameter.name} = {parameter.metadata['help']}.", indent=0)
    say('Your own is behavior = "FILE.py:NAME".')


def _behavior_as_json(behavior: "type[Behavior]") -> dict[str, Any]:
    from ...faults.behavior import SocketBehavior

    # "simulated" says whether the behaviour works in the simulator, which has no sockets.
    # "standalone" says whether it works in `iabc node`, which cannot see the honest nodes' states.
    return {
        "name": behavior.name,
        "summary": _summary(behavior),
        "simulated": not issubclass(behavior, SocketBehavior),
        "standalone": not behavior.needs_states,
        "parameters": [
            {"name": field.name, "default": field.default, "help": field.metadata["help"]}
            for field in [*_own_parameters(behavior), *_shared_parameters()]
        ],
    }


def _summary(behavior: "type[Behavior]") -> str:
    return (behavior.__doc__ or "").splitlines()[0]


def _shared_parameters() -> "tuple[Field[Any], ...]":
    """Return the parameters that every behaviour has."""
    from dataclasses import fields

    from ...faults.behavior import Behavior

    return fields(Behavior)


def _own_parameters(behavior: "type[Behavior]") -> "list[Field[Any]]":
    from dataclasses import fields

    shared = {parameter.name for parameter in _shared_parameters()}
    return [parameter for parameter in fields(behavior) if parameter.name not in shared]

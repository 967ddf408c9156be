"""`iabc init`, `iabc run` and `iabc behaviors`."""

import sys
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, TextIO

import typer

from .exit import Status
from .live import live
from .options import AsJson, Assignments
from .output import reporting, say, say_aside, say_json, say_verdict

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ..config.load import Config
    from ..results.recorder import Recorder

_STATUS = {
    "agreed": Status.YES,
    "not-agreed": Status.NO,
    "validity-violated": Status.NO,
    "error": Status.NO_ANSWER,
    "interrupted": Status.INTERRUPTED,
}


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
    stdout = sys.stdout
    with reporting(as_json):
        from ..config.load import load_config
        from ..config.overrides import parse_assignments
        from ..workflows.run import Run

        loaded = load_config(config, parse_assignments(assignments or []))
        sections = loaded.settings.graph.schedule or [loaded.settings.graph]
        for label, text in loaded.reading.details() if any(one.file for one in sections) else ():
            say(f"{label} {text}", err=True, indent=len(label) + 1)
        started = Run(loaded, out)
        try:
            with _watching(started.recorder, loaded):
                started.play_blocking()
        except KeyboardInterrupt:
            _conclude(started.recorder, loaded, as_json, stdout)
        _conclude(started.recorder, loaded, as_json, stdout)


def _watching(recorder: "Recorder", config: "Config") -> AbstractContextManager[None]:
    from .run_progress import Descent

    settings, observer = config.settings, recorder.observer
    blocks = sys.stderr.encoding.lower().startswith("utf")

    def progress() -> str:
        round = "simulated round" if settings.simulated else "round"
        return f"{round} {observer.rounds_run:,}   spread {observer.spread[-1]:.3g}"

    def picture(width: int) -> "RenderableType":
        from rich.text import Text

        now = Descent(observer.spread, settings.epsilon, settings.min_rounds, settings.max_rounds)
        return Text("\n".join([*now.chart(width, blocks), f"  {now.outlook()}"]))

    return live(progress, picture)


def _conclude(recorder: "Recorder", config: "Config", as_json: bool, stdout: TextIO) -> NoReturn:
    from ..reports.text.run import details, headline
    from ..workflows.worst.quick import any_attack

    result = recorder.finish("interrupted")
    status = _STATUS[result.outcome]
    for warning in result.warnings[len(recorder.warnings) :]:
        say_aside("warning", warning)
    if result.error:
        say_aside("error", result.error)
    with redirect_stdout(stdout):
        if as_json:
            say_json(result.model_dump(mode="json"))
        elif result.error:
            say_verdict(headline(result), status, [("folder", str(result.folder))])
        else:
            say_verdict(headline(result), status, details(result, any_attack(config.graph, result)))
    raise typer.Exit(status)


def behaviors(as_json: AsJson = False) -> None:
    """List what a faulty node can do."""
    from dataclasses import fields

    from ...faults.behavior import Behavior, SocketBehavior
    from ...faults.catalog import BEHAVIORS

    listed = [
        (
            name,
            (kind.__doc__ or "").splitlines()[0],
            sorted(fields(kind), key=lambda k: k.name == "rounds"),
        )
        for name, kind in BEHAVIORS.items()
    ]
    if as_json:
        return say_json(
            [
                {
                    "name": name,
                    "summary": summary,
                    "simulated": not issubclass(BEHAVIORS[name], SocketBehavior),
                    "standalone": not BEHAVIORS[name].needs_states,
                    "parameters": [
                        {"name": key.name, "default": key.default, "help": key.metadata["help"]}
                        for key in keys
                    ],
                }
                for name, summary, keys in listed
            ]
        )
    for name, summary, keys in listed:
        say(f"{name:<13} {summary}", indent=14)
        for key in keys[:-1]:
            default = "" if key.default is None else f" (default: {key.default})"
            say(f"{'':<15} {key.name}: {key.metadata['help']}{default}", indent=16)
    [shared] = fields(Behavior)
    say(f"\nEach also takes {shared.name} = {shared.metadata['help']}.", indent=0)
    return say('Your own is behavior = "FILE.py:NAME".')

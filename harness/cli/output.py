"""Where words go, and with which exit status.

Results go to standard output; progress, warnings and errors go to standard error. Everything is
printed as plain text: no node name is ever taken for markup or a control sequence.
"""

import json
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum

import typer


class Status(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130


_COLOURS = {Status.YES: "green", Status.NO: "red"}


def say(text: str, *, err: bool = False, colour: str | None = None) -> None:
    from ..files.names import printable

    stream = sys.stderr if err else sys.stdout  # Looked up now: Rich's live display replaces it.
    typer.secho(printable(text), file=stream, fg=colour, bold=bool(colour) or None)


def say_verdict(headline: str, status: Status, details: Iterable[tuple[str, str]] = ()) -> None:
    say(headline, colour=_COLOURS.get(status, "yellow"))
    details = list(details)
    width = max((len(label) for label, _ in details), default=0)
    for label, text in details:
        say(f"  {label:<{width}}  " + text.replace("\n", "\n" + " " * (width + 4)))


def say_table(lines: Sequence[Sequence[str]]) -> None:
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell + " " * (n - cell_len(cell)) for cell, n in zip(line, widths, strict=True))
        say(("  " + "  ".join(cells)).rstrip())


def say_json(document: object) -> None:
    typer.echo(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def reporting(as_json: bool = False, notes: bool = False) -> Generator[None]:
    """Around a command's work: shows warnings, and turns errors into a message and a status."""
    import logging

    from ..errors import ClusterError, InputError

    class Warnings(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say("warning: " * (record.levelno > logging.INFO) + record.getMessage(), err=True)

    log, handler = logging.getLogger("iabc"), Warnings()
    log.addHandler(handler)
    level = log.level
    log.setLevel(logging.INFO if notes else logging.WARNING)
    try:
        with redirect_stdout(sys.stderr):  # A print in a user's code must not break --json.
            yield
    except (InputError, ClusterError, KeyboardInterrupt) as error:
        message = str(error) or "interrupted"
        say(f"error: {message}", err=True)
        if as_json:
            say_json({"error": message})
        if isinstance(error, KeyboardInterrupt):
            raise typer.Exit(Status.INTERRUPTED) from None
        bad_input = isinstance(error, InputError)
        raise typer.Exit(Status.BAD_INPUT if bad_input else Status.NO_ANSWER) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def live(describe: Callable[[], str]) -> Generator[None]:
    """On a terminal, keep showing `describe()` and the time taken. Elsewhere, show nothing."""
    if not sys.stderr.isatty():
        yield
        return
    import time

    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    began, spinner = time.monotonic(), Spinner("dots")

    def render() -> Spinner:
        spinner.update(text=Text(f"{describe()}   {time.monotonic() - began:.1f} s"))
        return spinner

    with Live(console=Console(stderr=True), get_renderable=render, transient=True):
        yield


@contextmanager
def progress_bar(done: int, total: int) -> Generator[Callable[[], None]]:
    """Gives the function that counts one more. It shows on a terminal only."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    hidden = not sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task("runs", completed=done, total=total)
        yield lambda: bar.advance(task)

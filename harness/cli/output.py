"""Where words go, and with which exit status.

Results go to standard output; progress, warnings and errors go to standard error. Everything is
printed as plain text: no node name is ever taken for markup or a control sequence.
"""

import json
import os
import sys
from collections.abc import Generator, Iterable, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import zip_longest
from typing import TextIO

import typer

from .exit import Status, interrupt_arrived

_COLOURS = {Status.YES: "green", Status.NO: "red"}


def say(
    text: str, *, err: bool = False, colour: str | None = None, indent: int | None = None
) -> None:
    """With an `indent`, long lines wrap on a terminal, and go on under that column."""
    from ..util.names import printable

    stream = sys.stderr if err else sys.stdout  # Looked up now: Rich's live display replaces it.
    text = printable(text)
    if indent is not None and (width := _width(stream)):
        from .wrapping import wrapped

        first, *rest = text.split("\n")
        lines = wrapped(first, width, indent)
        for line in rest:
            lines += wrapped(line, width, len(line) - len(line.lstrip(" ")))
        text = "\n".join(lines)
    typer.secho(text, file=stream, fg=colour, bold=bool(colour) or None)


def say_aside(kind: str, text: str) -> None:
    """A note, a warning or an error."""
    say(f"{kind}: {text}", err=True, indent=len(kind) + 2)


def say_verdict(headline: str, status: Status, details: Iterable[tuple[str, str]] = ()) -> None:
    say(headline, colour=_COLOURS.get(status, "yellow"), indent=0)
    details = list(details)
    width = max((len(label) for label, _ in details), default=0)
    for label, text in details:
        indent = width + 4
        say(f"  {label:<{width}}  " + text.replace("\n", "\n" + " " * indent), indent=indent)


def say_table(lines: Sequence[Sequence[str]]) -> None:
    """The first line is the header. On a terminal too narrow for it, it is folded."""
    from rich.cells import cell_len

    def widths() -> list[int]:
        return [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    if 0 < _width(sys.stdout) < sum(2 + n for n in widths()):
        folded = zip_longest(*(cell.split(" ", 1) for cell in lines[0]), fillvalue="")
        lines = [*folded, *lines[1:]]
    room = widths()
    for line in lines:
        cells = (cell + " " * (n - cell_len(cell)) for cell, n in zip(line, room, strict=True))
        say(("  " + "  ".join(cells)).rstrip())


def _width(stream: TextIO) -> int:
    """0 unless it is a terminal."""
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError, AttributeError):
        return 0


def say_json(document: object) -> None:
    typer.echo(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def reporting(as_json: bool = False, notes: bool = False) -> Generator[None]:
    """Around a command's work: shows warnings, and turns errors into a message and a status."""
    import logging

    from ..util.errors import ClusterError, InputError

    class Warnings(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno > logging.INFO:
                say_aside("warning", record.getMessage())
            else:
                say(record.getMessage(), err=True)

    log, handler = logging.getLogger("iabc"), Warnings()
    log.addHandler(handler)
    level = log.level
    log.setLevel(logging.INFO if notes else logging.WARNING)
    try:
        with redirect_stdout(sys.stderr):  # A print in a user's code must not break --json.
            yield
    except typer.Exit:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            message, status = str(error) or "interrupted", Status.INTERRUPTED
        elif interrupt_arrived():  # A library made an error of its own out of it.
            message, status = "interrupted", Status.INTERRUPTED
        elif isinstance(error, InputError):
            message, status = str(error), Status.BAD_INPUT
        elif isinstance(error, ClusterError):
            message, status = str(error), Status.NO_ANSWER
        else:
            if as_json:
                say_json({"error": f"iabc crashed: {error!r}"})
            raise
        say_aside("error", message)
        if as_json:
            say_json({"error": message})
        raise typer.Exit(status) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)

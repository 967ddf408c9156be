"""Prints what the commands have to say, and turns their errors into messages and exit statuses.

Results go to standard output. Progress, warnings and errors go to standard error. Everything is
printed as plain text, so no node's name is ever taken for markup or for a control sequence.

A command does its work inside `with reporting():`, and then prints its result with `say_verdict`
or `say_json`. A *verdict* is a command's answer: a headline, and labelled details below it.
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

_HEADLINE_COLOURS = {Status.YES: "green", Status.NO: "red"}
_GAP = "  "
"""The space in front of each column, in a table and in the details of a verdict."""


def say(
    text: str, *, err: bool = False, colour: str | None = None, indent: int | None = None
) -> None:
    """Print `text` to standard output, or with `err` to standard error.

    If `indent` is given and the stream is a terminal, a long line continues at that column.
    """
    from ..util.names import printable

    # The stream is looked up each time, because a progress display replaces it for a while.
    stream = sys.stderr if err else sys.stdout
    text = printable(text)
    if indent is not None and (width := _terminal_width(stream)):
        from .wrapping import wrap

        text = wrap(text, width, indent)
    typer.secho(text, file=stream, fg=colour, bold=True if colour else None)


def say_aside(kind: str, text: str) -> None:
    """Print to standard error a message of this kind: "note", "warning" or "error"."""
    prefix = f"{kind}: "
    say(prefix + text, err=True, indent=len(prefix))


def say_verdict(headline: str, status: Status, details: Iterable[tuple[str, str]] = ()) -> None:
    """Print the headline in the colour of the status, and below it each label with its text."""
    say(headline, colour=_HEADLINE_COLOURS.get(status, "yellow"), indent=0)
    details = list(details)
    label_width = max((len(label) for label, _ in details), default=0)
    for label, text in details:
        prefix = _GAP + label.ljust(label_width) + _GAP
        indented_text = text.replace("\n", "\n" + " " * len(prefix))
        say(prefix + indented_text, indent=len(prefix))


def say_table(lines: Sequence[Sequence[str]]) -> None:
    """Print a table whose first line has the titles. A narrow terminal gets titles on two lines."""
    from rich.cells import cell_len  # Some characters are two columns wide.

    def column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
        return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    table_width = sum(len(_GAP) + width for width in column_widths(lines))
    if 0 < _terminal_width(sys.stdout) < table_width:
        # Split each title at its first space, and make one line of the first halves and one of the
        # second halves.
        split_titles = (title.split(" ", 1) for title in lines[0])
        lines = [*zip_longest(*split_titles, fillvalue=""), *lines[1:]]
    widths = column_widths(lines)
    for line in lines:
        text = ""
        for cell, width in zip(line, widths, strict=True):
            text += _GAP + cell + " " * (width - cell_len(cell))
        say(text.rstrip())


def say_json(document: object) -> None:
    """Print the one document that `--json` promises on standard output."""
    typer.echo(json.dumps(document, indent=2, allow_nan=False))


def _terminal_width(stream: TextIO) -> int:
    """Return the number of columns, or 0 if the stream is not a terminal."""
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError, AttributeError):
        return 0


@contextmanager
def reporting(as_json: bool = False, notes: bool = False) -> Generator[None]:
    """Print the warnings that the block logs, and end the command if the block fails.

    An expected error is printed without a traceback, and gives its exit status. With `as_json`,
    any error also gives a JSON document. With `notes`, messages of the level INFO are printed too.

    Inside the block, standard output goes to standard error, so that a `print` in a user's code
    cannot break the JSON.
    """
    with _printing_log_messages(notes):
        try:
            with redirect_stdout(sys.stderr):
                yield
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            explanation = _explain(error)
            if explanation is None:  # This is a crash, and `app.py` prints its traceback.
                if as_json:
                    say_json({"error": f"iabc crashed: {error!r}"})
                raise
            message, status = explanation
            say_aside("error", message)
            if as_json:
                say_json({"error": message})
            raise typer.Exit(status) from None


def _explain(error: BaseException) -> tuple[str, Status] | None:
    """Return the message and the exit status for an expected error, or None for any other."""
    from ..util.errors import OUT_OF_MEMORY, ClusterError, InputError, is_out_of_memory

    if isinstance(error, KeyboardInterrupt):
        return str(error) or "interrupted", Status.INTERRUPTED
    if interrupt_arrived():  # A library has turned the interrupt into an error of its own.
        return "interrupted", Status.INTERRUPTED
    if isinstance(error, ClusterError):
        return str(error), Status.NO_ANSWER
    if is_out_of_memory(error):  # This comes first, as it may be the cause of an InputError.
        return OUT_OF_MEMORY, Status.NO_ANSWER
    if isinstance(error, InputError):
        return str(error), Status.BAD_INPUT
    return None


@contextmanager
def _printing_log_messages(with_notes: bool) -> Generator[None]:
    """Print what iabc logs inside the block: warnings, and with `with_notes` also level INFO."""
    import logging

    class PrintingHandler(logging.Handler):
        """Prints to standard error. The logger calls `emit` for each message."""

        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno > logging.INFO:
                say_aside("warning", record.getMessage())
            else:
                say(record.getMessage(), err=True)

    logger, handler = logging.getLogger("iabc"), PrintingHandler()
    previous_level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO if with_notes else logging.WARNING)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(previous_level)

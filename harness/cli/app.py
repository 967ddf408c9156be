"""How the `iabc` process starts and ends.

Status 1 is an answer: the condition fails, or the nodes did not agree. Python and Typer also use
it for crashes and closed pipes, so every ending passes through here. Nothing slow is imported
before Ctrl-C is in hand.
"""

import os
import sys

from . import interrupts
from .status import Status


def main() -> None:
    try:
        interrupts.listen()
        try:
            _command()
        except BaseException as ending:
            if interrupts.arrived():
                raise KeyboardInterrupt from None
            sys.exit(_status(ending))
    except KeyboardInterrupt:
        _flush()
        os._exit(Status.INTERRUPTED)  # All is saved, and no thread may keep the user waiting.


def _command() -> None:
    from .commands import app

    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    app()


def _status(ending: BaseException) -> int:
    if isinstance(ending, SystemExit):
        import typer

        if ending.code != Status.NO or isinstance(ending.__context__, typer.Exit):
            return int(ending.code or 0)
        ending = ending.__context__ or ending
    if isinstance(ending, KeyboardInterrupt):
        return Status.INTERRUPTED
    if isinstance(ending, BrokenPipeError):
        _flush()
        return Status.NOBODY_READS
    if isinstance(ending, MemoryError):
        words = "error: out of memory\n"
    elif isinstance(ending, OSError):
        words = f"error: {ending}\n"
    else:
        from traceback import format_exception

        words = "".join(format_exception(ending)) + "error: iabc crashed, so there is no answer\n"
    _flush(words)
    return Status.NO_ANSWER


def _flush(last_words: str = "") -> None:
    """A stream that fails is dropped, or Python would try it again and change the status."""
    for name, words in (("stdout", ""), ("stderr", last_words)):
        try:
            print(words, end="", file=getattr(sys, name), flush=True)
        except (OSError, ValueError):
            setattr(sys, name, None)

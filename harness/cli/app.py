"""How the `iabc` process starts and ends.

Status 1 is an answer: the condition fails, or the nodes did not agree. Python and Typer also use
it for crashes and closed pipes, so every ending passes through here. Nothing slow is imported
before Ctrl-C is in hand.
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from .exit import Status, interrupt_arrived, listen_for_interrupts

if TYPE_CHECKING:
    import typer

COMMAND_MODULES = {
    "init": "run",
    "run": "run",
    "check": "check",
    "worst": "worst",
    "behaviors": "run",
    "audit": "audit",
    "sweep": "sweep",
    "report": "report",
    "deploy": "deploy",
    "keygen": "deploy",
    "node": "node",
}
"""For each command, the module of this package that has the function of that name."""


def main() -> None:
    try:
        listen_for_interrupts()
        try:
            _command()
        except BaseException as ending:
            if interrupt_arrived():
                raise KeyboardInterrupt from None
            sys.exit(_status(ending))
    except KeyboardInterrupt:
        _flush()
        os._exit(Status.INTERRUPTED)  # All is saved, and no thread may keep the user waiting.


def make_app(only_command: str | None = None) -> "typer.Typer":
    """Return the command line. If `only_command` names a command, no other one is imported."""
    import typer

    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # Importing Rich would double the time of `iabc --help`.
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [only_command] if only_command in COMMAND_MODULES else COMMAND_MODULES:
        app.command()(getattr(import_module(f".{COMMAND_MODULES[name]}", __package__), name))

    def show_version(asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            typer.echo(f"iabc {version('iabc')}")
            raise typer.Exit

    version = typer.Option(
        False, "--version", callback=show_version, is_eager=True, help="Show the version."
    )

    def iabc(_: bool = version) -> None:
        """Iterative approximate Byzantine consensus on directed graphs, as a real cluster.

        Exit status: 0 yes, 1 no, 2 bad input, 3 no answer, 130 interrupted.
        """

    app.callback()(iabc)
    return app


def _command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    make_app(sys.argv[1] if len(sys.argv) > 1 else None)()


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

"""The command `iabc node`, which runs one node and prints a line of JSON for each result.

The user starts it on each machine, with the folder that `iabc deploy` wrote for that node. `app.py`
registers the function `node` as the command. The node's config chooses one of two ways to run:

- A *launch* is a single agreement. The node prints a line for each round, and then exits.
- A *service* runs one agreement after another, at a fixed interval called the *period*. The periods
  are counted from the *epoch*, a moment that all nodes share. Each agreement starts from the newest
  number on standard input. The node prints a line for each agreement, until SIGTERM arrives.

Each line lists the node's *doubts*: the assumptions of the algorithm that it has seen broken. A
value with no doubts is *sound*. A `NodeDirectory` is the node's folder after it has been read, and
its `spec` has the node's settings.
"""

import json
import os
import signal
import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from .exit import Status
from .output import reporting, say_aside

if TYPE_CHECKING:
    from ...node.lifecycle.launch import RoundReport
    from ..config.node_directory import NodeDirectory


class _Terminated(BaseException):
    """Raised on SIGTERM, to leave a service's loop. That is the normal way to stop a service."""


def node(
    node_config: Annotated[Path, typer.Argument(help="A node.toml from `iabc deploy`.")],
    input: Annotated[
        str | None, typer.Option(metavar="X", help="Start from this number, or X,Y,... instead.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When round 1 opens: ISO 8601 with a zone, or Unix time."
        ),
    ] = None,
    launch: Annotated[
        int | None, typer.Option(metavar="N", help="This launch's number [default: counted].")
    ] = None,
) -> None:
    """Run one node on its own, and print its values as JSON lines.

    With deploy.period it agrees again and again until SIGTERM, each time on the newest number
    from standard input. Otherwise the exit status is 3 if its last value is unsound.
    """
    stdout = sys.stdout  # Inside `reporting`, whatever else is printed goes to standard error.
    with reporting(notes=True):
        from ..config.node_directory import NodeDirectory
        from ..util.errors import InputError

        directory = NodeDirectory(node_config, input)
        if not directory.spec.period_s:
            _run_launch(directory, None if start is None else _parse_time(start), launch, stdout)
        elif start is None and launch is None:
            _run_service(directory, stdout)
        else:
            raise InputError("a service counts from its epoch, and takes no --start or --launch")


def _run_launch(
    directory: "NodeDirectory", start_s: float | None, number: int | None, stdout: TextIO
) -> None:
    """Run one launch. Raises ClusterError if an honest node's last value is not sound.

    `start_s` is the Unix time at which round 1 begins, and `number` tells this launch apart from
    earlier launches. The user may give one of the two.
    """
    from ..util.threads import run_interruptibly
    from ..workflows.node_launch import make_launch, play_launch, sound_value

    def print_round(report: "RoundReport") -> None:
        line = {
            "round": report.round,
            "node": directory.spec.node.name,
            "value": report.state,
            "missed": report.missed,
            "run": report.run_id.hex(),
            "sound": not report.doubts,
            "doubts": report.doubts,
        }
        _print_line(line, stdout)

    launch = make_launch(directory, start_s, number)
    last_report = run_interruptibly(lambda: play_launch(directory, launch, print_round))
    sound_value(launch, last_report)  # This is called only for the error that it may raise.


def _run_service(directory: "NodeDirectory", stdout: TextIO) -> None:
    from ..workflows.node_service import start_service
    from ..workflows.sensors import LineSensor

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    # If the node is a background job, reading from the terminal would suspend it with SIGTTIN.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    sensor = LineSensor(directory.spec, descriptor=0)  # This reads numbers from standard input.
    try:
        with suppress(_Terminated), closing(start_service(directory, sensor)) as service:
            signal.signal(signal.SIGTERM, terminate)
            while True:
                _print_line(asdict(service.next_blocking()), stdout)
    except BrokenPipeError:
        say_aside("error", "standard output was closed, so this node stops")
        raise typer.Exit(Status.NOBODY_READS) from None
    finally:
        # Python flushes standard output at exit, which would block on a full pipe. To prevent that,
        # any output that is left goes to the null device.
        with suppress(OSError, ValueError, AttributeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())


def _print_line(line: Mapping[str, object], stdout: TextIO | None) -> None:
    from ..util.errors import ClusterError

    if stdout is None:
        raise ClusterError("standard output is closed, so nobody would get this node's values")
    try:
        stdout.write(json.dumps(line) + "\n")
        stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ClusterError(f"cannot write to standard output: {error.strerror}") from None


def _parse_time(text: str) -> float:
    """Return the Unix time that the text of `--start` gives. Raises InputError."""
    from ..util.errors import InputError

    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.timestamp()
    raise InputError(f"--start {text!r}: expected a Unix time, or one like 2030-01-31T12:00:00Z")

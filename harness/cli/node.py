"""What `iabc node` prints, and how it ends."""

import json
import os
import signal
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import asdict
from typing import TextIO

import typer

from ...node.algorithm.rounds import RoundResult
from ..util.errors import ClusterError
from ..util.threads import BackgroundLoop, run_interruptibly
from ..workflows.node_directory import Station
from ..workflows.old.node import Standalone
from ..workflows.old.service import Service
from ..workflows.sensors import LineSensor
from .output import say_aside
from .status import Status


class _Terminated(BaseException):
    pass


def run_once(station: Station, start: float | None, launch: int | None, stdout: TextIO) -> None:
    alone = Standalone(station, start, launch)

    def show(closed: RoundResult, doubts: list[str]) -> None:
        line = {"round": closed.round, "node": station.spec.name, "value": closed.state}
        line |= {"missed": closed.missed, "run": alone.run_id.hex()}
        _print(line | {"sound": not doubts, "doubts": doubts}, stdout)

    alone.value_of(run_interruptibly(lambda: alone.run(show)))


def run_service(station: Station, stdout: TextIO) -> None:
    """SIGTERM is its ordinary end."""

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # In the background, a terminal would stop it.
    sensor = LineSensor(station, 0)
    try:
        with (
            suppress(_Terminated),
            closing(BackgroundLoop(Service(station, sensor).run)) as service,
        ):
            signal.signal(signal.SIGTERM, terminate)
            while True:
                _print(asdict(service.next_blocking()), stdout)
    except BrokenPipeError:
        say_aside("error", "standard output was closed, so this node stops")
        raise typer.Exit(Status.NOBODY_READS) from None
    finally:  # What a full pipe did not take must not hold up the exit.
        with suppress(OSError, ValueError, AttributeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())


def _print(line: Mapping[str, object], stdout: TextIO | None) -> None:
    if stdout is None:
        raise ClusterError("standard output is closed, so nobody would get this node's values")
    try:
        stdout.write(json.dumps(line) + "\n")
        stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ClusterError(f"cannot write to standard output: {error.strerror}") from None

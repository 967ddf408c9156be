"""`iabc deploy`, `iabc keygen` and `iabc node`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .options import Assignments
from .output import reporting, say, say_verdict
from .status import Status


def deploy(
    config: Annotated[Path, typer.Argument(help="A config with a [deploy] table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the nodes' folders go.")],
    assignments: Assignments = None,
) -> None:
    """Write one folder for each node, with its config and its key."""
    with reporting():
        from ..config.document import Document
        from ..config.node_file import KEY_FILE, NODE_FILE
        from ..config.overrides import parse_assignments
        from ..workflows.deploy.deploy import deploy

        made = deploy(Document.read(config).override(parse_assignments(assignments or [])), out)
    lines = [
        (
            node,
            f"{folder}{f' (add its own key as {KEY_FILE})' * (not (folder / KEY_FILE).exists())}",
        )
        for node, folder in made.folders.items()
    ]
    say_verdict(f"Wrote {len(lines)} folders.", Status.YES, [*made.details, *lines])
    say(f"Copy each to its host, and there run: iabc node FOLDER/{NODE_FILE}")


def keygen(file: Annotated[Path, typer.Argument(help="Where to write the private key.")]) -> None:
    """Make a node's key on its own host, and print the public half."""
    with reporting():
        from ..workflows.old.keys import make_key

        public_key = make_key(file)
    say(public_key)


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
    stdout = sys.stdout
    with reporting(notes=True):
        from ..util.errors import InputError
        from ..workflows.node_directory import Station
        from .node import run_once, run_service

        station = Station(node_config, input)
        if not station.spec.period:
            run_once(station, None if start is None else _time(start), launch, stdout)
        elif start is None and launch is None:
            run_service(station, stdout)
        else:
            raise InputError("a service counts from its epoch, and takes no --start or --launch")


def _time(text: str) -> float:
    from contextlib import suppress
    from datetime import datetime

    from ..util.errors import InputError

    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.timestamp()
    raise InputError(f"--start {text!r}: expected a Unix time, or one like 2030-01-31T12:00:00Z")

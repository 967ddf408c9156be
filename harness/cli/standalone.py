"""`iabc deploy`, `iabc keygen` and `iabc node`."""

import json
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
        from ..config.overrides import parse_assignments
        from ..standalone.deploy import deploy
        from ..standalone.nodefile import KEY_FILE, NODE_FILE

        folders = deploy(Document.read(config).override(parse_assignments(assignments or [])), out)
    lines = [
        (
            node,
            f"{folder}{f' (add its own key as {KEY_FILE})' * (not (folder / KEY_FILE).exists())}",
        )
        for node, folder in folders.items()
    ]
    say_verdict(f"Wrote {len(folders)} folders.", Status.YES, lines)
    say(f"Copy each to its host, and there run: iabc node FOLDER/{NODE_FILE}")


def keygen(file: Annotated[Path, typer.Argument(help="Where to write the private key.")]) -> None:
    """Make a node's key on its own host, and print the public half."""
    with reporting():
        from ..standalone.keys import make_key

        public_key = make_key(file)
    say(public_key)


def node(
    node_config: Annotated[Path, typer.Argument(help="A node.toml from `iabc deploy`.")],
    input: Annotated[float | None, typer.Option(help="Start from this value instead.")] = None,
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
    """Run one node on its own, and print its states as JSON lines."""
    stdout = sys.stdout
    with reporting(notes=True):
        from ...node.algorithm.rounds import Closed
        from ..cluster.blocking import run_interruptibly
        from ..standalone.node import Standalone

        alone = Standalone(node_config, input, None if start is None else _time(start), launch)

        def show(closed: Closed) -> None:
            line = {"round": closed.round, "node": alone.name, "value": closed.state}
            more = {"missed": closed.missed, "run": alone.run_id.hex()}
            print(json.dumps(line | more), file=stdout, flush=True)

        run_interruptibly(lambda: alone.run(show))


def _time(text: str) -> float:
    from contextlib import suppress
    from datetime import datetime

    from ..errors import InputError

    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.timestamp()
    raise InputError(f"--start {text!r}: expected a Unix time, or one like 2030-01-31T12:00:00Z")

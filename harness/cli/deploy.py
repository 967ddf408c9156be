"""`iabc deploy` and `iabc keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from .exit import Status
from .options import Assignments
from .output import reporting, say, say_verdict


def deploy(
    config: Annotated[Path, typer.Argument(help="A config with a [deploy] table.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the nodes' folders go.")],
    assignments: Assignments = None,
) -> None:
    """Write one folder for each node, with its config and its key."""
    with reporting():
        from ..config.document import Document
        from ..config.node_directory import KEY_FILE, NODE_FILE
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
        from ..workflows.deploy.keys import make_key

        public_key = make_key(file)
    say(public_key)

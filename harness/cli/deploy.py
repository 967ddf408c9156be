"""The commands `iabc deploy` and `iabc keygen`, which set up nodes on machines of their own.

`deploy` writes a folder for each node. The user copies each folder to its machine, and starts
`iabc node` there. A user who wants a private key never to leave its machine first runs `keygen` on
that machine, and puts the public key into the config.

`app.py` registers both functions as commands. `workflows/deploy/` does the work, and is imported
only when a command runs, so that `iabc --help` starts quickly.
"""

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
        from ..config.load import load_config
        from ..config.node_directory import KEY_FILE, NODE_FILE
        from ..config.overrides import parse_assignments
        from ..workflows.deploy.deploy import deploy

        summary = deploy(load_config(config, parse_assignments(assignments or [])), out)
    lines = list(summary.details)
    for node, folder in summary.folders.items():
        if (folder / KEY_FILE).exists():
            lines.append((node, str(folder)))
        else:  # The config gave this node's public key, so its machine has the private key.
            lines.append((node, f"{folder} (add its own key as {KEY_FILE})"))
    say_verdict(f"Wrote {len(summary.folders)} folders.", Status.YES, lines)
    say(f"Copy each to its host, and there run: iabc node FOLDER/{NODE_FILE}")


def keygen(file: Annotated[Path, typer.Argument(help="Where to write the private key.")]) -> None:
    """Make a node's key on its own host, and print the public half."""
    with reporting():
        from ..workflows.deploy.keys import make_key

        public_key = make_key(file)
    say(public_key)

"""The options that several `iabc` commands share.

A command uses an alias as the type of a parameter, as in `as_json: AsJson = False`, and Typer then
gives the command that option. `Assignments` is the option `--set`. Each use of it changes one key
of the *config*, the TOML file that describes a run. The value is None if the option is not given.
"""

from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key, such as graph.n=10."),
]

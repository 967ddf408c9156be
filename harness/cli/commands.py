"""The commands of `iabc`."""

from typing import Annotated

import typer

from . import audit, check, report, run, standalone, sweep, worst

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # Importing Rich would double the time of `iabc --help`.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.init,
    run.run,
    check.check,
    worst.worst,
    run.behaviors,
    audit.audit,
    sweep.sweep,
    report.report,
    standalone.deploy,
    standalone.keygen,
    standalone.node,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"iabc {version('iabc')}")
        raise typer.Exit


@app.callback()
def iabc(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Iterative approximate Byzantine consensus on directed graphs, as a real cluster.

    Exit status: 0 yes, 1 no, 2 bad input, 3 no answer, 130 interrupted.
    """

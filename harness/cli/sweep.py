"""The command `iabc sweep`, which does one run for each combination in a config's [sweep] table.

That table lists values for some config keys, and the *grid* is all combinations of those values.
The *ledger* stores a row of results for each finished run in the sweep's folder, so that an
interrupted sweep can be resumed. The *manifest* has the keys and the total number of runs.

`app.py` registers the function `sweep` as the command. The command shows a progress bar, and then
prints the summary. Its exit status is 0 only if every run agreed.
"""

from pathlib import Path
from typing import Annotated

import typer

from .exit import Status
from .live import progress_bar
from .options import Assignments
from .output import reporting, say, say_aside, say_table, say_verdict


def sweep(
    config: Annotated[Path, typer.Argument(help="A config with a [sweep] table.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The sweep's folder [default: under runs/].")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Run every combination in [sweep]. The same command resumes it."""
    with reporting():
        # These load heavy libraries, which `iabc --help` and the other commands must not wait for.
        from ..config.overrides import parse_assignments
        from ..config.parse import read_config
        from ..reports.text import sweep as summary
        from ..util.errors import OUT_OF_MEMORY
        from ..workflows.sweep.grid import SweepGrid
        from ..workflows.sweep.ledger import open_ledger, read_rows
        from ..workflows.sweep.run_sweep import finish_sweep

        grid = SweepGrid(read_config(config, parse_assignments(assignments or [])))
        with open_ledger(grid, out) as ledger:
            folder, manifest = ledger.folder, ledger.manifest
            if ledger.done:  # These are the runs that already have a row.
                say(f"resuming {folder}: {len(ledger.done):,} of {manifest.runs:,} done", err=True)
            try:
                with progress_bar(len(ledger.done), manifest.runs) as advance:
                    finish_sweep(grid, ledger, scheduler, on_row=lambda: advance(1))
            except KeyboardInterrupt:
                raise KeyboardInterrupt(
                    f"interrupted; {len(ledger.done):,} rows are in {folder}, "
                    "and the same command resumes the sweep"
                ) from None
        rows = read_rows(folder, manifest)

    status = Status.YES if all(row["outcome"] == "agreed" for row in rows) else Status.NO
    if any(OUT_OF_MEMORY in row["reason"] for row in rows):  # Such a run has not answered "no".
        status = Status.NO_ANSWER
    say_verdict(summary.headline(manifest, rows), status)
    say_table(summary.table(manifest, rows))
    for footnote in summary.footnotes(rows):
        say(footnote, indent=0)
    for warning in summary.warnings(rows):
        say_aside("warning", warning)
    say(f"folder  {folder}")
    raise typer.Exit(status)

"""`iabc sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from .live import progress_bar
from .options import Assignments
from .output import reporting, say, say_aside, say_table, say_verdict
from .status import Status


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
        from ..config.document import Document
        from ..config.overrides import parse_assignments
        from ..workflows.sweep import summary
        from ..workflows.sweep.ledger import open_ledger, read_rows
        from ..workflows.sweep.rows import fill, plan_for

        plan = plan_for(Document.read(config).override(parse_assignments(assignments or [])))
        with open_ledger(plan, out) as ledger:
            folder, manifest = ledger.folder, ledger.manifest
            if ledger.done:
                say(f"resuming {folder}: {len(ledger.done):,} of {manifest.runs:,} done", err=True)
            try:
                with progress_bar(len(ledger.done), manifest.runs) as advance:
                    fill(ledger, plan, scheduler, lambda: advance(1))
            except KeyboardInterrupt:
                kept = f"{len(ledger.done):,} rows are in {folder}"
                raise KeyboardInterrupt(
                    f"interrupted; {kept}, and the same command resumes"
                ) from None
        rows = read_rows(folder, manifest)

    status = Status.YES if all(row["outcome"] == "agreed" for row in rows) else Status.NO
    say_verdict(summary.headline(manifest, rows), status)
    say_table(summary.table(manifest, rows))
    for footnote in summary.footnotes(rows):
        say(footnote, indent=0)
    for warning in summary.warnings(rows):
        say_aside("warning", warning)
    say(f"folder  {folder}")
    raise typer.Exit(status)

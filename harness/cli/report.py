"""`iabc report`."""

from pathlib import Path
from typing import Annotated

import typer

from .live import live
from .output import reporting, say


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="RUN_OR_SWEEP_DIR", help="What `run` or `sweep` wrote.")
    ],
) -> None:
    """Write report.html into a folder, and each figure as SVG and PDF."""
    with reporting():
        from ..report.write import write_report

        with live(lambda: "drawing"):
            page = write_report(folder)
    say(f"Report: {page.absolute()}")

"""The command `iabc report`, which writes an HTML page. `reports/html/` builds that page.

The page shows the results of `iabc run`, `iabc sweep` or `iabc node`. `app.py` registers the
function `report` as the command.
"""

from pathlib import Path
from typing import Annotated

import typer

from .live import live
from .output import reporting, say


def report(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER_OR_FILES",
            help="What `run` or `sweep` wrote; or the collected output of `iabc node`.",
        ),
    ],
) -> None:
    """Write report.html into a folder, and each figure as SVG and PDF."""
    with reporting():
        from ..reports.html.write import write_report

        with live(lambda: "drawing"):
            report_file = write_report(paths)
    say(f"Report: {report_file.absolute()}")

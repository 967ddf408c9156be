"""Reports on a folder, whichever kind it is. No user's code is run."""

from pathlib import Path

from ..errors import InputError
from ..files.output import replace
from ..sweep.ledger import MANIFEST
from .run_page import run_page
from .style import drawing
from .sweep_page import sweep_page

REPORT = "report.html"


def write_report(folder: Path) -> Path:
    """Replaces an earlier report. Raises InputError."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder")
    try:
        with drawing():
            page = sweep_page(folder) if (folder / MANIFEST).exists() else run_page(folder)
        replace(folder / REPORT, page.html())
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from None
    return folder / REPORT

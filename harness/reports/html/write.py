"""Reports on a folder, whichever kind it is. No user's code is run."""

from pathlib import Path

from ....node.runtime.disk import replace
from ...results.folder import RESULT, ROUNDS, STATES
from ...results.node_lines import collect
from ...util.errors import InputError
from ...workflows.sweep.ledger import MANIFEST
from ..figures.style import drawing
from .nodes_page import nodes_page
from .page import Page
from .run_page import run_page
from .sweep_page import sweep_page

REPORT = "report.html"


def write_report(first: Path, *others: Path) -> Path:
    """Replaces any report in the first folder, or beside the first file. Raises InputError."""
    for path in (first, *others):
        if not path.exists():
            raise InputError(f"{path}: there is no such folder or file")
    folder = first if first.is_dir() else first.parent
    try:
        with drawing():
            page = _page(folder, first, *others)
        replace(folder / REPORT, page.html())
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from None
    return folder / REPORT


def _page(folder: Path, first: Path, *others: Path) -> Page:
    if not others and (first / MANIFEST).exists():
        return sweep_page(first)
    if not others and any((first / name).exists() for name in (RESULT, STATES, ROUNDS)):
        return run_page(first)
    return nodes_page(folder, collect([first, *others]))

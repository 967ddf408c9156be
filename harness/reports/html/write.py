"""Writes the report that `iabc report` is asked for. That command calls `write_report`.

The report is one HTML page. The paths that the user gives decide what it is about:

- the folder of a *run*, which is one execution of the algorithm;
- the folder of a *sweep*, which is a series of runs with different settings;
- or else logs with the lines that *deployed* nodes have printed. Those are nodes that the user has
  started with `iabc node`, each on its own machine.

A rule or an attack that the user wrote is never run for a report.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

from ....node.runtime.disk import replace
from ...results.folder import RESULT, ROUNDS, STATES
from ...results.node_lines import collect
from ...util.errors import InputError
from ...workflows.sweep.ledger import MANIFEST
from ..figures.style import drawing
from .nodes_page import nodes_page
from .page import FIGURES_FOLDER, Page
from .run_page import run_page
from .sweep_page import sweep_page

REPORT = "report.html"

_log = logging.getLogger("iabc")


def write_report(paths: Sequence[Path]) -> Path:
    """Write the report, and return its path. Raises InputError.

    It goes into the first folder, or beside the first file, and replaces any report there.
    """
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such folder or file")
    folder = paths[0] if paths[0].is_dir() else paths[0].parent
    try:
        with drawing():  # This sets the style of the figures.
            page = _build_page(folder, paths)
        replace(folder / REPORT, page.html())
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from None
    return folder / REPORT


def _build_page(folder: Path, paths: Sequence[Path]) -> Page:
    if list(paths) == [folder]:
        if (folder / MANIFEST).exists():  # Only a sweep's folder has this file.
            return sweep_page(folder)
        # A run that has not finished has no result yet, and `run_page` explains that.
        if any((folder / name).exists() for name in (RESULT, STATES, ROUNDS)):
            return run_page(folder)
    collected = collect(paths, ignored=[folder / REPORT, folder / FIGURES_FOLDER])
    for problem in collected.problems:
        _log.warning(f"{problem}. The report may lack values from this file")
    return nodes_page(folder, collected)

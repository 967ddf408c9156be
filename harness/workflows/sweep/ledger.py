"""The ledger of a sweep: the folder that records which runs are done, and with which results.

A *sweep* does one run for each combination of the values in a config's [sweep] table. Those keys
are the *swept keys*, and a `SweepGrid` numbers the runs. The folder has these files:

- sweep.json is the *manifest*, which says which sweep this is.
- config.toml is the config.
- results.csv has one row for each finished run.
- seconds.csv has the runs' wall times. They are kept apart so that results.csv is reproducible.
- files-as-read.json has the graphs and inputs from the config's files, if it names any.

A run is done exactly when its row is in results.csv. So a sweep can be killed at any moment, and
resumed. A sweep writes through `open_ledger`. Reports read the folder with `read_rows`.
"""

import json
import logging
import os
from collections.abc import Generator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, cast, get_args

import tomli_w

from ....node.runtime.disk import GrowingFile, locked, replace
from ...model.user_code import ObjectCode
from ...results import stored
from ...results.folder import CONFIG
from ...results.result import Outcome
from ...util.errors import ClusterError, InputError
from ...util.fields import FIRST_FORMAT, Record
from ...util.files import csv_bytes
from ...util.names import from_cell, printable, to_cell
from .fingerprint import fingerprint_of, old_fingerprint_of
from .grid import SweepGrid
from .stored_files import FILES_AS_READ, load_files_as_read, write_files_as_read
from .trial import COLUMNS, TIME_COLUMNS, ResultRow

MANIFEST = "sweep.json"
RESULTS = "results.csv"
SECONDS = "seconds.csv"
LINE_BREAK = " | "
"""This stands for a line break inside a cell, so that each row is one line of the file."""

StoredRow = dict[str, str]
"""A row as it is read from results.csv: the text of each cell, by column."""

_log = logging.getLogger("iabc")


class SweepManifest(Record):
    """The content of sweep.json."""

    format: int = FIRST_FORMAT
    name: str
    keys: list[str]
    """The swept keys."""
    runs: int
    """How many runs the whole sweep has."""
    fingerprint: str
    """A hash of the config, its files and its code. Only a sweep with that hash may add rows."""
    resumed_with: str | None = None
    """Set if `fingerprint` is an *old* one, from a release that did not hash all the user's code.

    This field then has the hash that covers all the code, taken when the sweep was first resumed.
    The sweep can be resumed again only if that hash is unchanged.
    """

    def as_json(self) -> str:
        return self.model_dump_json(indent=2, exclude_none=True) + "\n"

    @property
    def columns(self) -> list[str]:
        """The columns of results.csv."""
        return ["run", *self.keys, *COLUMNS]


class Ledger:
    """A sweep's folder, open for writing. `open_ledger` makes one.

    Call `add` as each run finishes, in any order, and `sort_rows` after the last.
    """

    def __init__(self, folder: Path, manifest: SweepManifest, cleanup: ExitStack) -> None:
        self.folder = folder
        self.manifest = manifest
        # The times are written first, so that a run which counts as done always has them.
        self._columns = {SECONDS: ["run", *TIME_COLUMNS], RESULTS: manifest.columns}
        self._files: dict[str, GrowingFile] = {}
        for name, columns in self._columns.items():
            file = cleanup.enter_context(closing(GrowingFile(folder / name)))
            if not file.size:
                file.append(csv_bytes([columns]))
            self._files[name] = file
        self.done = {int(row["run"]) for row in read_rows(folder, manifest)}
        """The numbers of the runs that have a row."""

    def add(self, run: int, combination: Mapping[str, object], results: ResultRow) -> None:
        """Write a run's row: its number, the values of the swept keys, and its results."""
        row = {"run": run, **combination, **results}
        for name, columns in self._columns.items():
            cells = [_as_cell(row.get(column)) for column in columns]
            self._files[name].append(csv_bytes([cells]))
        self.done.add(run)

    def sort_rows(self) -> None:
        """Rewrite both tables in the order of the runs.

        A run has two rows of times if the sweep was killed between its two writes. The later row
        stays, because it belongs to the results that were kept.
        """
        runs = [str(run) for run in sorted(self.done)]
        for name, columns in self._columns.items():
            row_of_run = {row[0]: row for row in stored.read_table(self.folder / name, columns)}
            rows = [row_of_run[run] for run in runs if run in row_of_run]
            replace(self.folder / name, csv_bytes([columns, *rows]).decode())


@contextmanager
def open_ledger(grid: SweepGrid, out: Path | None) -> Generator[Ledger]:
    """Begin or resume the sweep in the folder `out`, by default under runs/, and lock the folder.

    Raises InputError if the folder cannot be used. An OSError or ClusterError inside the block
    becomes a ClusterError that says how to resume.
    """
    name = grid.document.path.stem if grid.document.path else "sweep"
    fingerprint = fingerprint_of(grid)
    manifest = SweepManifest(
        name=name, keys=grid.keys, runs=grid.run_count, fingerprint=fingerprint
    )
    folder = out or _default_folder(manifest, grid)
    if grid.data_files and not os.path.exists(folder / MANIFEST):  # noqa: PTH110 (Path's may raise)
        grid.require_a_valid_run()
    _warn_of_unseen_imports(grid)
    with ExitStack() as cleanup:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(locked(folder))
            _claim_folder(folder, manifest, grid)
            ledger = Ledger(folder, manifest, cleanup)
            if grid.data_files and len(ledger.done) < grid.run_count:
                _settle_data_files(ledger, grid)
        except BlockingIOError:
            raise InputError(f"{folder}: another sweep is writing to this folder") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot write the sweep: {error.strerror}") from None
        try:
            yield ledger
        except (OSError, ClusterError) as error:
            raise ClusterError(f"{error}; the same command resumes the sweep") from None


def read_rows(folder: Path, manifest: SweepManifest) -> list[StoredRow]:
    """Return the rows of results.csv in the order of the runs. Raises InputError if it is bad."""
    path, columns = folder / RESULTS, manifest.columns
    rows = [
        dict(zip(columns, map(from_cell, cells), strict=True))
        for cells in stored.read_table(path, columns)
    ]
    for row in rows:
        row["simulated"] = row["simulated"].lower()  # A spreadsheet saves "true" as "TRUE".
        if damage := _damage_in(row):
            raise InputError(f"{path}: is not as iabc wrote it; run {row['run']!r:.40} {damage}")
    if len({row["run"] for row in rows}) < len(rows):
        raise InputError(f"{path}: is not as iabc wrote it; a run has two rows")
    return sorted(rows, key=lambda row: int(row["run"]))


def _damage_in(row: StoredRow) -> str | None:
    """Say what is wrong with the cells that summaries rely on, if anything is."""
    # A run that failed before it began has an empty cell in `simulated`.
    simulated_is_valid = row["simulated"] in ("true", "false") or row["outcome"] == "error"
    if row["outcome"] not in get_args(Outcome) or not simulated_is_valid:
        return "has an unknown `outcome` or `simulated`"
    lacks_rounds = row["outcome"] == "agreed" and not row["rounds_to_agreement"].isdecimal()
    if not row["run"].isdecimal() or lacks_rounds:
        return "lacks a number in `run` or `rounds_to_agreement`"
    return None


def _default_folder(manifest: SweepManifest, grid: SweepGrid) -> Path:
    """Return the sweep's folder under runs/, which an earlier release may have begun."""
    folder = Path("runs", f"{manifest.name}-{manifest.fingerprint[:8]}")
    if grid.pinned.codes and not folder.exists():
        old_folder = Path("runs", f"{manifest.name}-{old_fingerprint_of(grid)[:8]}")
        if (old_folder / MANIFEST).exists():
            resumed_with = stored.read_json(old_folder / MANIFEST, SweepManifest).resumed_with
            if resumed_with in (None, manifest.fingerprint):
                return old_folder
    return folder


def _warn_of_unseen_imports(grid: SweepGrid) -> None:
    for code in grid.pinned.codes.values():
        if code.modules().may_be_incomplete:
            _log.warning(
                f"{code.label} decides as it runs which code it loads, so the sweep may not notice "
                "a change to that code; use import statements, or a new folder after each change"
            )


def _require_same_sweep(folder: Path, fingerprint: str, grid: SweepGrid) -> None:
    """Raise InputError unless the sweep with this fingerprint may resume the folder."""
    found = stored.read_json(folder / MANIFEST, SweepManifest)
    if found.fingerprint == fingerprint:
        return
    if found.resumed_with is None and found.fingerprint == old_fingerprint_of(grid):
        found = found.model_copy(update={"resumed_with": fingerprint})
        replace(folder / MANIFEST, found.as_json())
    if found.resumed_with != fingerprint:
        raise InputError(
            f"{folder}: holds a sweep of another config, or a file that it names has changed, or "
            "your code or a module that it imports has changed; choose another folder"
        )
    _log.warning(
        f"{folder}: an earlier release began this sweep, and did not record the modules that your "
        "code imports. If any of your code has changed since then, the rows from that time are "
        "out of date; then choose another folder"
    )


def _claim_folder(folder: Path, manifest: SweepManifest, grid: SweepGrid) -> None:
    """Check that the folder is this sweep's, or else make it so without overwriting anything."""
    if (folder / MANIFEST).exists():
        _require_same_sweep(folder, manifest.fingerprint, grid)
    else:
        for name in (CONFIG, RESULTS, SECONDS):
            if (folder / name).exists():
                raise InputError(f"{folder}: already holds {name}; choose a new or empty folder")
        replace(folder / MANIFEST, manifest.as_json())
    if not (folder / CONFIG).exists():
        replace(folder / CONFIG, tomli_w.dumps(_as_plain_data(grid.document.tables)))


def _settle_data_files(ledger: Ledger, grid: SweepGrid) -> None:
    """Give the grid the graphs and inputs with which the sweep began, and keep them in the folder.

    A folder that lacks them is new, or is from a release that did not store them. The sign of such
    a release is that the folder has rows, or that today's readers give no valid run.
    """
    folder = ledger.folder
    if (folder / FILES_AS_READ).exists():
        grid.use_files(load_files_as_read(folder))
        return
    if ledger.done or not grid.first_valid_config(range(grid.run_count)):
        from .old_sweeps import restore_files_as_read  # Imported late, as it is seldom needed.

        rows = {int(row["run"]): row for row in read_rows(folder, ledger.manifest)}
        try:
            grid.use_files(restore_files_as_read(grid, rows))
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
    grid.read_data_files()
    write_files_as_read(folder, grid.files)


def _as_plain_data(value: Any) -> Any:
    """Return a value that TOML can hold: a function becomes its label, and None is left out."""
    if isinstance(value, dict):
        items = cast("dict[object, object]", value).items()
        return {str(key): _as_plain_data(item) for key, item in items if item is not None}
    if isinstance(value, list):
        return [_as_plain_data(item) for item in cast("list[object]", value)]
    if callable(value):
        return ObjectCode(value).label
    return value


def _as_cell(value: object) -> str:
    """Return the text of a cell. A string stays text, None is empty, and the rest is JSON."""
    value = _as_plain_data(value)
    if value is None:
        return ""
    if isinstance(value, str):
        return to_cell(printable(value).replace("\n", LINE_BREAK))
    return json.dumps(value, ensure_ascii=False, default=str)

"""A sweep's folder. A run is done exactly when its row is in results.csv."""

import json
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, cast, get_args

import tomli_w

from ...config.schema import FORMAT
from ...config.store import CONFIG
from ...model.user_code import ObjectCode
from ...results import stored
from ...results.result import Outcome, Record
from ...util.errors import ClusterError, InputError
from ...util.files import locked, replace
from ...util.growing_file import GrowingFile, csv_bytes
from ...util.names import from_cell, printable, to_cell
from .plan import Plan
from .trial import COLUMNS, TIMES, Row

MANIFEST = "sweep.json"
RESULTS = "results.csv"
SECONDS = "seconds.csv"
"""Apart from the results, which then repeat exactly."""
LINE_BREAK = " | "
"""In a cell, so that a row is one line."""

StoredRow = dict[str, str]


class Manifest(Record):
    format: int = FORMAT
    name: str
    keys: list[str]
    runs: int
    fingerprint: str

    @property
    def columns(self) -> list[str]:
        return ["run", *self.keys, *COLUMNS]


class Ledger:
    def __init__(self, folder: Path, manifest: Manifest, files: ExitStack) -> None:
        self.folder, self.manifest = folder, manifest
        self._columns = {SECONDS: ["run", *TIMES], RESULTS: manifest.columns}
        self._files: dict[str, GrowingFile] = {}
        for name, columns in self._columns.items():
            file = self._files[name] = files.enter_context(closing(GrowingFile(folder / name)))
            if not file.size:
                file.append(csv_bytes([columns]))
        self.done = {int(row["run"]) for row in read_rows(folder, manifest)}

    def add(self, run: int, combination: Sequence[object], row: Row) -> None:
        whole = {"run": run, **dict(zip(self.manifest.keys, combination, strict=True)), **row}
        for name, columns in self._columns.items():
            self._files[name].append(csv_bytes([[_cell(whole.get(key)) for key in columns]]))
        self.done.add(run)

    def tidy(self) -> None:
        """Put the rows in order. Of a run that was timed twice, the time that counted stays."""
        for name, columns in self._columns.items():
            rows = {row[0]: row for row in stored.table(self.folder / name, columns)}
            ordered = [rows[str(run)] for run in sorted(self.done) if str(run) in rows]
            replace(self.folder / name, csv_bytes([columns, *ordered]).decode())


@contextmanager
def open_ledger(plan: Plan, out: Path | None) -> Generator[Ledger]:
    """Begin the sweep, or resume it. Raises InputError, and later ClusterError."""
    name = plan.document.path.stem if plan.document.path else "sweep"
    runs, fingerprint = plan.runs, plan.fingerprint()
    manifest = Manifest(name=name, keys=plan.keys, runs=runs, fingerprint=fingerprint)
    folder = out or Path("runs", f"{name}-{fingerprint[:8]}")
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
            _claim(folder, manifest, plan)
            ledger = Ledger(folder, manifest, stack)
        except BlockingIOError:
            raise InputError(f"{folder}: another sweep is writing to this folder") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot write the sweep: {error.strerror}") from None
        try:
            yield ledger
        except (OSError, ClusterError) as error:
            raise ClusterError(f"{error}; the same command resumes the sweep") from None


def read_rows(folder: Path, manifest: Manifest) -> list[StoredRow]:
    path, columns = folder / RESULTS, manifest.columns
    rows = [dict(zip(columns, map(from_cell, r), strict=True)) for r in stored.table(path, columns)]
    for row in rows:
        row["simulated"] = row["simulated"].lower()  # A spreadsheet saves it as TRUE.
        marked = row["simulated"] in ("true", "false") or row["outcome"] == "error"
        if row["outcome"] not in get_args(Outcome) or not marked:
            what = "an unknown `outcome` or `simulated`"
            raise InputError(f"{path}: not as written; run {row['run']!r:.40} has {what}")
        agreed = row["outcome"] == "agreed"
        if not row["run"].isdecimal() or (agreed and not row["rounds_to_agreement"].isdecimal()):
            raise InputError(f"{path}: not as written; run {row['run']!r:.40} lacks a number")
    if len({row["run"] for row in rows}) < len(rows):
        raise InputError(f"{path}: not as written; a run has two rows")
    return sorted(rows, key=lambda row: int(row["run"]))


def _claim(folder: Path, manifest: Manifest, plan: Plan) -> None:
    if (folder / MANIFEST).exists():
        if stored.read_json(folder / MANIFEST, Manifest).fingerprint != manifest.fingerprint:
            raise InputError(
                f"{folder}: holds a sweep of another config, or a file that it names has changed; "
                "choose another folder"
            )
    elif taken := [name for name in (CONFIG, RESULTS, SECONDS) if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {taken[0]}; choose a new or empty folder")
    else:
        replace(folder / MANIFEST, manifest.model_dump_json(indent=2) + "\n")
    if not (folder / CONFIG).exists():
        replace(folder / CONFIG, tomli_w.dumps(_storable(plan.document.tables)))


def _storable(value: Any) -> Any:
    """With labels in the place of Python's functions."""
    if isinstance(value, dict):
        items = cast("dict[object, object]", value).items()
        return {str(key): _storable(item) for key, item in items if item is not None}
    if isinstance(value, list):
        return list(map(_storable, cast("list[object]", value)))
    return ObjectCode(value).label if callable(value) else value


def _cell(value: object) -> str:
    value = _storable(value)
    if isinstance(value, str):
        return to_cell(printable(value).replace("\n", LINE_BREAK))
    return "" if value is None else json.dumps(value, ensure_ascii=False, default=str)

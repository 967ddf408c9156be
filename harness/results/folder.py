"""The folder that a run writes. One that holds a run is never overwritten."""

import csv
import io
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..errors import InputError

CONFIG = "config.toml"
STATES = "states.csv"
ROUNDS = "rounds.csv"
RESULT = "result.json"
LOGS = "logs"


def claim(out: Path | None, name: str, config_toml: str) -> Path:
    """Make `out`, or a new folder under runs/, and store the config in it. Raises InputError."""
    try:
        folder = out or _fresh(name)
        folder.mkdir(parents=True, exist_ok=True)
        taken = [entry for entry in (RESULT, STATES, ROUNDS, CONFIG) if (folder / entry).exists()]
        if taken:
            raise InputError(f"{folder}: already holds {taken[0]}; choose a new or empty folder")
        # Exclusive, so that of two runs that start together only one gets the folder.
        with (folder / CONFIG).open("x", encoding="utf-8") as file:
            file.write(config_toml)
        (folder / LOGS).mkdir(exist_ok=True)
    except OSError as error:
        place = error.filename or out or "runs"
        raise InputError(f"{place}: cannot write the run's folder: {error.strerror}") from None
    return folder


def _fresh(name: str) -> Path:
    Path("runs").mkdir(exist_ok=True)
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
    raise AssertionError("unreachable")


class GrowingFile:
    """A file that holds whole appends only, even when the disk fills. Raises OSError."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self._size = self._file.tell()

    def append(self, data: bytes) -> None:
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._file.truncate(self._size)
            raise OSError(error.errno, error.strerror, self._file.name) from None
        self._size += len(data)

    def append_rows(self, rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        self.append(text.getvalue().encode())

    def close(self) -> None:
        self._file.close()

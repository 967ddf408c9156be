"""The folder that a run writes. One that holds a run is never overwritten."""

import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..config.store import CONFIG
from ..util.errors import InputError

STATES = "states.csv"
ROUNDS = "rounds.csv"
RESULT = "result.json"
TRANSCRIPT = "transcript.jsonl"
KEYS = "keys.json"
LOGS = "logs"


def state_columns(dimensions: int) -> list[str]:
    return ["round", "node", *([f"value_{c}" for c in range(dimensions)] or ["value"])]


def claim(out: Path | None, name: str, files: Mapping[str, str]) -> Path:
    """Make `out`, or a new folder under runs/, and store `files` in it. Raises InputError."""
    try:
        folder = out or _fresh(name)
        folder.mkdir(parents=True, exist_ok=True)
        taken = [entry for entry in (RESULT, STATES, ROUNDS, CONFIG) if (folder / entry).exists()]
        if taken:
            raise InputError(f"{folder}: already holds {taken[0]}; choose a new or empty folder")
        for relative, text in files.items():
            (folder / relative).parent.mkdir(exist_ok=True)
            # Exclusive, so that of two runs that start together only one gets the folder.
            with (folder / relative).open("x", encoding="utf-8") as file:
                file.write(text)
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

"""Names the files in a run's folder, and makes the folder for a new run.

`workflows/run.py` calls `claim_folder` before a run starts. A folder that already holds a run is
never overwritten. The code that writes or reads a run's files takes their names from here.
docs/results.md describes the files.
"""

import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from ...node.protocol.codec import Codec
from ..util.errors import InputError

CONFIG = "config.toml"
STATES = "states.csv"
"""Each honest node's state after each round."""
ROUNDS = "rounds.csv"
"""How long each round took, and how many honest messages missed it."""
RESULT = "result.json"
TRANSCRIPT = "transcript.jsonl"
"""The honest nodes' signed record of every round. It is written only if the config asks for it."""
KEYS = "keys.json"
"""The public keys with which the transcript can be verified."""
LOGS = "logs"
"""The folder for the logs of the run."""


def state_columns(codec: Codec) -> list[str]:
    """Return the titles of the columns of states.csv.

    `codec` says whether the run's states are numbers or vectors. A vector takes several columns.
    """
    return ["round", "node", *codec.column_titles]


def claim_folder(out: Path | None, name: str, files: Mapping[str, str]) -> Path:
    """Make a run's folder, write `files` into it, and return it. Raises InputError.

    The folder is `out`, or else a new folder under runs/ whose name begins with `name`. `files`
    maps each file's path inside the folder to its text.
    """
    try:
        folder = out or _make_new_folder(name)
        folder.mkdir(parents=True, exist_ok=True)
        for file_name in (RESULT, STATES, ROUNDS, CONFIG):
            if (folder / file_name).exists():
                raise InputError(
                    f"{folder}: already holds {file_name}; choose a new or empty folder"
                )
        for relative_path, text in files.items():
            (folder / relative_path).parent.mkdir(parents=True, exist_ok=True)
            # The mode "x" ensures that, of two runs that start together, only one gets the folder.
            with (folder / relative_path).open("x", encoding="utf-8") as file:
                file.write(text)
        (folder / LOGS).mkdir(exist_ok=True)
    except OSError as error:
        place = error.filename or out or "runs"
        raise InputError(f"{place}: cannot write the run's folder: {error.strerror}") from None
    return folder


def _make_new_folder(name: str) -> Path:
    """Make runs/NAME-DATE-TIME, with a number at the end if that folder exists already."""
    Path("runs").mkdir(exist_ok=True)
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
    raise AssertionError("unreachable")

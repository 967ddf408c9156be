"""Creates the files that a user asks for, and never overwrites a file or leaves it half written.

A command calls `require_new` before its long work, so that a bad path fails early. It calls
`create` when the text is ready. `csv_bytes` formats rows for code that writes CSV files.
"""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...node.runtime.disk import replace
from .errors import InputError


def require_new(path: Path) -> None:
    """Check, before any long work, that this file can be created. Raises InputError."""
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; choose another name or remove it")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def create(path: Path, text: str) -> None:
    """Write a new file. Raises InputError."""
    require_new(path)
    try:
        path.touch(exist_ok=False)  # This claims the name, even against another process.
        try:
            replace(path, text)  # This puts the whole text in place in one atomic step.
        except OSError:
            path.unlink()
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """Return rows as the lines of a CSV file, in UTF-8."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()

"""Writing files so that nothing of the user's is lost and nothing is left half written."""

import os
from pathlib import Path

from ..errors import InputError


def create(path: Path, text: str) -> None:
    """Write a new file that the user asked for. Never overwrites."""
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name or remove it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def replace(path: Path, text: str) -> None:
    """Write all of `text` or leave `path` as it was. Raises OSError."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

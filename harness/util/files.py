"""Writing files so that nothing of the user's is lost and nothing is left half written."""

import os
import sys
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError


def require_new(path: Path) -> None:
    """Check, before the work, that a file which the user asked for can be made."""
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; choose another name or remove it")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def create(path: Path, text: str) -> None:
    """Write a new file that the user asked for. Never overwrites. Raises InputError."""
    require_new(path)
    try:
        path.touch(exist_ok=False)
        try:
            replace(path, text)
        except OSError:
            path.unlink()
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = False) -> Generator[None]:
    """Hold a lock that ends with this process at the latest. Raises BlockingIOError if taken."""
    import fcntl

    flags = os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
    descriptor = os.open(path, flags, 0o600)
    try:
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


def sync(descriptor: int) -> None:
    """Return when the file, or a folder's names, would survive a power cut. Raises OSError."""
    if sys.platform == "darwin":  # Its fsync stops at the drive's cache.
        import fcntl

        with suppress(OSError):  # Not every file system can do more.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_path(path: Path) -> None:
    """`sync`. A new file may vanish in a power cut until its folder has been synced too."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


def replace(path: Path, text: str, *, durably: bool = False) -> None:
    """Write all of `text` or leave `path` as it was. Raises OSError.

    `durably` is for one writer, under a lock, so a kill leaves at most one draft behind.
    """
    draft = path.with_name(f".{path.name}{f'.{os.getpid()}' * (not durably)}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        if durably:
            sync_path(draft)
        draft.replace(path)
        if durably:
            sync_path(path.parent)
    finally:
        draft.unlink(missing_ok=True)

"""Writing files so that nothing of the user's is lost and nothing is left half written."""

import os
import sys
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError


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


def replace(path: Path, text: str) -> None:
    """Write all of `text` or leave `path` as it was. Raises OSError."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

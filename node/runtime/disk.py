"""Writing files so that a crash, a power cut or a full disk never leaves one half written.

A node on its own machine uses `DurableFolder` to remember, across restarts, what it has signed.
The harness, which runs experiments, stores its results with `GrowingFile` and `replace`. `locked`
keeps two processes from using one folder at once. Everything here raises OSError when it fails.
"""

import os
import sys
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path


class GrowingFile:
    """A file of lines that only grows. An append that fails is undone, even on a full disk.

    Making one opens the file. Call `append` with whole lines, `sync` if they must survive a power
    cut, and `close` at the end. `size` is its length in bytes, and `cut_to` goes back to a size.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self.size = self._file.tell()
        if self.size:  # A process that was killed may have left half a line at the end.
            self.cut_to(path.read_bytes().rfind(b"\n") + 1)

    def append(self, data: bytes) -> None:
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.cut_to(self.size)
            raise OSError(error.errno, error.strerror, self._file.name) from None
        self.size += len(data)

    def sync(self) -> None:
        sync(self._file.fileno())

    def cut_to(self, size: int) -> None:
        """Undo the appends that took the file beyond `size` bytes."""
        self.size = self._file.truncate(size)

    def close(self) -> None:
        self._file.close()


class DurableFolder(Mapping[str, bytes]):
    """The files that a node keeps in one folder, as a mapping from name to content.

    Write with `append` or `replace`. Each write is on disk when it returns. Call `close` at the
    end.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open_files: dict[str, GrowingFile] = {}
        self._folder_is_synced = False

    def __getitem__(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except FileNotFoundError:
            raise KeyError(name) from None

    def __iter__(self) -> Iterator[str]:
        return (path.name for path in self.path.iterdir())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def append(self, name: str, text: str) -> None:
        if name not in self._open_files:
            self._open_files[name] = GrowingFile(self.path / name)
            sync_path(self.path)
            self._sync_folder_once()
        self._open_files[name].append(text.encode())
        self._open_files[name].sync()

    def replace(self, name: str, text: str) -> None:
        try:
            replace(self.path / name, text, durably=True)
            self._sync_folder_once()
        except OSError as error:  # Name the file itself, and not its temporary copy.
            raise OSError(error.errno, error.strerror, str(self.path / name)) from None

    def close(self) -> None:
        while self._open_files:
            self._open_files.popitem()[1].close()

    def _sync_folder_once(self) -> None:
        """Make the folder's own name durable, as the folder may be new."""
        if not self._folder_is_synced:
            sync_path(self.path.parent)
            self._folder_is_synced = True


def replace(path: Path, text: str, *, durably: bool = False) -> None:
    """Write all of `text`, or leave the file as it was.

    With `durably`, the file also survives a power cut. The caller must then be its only writer: the
    temporary copy has a fixed name, so that repeated kills leave at most one behind.
    """
    suffix = "part" if durably else f"{os.getpid()}.part"
    temporary = path.with_name(f".{path.name}.{suffix}")
    try:
        temporary.write_text(text, encoding="utf-8", newline="")
        if durably:
            sync_path(temporary)
        temporary.replace(path)
        if durably:
            sync_path(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def sync(descriptor: int) -> None:
    """Return when a file's content, or a folder's list of names, would survive a power cut."""
    if sys.platform == "darwin":  # On macOS, fsync stops at the drive's cache.
        import fcntl

        with suppress(OSError):  # Not every file system can do more.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_path(path: Path) -> None:
    """Sync a file or folder. A new file may vanish in a power cut until its folder is synced."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = False) -> Generator[None]:
    """Lock a file or folder until the block or this process ends.

    Several `shared` locks can be held at once. If another lock conflicts with this one, the call
    raises BlockingIOError, or blocks if `wait` is set.
    """
    import fcntl

    flags = os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
    descriptor = os.open(path, flags, 0o600)
    try:
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)

"""Files that are written a piece at a time, and must stay readable however that ends."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from .files import sync


class GrowingFile:
    """A file that holds whole appends only, even when the disk fills. Raises OSError."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self.size = self._file.tell()
        if self.size:  # A kill may have torn the last line.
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
        self.size = self._file.truncate(size)

    def close(self) -> None:
        self._file.close()


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()

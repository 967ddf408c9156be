"""What a node has signed, so that it signs nothing else for the same round after a restart.

Nodes must find the same run id with nobody to tell them. So it is a hash of the deployment and the
name of the launch: its agreed start time, or else its number, which each node counts by itself.
"""

import os
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path

from ...node.protocol.wire import RUN_ID_BYTES
from ..errors import InputError
from ..files.growing import GrowingFile
from ..files.output import sync
from ..results import stored

HEADER = b"iabc launch, format 1\n"
FINISHED = b"finished\n"


class Launch:
    """One file: the header, a line with each round and value before it is sent, and the end."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self.sent: list[tuple[int, float]] = []
        """What earlier processes sent in this launch."""
        self._path = folder / f"{name}.log"
        self._file: GrowingFile | None = None
        lines = list(stored.lines(self._path)) if self._path.exists() else []
        whole = [line for line in lines if line.endswith(b"\n")]
        self.finished = FINISHED in whole
        try:
            if whole[:1] not in ([], [HEADER]):
                raise ValueError
            pairs = (line.split() for line in whole[1:] if line != FINISHED)
            self.sent = [(int(round), float(value)) for round, value in pairs]
        except ValueError:
            raise InputError(f"{self._path}: damaged, or from a newer iabc") from None

    @classmethod
    def current(cls, folder: Path, is_over: Callable[["Launch"], bool]) -> "Launch":
        """The last numbered launch if it was cut short, and otherwise the next."""
        last = max((int(p.stem) for p in folder.glob("*.log") if p.stem.isdecimal()), default=0)
        launch = cls(folder, str(last))
        return cls(folder, str(last + 1)) if not last or is_over(launch) else launch

    def run_id(self, deployment: str) -> bytes:
        return blake2b(f"{deployment} {self.name}".encode(), digest_size=RUN_ID_BYTES).digest()

    def promise(self, round: int, value: float) -> None:
        """Returns when it is on disk. Raises OSError."""
        if not self.sent or round > self.sent[-1][0]:
            self._write(f"{round} {value!r}\n".encode())

    def finish(self) -> None:
        self._write(FINISHED)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _write(self, line: bytes) -> None:
        if self._file is None:
            self._file = GrowingFile(self._path)
            for folder in (self._path.parent, self._path.parent.parent):
                _sync_names(folder)
        self._file.append(line if self._file.size else HEADER + line)
        self._file.sync()


def _sync_names(folder: Path) -> None:
    """Without this a new file may vanish in a power cut, however well its contents were synced."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)

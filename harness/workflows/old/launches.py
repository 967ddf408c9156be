"""What a node has signed, so that it signs nothing else for the same round after a restart.

Nodes must find the same run id with nobody to tell them. So it is a hash of the deployment and the
name of the launch: its agreed start time, or else its number, which each node counts by itself.
"""

import re
from collections.abc import Callable
from hashlib import blake2b
from itertools import pairwise
from pathlib import Path

from ....node.algorithm.state import State, coordinates, dimensions_of
from ....node.protocol.wire import RUN_ID_BYTES
from ...results import stored
from ...util.errors import InputError
from ...util.files import replace, sync_path
from ...util.growing_file import GrowingFile

HEADER = b"iabc launch, format 1\n"
HEADER_WITH_VECTORS = b"iabc launch, format 2\n"
FINISHED = b"finished\n"
SERVICE = "service"
"""The name of a service's only launch."""
SERVICE_LOG = "iabc service, format 1\n{}\n"


class Launch:
    """One file: the header, a line with each round and value before it is sent, and the end."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self.sent: list[tuple[int, State]] = []
        """What earlier processes sent in this launch."""
        self._path = folder / f"{name}.log"
        self._file: GrowingFile | None = None
        lines = list(stored.lines(self._path)) if self._path.exists() else []
        whole = [line for line in lines if line.endswith(b"\n")]
        self.finished = FINISHED in whole
        try:
            if whole[:1] not in ([], [HEADER], [HEADER_WITH_VECTORS]):
                raise ValueError
            for round, *cells in (line.split() for line in whole[1:] if line != FINISHED):
                numbers = tuple(map(float, cells))
                [state] = numbers if whole[0] == HEADER else [numbers]
                self.sent.append((int(round), state))
        except ValueError:
            raise _damaged(self._path) from None

    @classmethod
    def current(cls, folder: Path, is_over: Callable[["Launch"], bool]) -> "Launch":
        """The last numbered launch if it was cut short, and otherwise the next."""
        last = max((int(p.stem) for p in folder.glob("*.log") if p.stem.isdecimal()), default=0)
        launch = cls(folder, str(last))
        return cls(folder, str(last + 1)) if not last or is_over(launch) else launch

    @property
    def first_slot(self) -> int | None:
        """The first round that the next one followed. One on its own was a false start."""
        return next((a for (a, _), (b, _) in pairwise(self.sent) if b == a + 1), None)

    def promise(self, round: int, value: State) -> None:
        """Returns when it is on disk. Raises OSError."""
        if not self.sent or round > self.sent[-1][0]:
            line = f"{round} {' '.join(map(repr, coordinates(value)))}\n".encode()
            self._write(line, HEADER_WITH_VECTORS if dimensions_of(value) else HEADER)

    def finish(self) -> None:
        if not self.finished:
            self._write(FINISHED)
        self.finished = True

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _write(self, line: bytes, header: bytes = HEADER) -> None:
        if self._file is None:
            self._file = GrowingFile(self._path)
            for folder in (self._path.parent, self._path.parent.parent):
                sync_path(folder)
        self._file.append(line if self._file.size else header + line)
        self._file.sync()


class Promise:
    """A service's one line: the last round that it may have signed."""

    def __init__(self, folder: Path) -> None:
        self.path, self.round = folder / f"{SERVICE}.log", 0
        if self.path.exists():
            found = re.fullmatch(SERVICE_LOG.format(r"(\d{1,19})").encode(), _read(self.path))
            if not found:
                raise _damaged(self.path)
            self.round = int(found[1])

    def extend(self, round: int) -> None:
        """Returns when it is on disk. Raises OSError."""
        try:
            replace(self.path, SERVICE_LOG.format(round), durably=True)
            if not self.round:
                sync_path(self.path.parent.parent)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.round = round


def run_id(deployment: str, launch: str) -> bytes:
    return blake2b(f"{deployment} {launch}".encode(), digest_size=RUN_ID_BYTES).digest()


def _read(path: Path) -> bytes:
    return b"".join(stored.lines(path))


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: damaged, or from a newer iabc")

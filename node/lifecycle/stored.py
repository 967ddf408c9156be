"""What a node stores on disk, so that it never signs two values for one round after a restart.

Two signed values for one round are proof that a node lied. So a node stores what it is about to
sign before it signs it. A *launch*, which runs the algorithm once, uses a `SendLog`. A *service*,
which runs it once in each period, uses a `HighestSignedRound`.

Both classes are built from the files that earlier processes of the node left. They do no I/O. A
method that writes is a generator, to be called with `yield from`. It yields an `Append` or a
`Replace`, and is resumed when that write is on disk. docs/protocol.md describes the formats.
"""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import TypeAlias

from ..algorithm.effects import Program
from ..errors import CannotStart
from ..protocol.codec import Codec
from ..state import State
from . import Append, Replace

StoredFiles: TypeAlias = Mapping[str, bytes]
"""The content of each file that the node has stored, by name."""

_SUFFIX = ".log"
_FINISHED = "finished\n"
_SERVICE_FILE = "service.log"
_SERVICE_HEADER = "iabc service, format 1\n"


class SendLog:
    """The file of one launch: a header, each round and value before it is sent, and an end mark.

    The node runs `record` before it sends in each round, and `finish` when the launch is over.
    After a restart, it reads `sent`, `first_round` and `last_round` to learn where to go on.
    """

    def __init__(self, files: StoredFiles, launch_name: str, codec: Codec) -> None:
        """Read the launch's file, if there is one. Raises CannotStart if it is damaged.

        `launch_name` tells this launch apart from the node's other launches, and names the file. It
        is normally the launch's number. `codec` turns values into text and back.
        """
        self.launch_name = launch_name
        self._file = launch_name + _SUFFIX
        self._codec = codec
        self._header = f"iabc launch, format {codec.version}\n"
        text = files.get(self._file, b"").decode(errors="replace")
        lines = [line + "\n" for line in text.split("\n")[:-1]]  # Ignore a half-written last line.
        self._has_header = bool(lines)
        self.is_finished = _FINISHED in lines
        self.sent: list[tuple[int, State]] = []
        """The rounds and values that earlier processes sent in this launch."""
        if lines and not re.fullmatch(r"iabc launch, format [12]\n", lines[0]):
            raise _damaged(self._file)
        if self.is_finished:  # Its values are never needed again.
            return
        try:
            for round, *cells in map(str.split, lines[1:]):
                self.sent.append((int(round), codec.from_cells(cells)))
        except ValueError:
            raise _damaged(self._file) from None

    @property
    def first_round(self) -> int | None:
        """The round in which the launch really began, or None if that is not known yet.

        It is the first stored round r that is followed by round r + 1. Any round before it was a
        false start: too few neighbours took part, and the node began again later.
        """
        rounds = (round for round, _ in self.sent)
        return next((first for first, second in pairwise(rounds) if second == first + 1), None)

    @property
    def last_round(self) -> int:
        """The last round that an earlier process may have signed, or 0."""
        return self.sent[-1][0] if self.sent else 0

    def record(self, round: int, value: State) -> Program[None]:
        """Store a value that is about to be signed, unless an earlier process has stored it."""
        if round > self.last_round:
            yield self._append(f"{round} {self._codec.to_text(value)}\n")

    def finish(self) -> Program[None]:
        """Mark the launch as over, so that the node never plays it again."""
        if not self.is_finished:
            self.is_finished = True
            yield self._append(_FINISHED)

    def _append(self, line: str) -> Append:
        text = line if self._has_header else self._header + line
        self._has_header = True
        return Append(self._file, text)


def last_launch_number(files: StoredFiles) -> int:
    """Return the highest number of any launch that has a file, or 0."""
    names = (file.removesuffix(_SUFFIX) for file in files if file.endswith(_SUFFIX))
    return max((int(name) for name in names if name.isdecimal()), default=0)


class HighestSignedRound:
    """The one number that a service stores: the last round that it may have signed."""

    def __init__(self, files: StoredFiles) -> None:
        """Read the file, if there is one. Raises CannotStart if it is damaged."""
        self.round = 0
        if (content := files.get(_SERVICE_FILE)) is not None:
            found = re.fullmatch(_SERVICE_HEADER.encode() + rb"(\d{1,19})\n", content)
            if not found:
                raise _damaged(_SERVICE_FILE)
            self.round = int(found[1])

    def raise_to(self, round: int) -> Program[None]:
        """Store a new highest round. Run this before signing any round up to that one."""
        yield Replace(_SERVICE_FILE, f"{_SERVICE_HEADER}{round}\n")
        self.round = round


def _damaged(file: str) -> CannotStart:
    return CannotStart("this file is damaged, or is from a newer iabc", file)

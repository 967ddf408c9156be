"""The values that one out-neighbour has not taken yet. No I/O."""

import math
from array import array
from collections.abc import Iterable

from ..algorithm.state import State, coordinates

MAX_WANTED = 128
"""More rounds than an honest receiver asks for at once. It bounds the signing for a want."""
KEPT_BEHIND = 16
"""A receiver that restarts has lost the values that it held, and asks for them again."""


class Backlog:
    """Keeps only the newest value. Where rounds have deadlines, an older one has missed its own."""

    def __init__(self) -> None:
        self._next, self._last = 1, 0
        self._newest: tuple[int, State] = (0, math.nan)

    def add(self, round: int, value: State) -> None:
        """Rounds must ascend. One that is skipped is never sent."""
        self._newest = (round, value)

    def pass_on(self, round: int, value: State) -> bool:
        """`add` and `take_due` in one step, if this value alone would come out. Else neither."""
        if not self._next <= round <= self._last:
            return False
        self._newest, self._next = (round, value), round + 1
        return True

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        self._next = first if new_connection else max(self._next, first)
        self._last = last

    def take_due(self) -> Iterable[tuple[int, State]]:
        """The rounds and values to send now. Each comes out once for a connection."""
        round = self._newest[0]
        if not (round and self._next <= round <= self._last):
            return []
        self._next = round + 1
        return [self._newest]


class WholeBacklog(Backlog):
    """Keeps every value until it is taken, as bare floats that are signed when they are sent.

    Eight bytes a number is the least that a reliable link can cost: a slow receiver cannot be told
    from one that will never read.
    """

    def __init__(self, dimensions: int = 0) -> None:
        super().__init__()
        self._dimensions, self._width = dimensions, dimensions or 1
        self._values = array("d")
        self._oldest = 1

    def add(self, round: int, value: State) -> None:
        if not self._values:
            self._oldest = round
        skipped = round - self._oldest - self._count
        if skipped >= 0:
            self._values.extend([math.nan] * (skipped * self._width) + [*coordinates(value)])

    def pass_on(self, round: int, value: State) -> bool:
        return False

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        super().want(first, min(last, first + MAX_WANTED - 1), new_connection=new_connection)
        settled = min(max(0, first - KEPT_BEHIND - self._oldest), self._count)
        del self._values[: settled * self._width]
        self._oldest += settled

    def take_due(self) -> Iterable[tuple[int, State]]:
        """What the caller does not take out stays due."""
        oldest, values, width = self._oldest, self._values, self._width
        for round in range(max(self._next, oldest), min(self._last + 1, oldest + self._count)):
            self._next = round + 1
            if not math.isnan(values[at := (round - oldest) * width]):
                yield round, tuple(values[at : at + width]) if self._dimensions else values[at]

    @property
    def _count(self) -> int:
        return len(self._values) // self._width

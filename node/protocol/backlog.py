"""The values that one out-neighbour has not taken yet. No I/O."""

import math
from array import array
from collections.abc import Iterable

MAX_WANTED = 128
"""More rounds than an honest receiver asks for at once. It bounds the signing for a want."""
KEPT_BEHIND = 16
"""A receiver that restarts has lost the values that it held, and asks for them again."""


class Backlog:
    """Keeps only the newest value. Where rounds have deadlines, an older one has missed its own."""

    def __init__(self) -> None:
        self._next, self._last = 1, 0
        self._newest = (0, math.nan)

    def add(self, round: int, value: float) -> None:
        """Rounds must ascend. One that is skipped is never sent."""
        self._newest = (round, value)

    def pass_on(self, round: int, value: float) -> bool:
        """`add` and `take_due` in one step, if this value alone would come out. Else neither."""
        if not self._next <= round <= self._last:
            return False
        self._newest, self._next = (round, value), round + 1
        return True

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        self._next = first if new_connection else max(self._next, first)
        self._last = last

    def take_due(self) -> Iterable[tuple[int, float]]:
        """The rounds and values to send now. Each comes out once for a connection."""
        round = self._newest[0]
        if not (round and self._next <= round <= self._last):
            return []
        self._next = round + 1
        return [self._newest]


class WholeBacklog(Backlog):
    """Keeps every value until it is taken, as a bare float that is signed when it is sent.

    Eight bytes a round is the least that a reliable link can cost: a slow receiver cannot be told
    from one that will never read.
    """

    def __init__(self) -> None:
        super().__init__()
        self._values = array("d")
        self._oldest = 1

    def add(self, round: int, value: float) -> None:
        if not self._values:
            self._oldest = round
        skipped = round - self._oldest - len(self._values)
        if skipped >= 0:
            self._values.extend([math.nan] * skipped + [value])

    def pass_on(self, round: int, value: float) -> bool:
        return False

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        super().want(first, min(last, first + MAX_WANTED - 1), new_connection=new_connection)
        settled = min(max(0, first - KEPT_BEHIND - self._oldest), len(self._values))
        del self._values[:settled]
        self._oldest += settled

    def take_due(self) -> Iterable[tuple[int, float]]:
        """What the caller does not take out stays due."""
        oldest, values = self._oldest, self._values
        for round in range(max(self._next, oldest), min(self._last + 1, oldest + len(values))):
            self._next = round + 1
            if not math.isnan(value := values[round - oldest]):
                yield round, value

"""The values that one out-neighbour has not taken yet. No I/O.

They are kept as bare floats, eight bytes a round, and signed when they are sent. That is the least
that a reliable link can cost: a slow receiver cannot be told from one that will never read.
"""

import math
from array import array

MAX_BURST = 128
"""More than an honest receiver ever asks for at once."""
KEPT_BEHIND = 16
"""A receiver that restarts has lost the values that it held, and asks for them again."""


class Backlog:
    def __init__(self, keeps_all: bool) -> None:
        """Without `keeps_all` only the newest value is kept: an older one has missed its round."""
        self._keeps_all = keeps_all
        self._values = array("d")
        self._oldest = 1
        self._next, self._last = 1, 0

    def add(self, round: int, value: float) -> None:
        """Rounds must ascend. One that is skipped is never sent."""
        if not (self._keeps_all and self._values):
            del self._values[:]
            self._oldest = round
        skipped = round - self._oldest - len(self._values)
        if skipped >= 0:
            self._values.extend([math.nan] * skipped + [value])

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        self._next = first if new_connection else max(self._next, first)
        self._last = last
        settled = min(max(0, first - KEPT_BEHIND - self._oldest), len(self._values))
        del self._values[:settled]
        self._oldest += settled

    def take_due(self) -> list[tuple[int, float]]:
        """The rounds and values to send now. Each comes out once for a connection."""
        oldest, values = self._oldest, self._values
        start = max(self._next, oldest)
        due = range(start, min(self._last + 1, oldest + len(values), start + MAX_BURST))
        if due:
            self._next = due.stop
        return [(t, values[t - oldest]) for t in due if not math.isnan(values[t - oldest])]

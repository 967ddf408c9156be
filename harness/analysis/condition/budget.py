"""When to give up on the condition: after a time, or after an amount of work.

Whoever works calls `spend`, beforehand if the amount is known, and lets `Undecided` pass.
"""

import time
from typing import Protocol


class Undecided(Exception):
    """No answer, for the reason given."""


class Budget(Protocol):
    def spend(self, work: float = 0) -> None:
        """A unit of work takes about a microsecond. Raises Undecided if nothing is left."""
        ...


class TimeLimit:
    """For someone who is waiting. The answer depends on the machine's speed."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._at = time.monotonic() + limit_s

    def spend(self, work: float = 0) -> None:
        if time.monotonic() >= self._at:
            raise Undecided(f"the time limit of {self._limit_s:g} s ran out")


class WorkLimit:
    """For results that must repeat. It reads no clock."""

    def __init__(self, work: float) -> None:
        self._left = work

    def spend(self, work: float = 0) -> None:
        if work:  # Another thread may look meanwhile.
            self._left -= work
        if self._left < 0:
            raise Undecided("a short search did not settle it; `iabc check` searches for longer")

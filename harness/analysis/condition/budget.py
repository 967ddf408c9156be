"""Limits how long the checker tries: by the clock, or by an estimate of its computing work.

The *checker* decides whether a graph meets the condition of the paper's Theorem 1. That can take
exponential time, so its caller makes a `TimeLimit` or a `WorkLimit`, and passes it in as the
`Budget`. Every slow function calls `spend` often, and before a piece of work if it knows the cost.
When the budget is used up, `spend` raises `Undecided`. The slow function does not catch that
exception. The checker's entry point, `decide`, turns it into the verdict "unknown".
"""

import time
from typing import Protocol


class Undecided(Exception):
    """The checker gave up. The message tells the user why."""


class Budget(Protocol):
    """The time or the work that the checker may still use."""

    def spend(self, work: float = 0) -> None:
        """Charge for some work, and raise Undecided if the budget is used up.

        A unit of work takes about a microsecond. With no argument, this only checks the budget.
        """
        ...


class TimeLimit:
    """A `Budget` in seconds, counted from its creation, for a user who is waiting.

    `spend` ignores `work` and reads the clock, so the verdict depends on the machine's speed.
    """

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._deadline = time.monotonic() + limit_s

    def spend(self, work: float = 0) -> None:
        if time.monotonic() >= self._deadline:
            raise Undecided(f"the time limit of {self._limit_s:g} s ran out")


class WorkLimit:
    """A `Budget` in units of work, for results that must be reproducible. It reads no clock."""

    def __init__(self, work: float) -> None:
        self._work_left = work

    def spend(self, work: float = 0) -> None:
        # One thread may check the budget while the solver's thread charges it. A mere check must
        # not write, or it could undo that charge.
        if work:
            self._work_left -= work
        if self._work_left < 0:
            raise Undecided("a short search did not settle it; `iabc check` searches for longer")

"""Runs the solver out of the caller's thread, so that Ctrl-C works as it does everywhere else.

In the main thread, python-sat's solvers and encoders take over SIGINT and jump out of C++ when it
comes. In any other they leave it alone, but hold the interpreter for the length of a call. Where
one call can take seconds, only a process of its own can be stopped in time.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ...util.processes import Child, ChildDied, tell
from .budget import Budget, Undecided

T = TypeVar("T")

LOOK_EVERY_S = 0.05


def in_a_thread(task: Callable[[Budget], T], budget: Budget) -> T:
    """If the caller leaves early, `task` ends when it next spends."""
    ended = SimpleQueue[tuple[Any, BaseException | None]]()
    lent = _Lent(budget)

    def work() -> None:
        try:
            ended.put((task(lent), None))
        except BaseException as error:
            ended.put((None, error))

    try:
        threading.Thread(target=work, name="iabc-solver", daemon=True).start()
        while True:
            with suppress(Empty):
                answer, error = ended.get(timeout=LOOK_EVERY_S)
                break
            budget.spend()
    finally:
        lent.recalled = True
    if error:
        raise error
    return answer


def in_a_process(task: Callable[[Budget], T], budget: Budget) -> T:
    """`task` must pickle. Its process is gone when this returns."""
    try:
        child = Child()
        try:
            return in_a_thread(partial(_ask, child, task), budget)
        finally:
            child.kill()
    except ChildDied as why:
        raise Undecided(f"the solver's process {why}") from None


class _Lent:
    def __init__(self, budget: Budget) -> None:
        self._budget, self.recalled = budget, False

    def spend(self, work: float = 0) -> None:
        if self.recalled:
            raise Undecided("nobody is waiting")
        self._budget.spend(work)


def _ask(child: Child, task: Callable[[Budget], T], budget: Budget) -> T:
    with child:
        return child.call(partial(task, _Billed()), budget.spend)


class _Billed:
    """The caller's budget, as its process sees it."""

    def spend(self, work: float = 0) -> None:
        tell(work)

"""Runs the SAT solver outside the caller's thread, so that Ctrl-C works as it does elsewhere.

In the main thread, python-sat's solvers and encoders take over SIGINT, and jump out of their C++
code when the signal comes. In any other thread they leave the signal alone, but they hold the
interpreter's lock for the length of each call. So a thread is enough for a small formula, whose
calls are short. If one call can take seconds, the solver runs in a child process, which can be
killed at once.

`sat.py` chooses between `solve_in_thread` and `solve_in_process`. Both call `task(budget)` and
return its result. A *budget* limits the time or the work of a search. The task calls
`budget.spend(work)` often, with an estimate of the microseconds that it has used, and that call
raises Undecided when the budget runs out.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import TypeVar

from ...util.errors import ClusterError
from ...util.processes import ProcessPool, report_progress
from ...util.threads import ThreadCall
from .budget import Budget, Undecided

T = TypeVar("T")

BUDGET_POLL_S = 0.05
"""Seconds between the waiting caller's checks of its budget."""


def solve_in_thread(task: Callable[[Budget], T], budget: Budget) -> T:
    """Run the task in another thread. Raises Undecided if the budget runs out.

    A thread cannot be killed. If the caller stops waiting, the task ends at its next call of
    `spend`.
    """
    revocable = _RevocableBudget(budget)
    call = ThreadCall(partial(task, revocable), "iabc-solver")
    try:
        call.start()
        return _wait_within_budget(call.future, budget)
    finally:
        revocable.revoked = True


def solve_in_process(task: Callable[[Budget], T], budget: Budget) -> T:
    """Run the task in a child process, which is gone when this returns.

    The task is pickled. Raises Undecided if the budget runs out, or if the process dies.
    """
    try:
        with ProcessPool(1, process_name="the solver's process") as pool:
            future = pool.submit(partial(task, _RemoteBudget()), on_progress=budget.spend)
            return _wait_within_budget(future, budget)
    except ClusterError as error:
        raise Undecided(str(error)) from None


def _wait_within_budget(future: Future[T], budget: Budget) -> T:
    while not wait([future], BUDGET_POLL_S).done:
        budget.spend()  # This spends nothing, but raises Undecided once the time is up.
    return future.result()


class _RevocableBudget:
    """Wraps the caller's budget for the solver's thread.

    The caller sets `revoked` when it stops waiting. The task's next `spend` then raises Undecided.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.revoked = False

    def spend(self, work: float = 0) -> None:
        if self.revoked:
            raise Undecided("the caller has stopped waiting for the answer")
        self._budget.spend(work)


class _RemoteBudget:
    """Stands in for the caller's budget in the solver's process.

    `spend` sends the amount to the parent, whose pool passes it to the real budget's `spend`. If
    that raises, the pool kills the process.
    """

    def spend(self, work: float = 0) -> None:
        report_progress(work)

"""Runs the solver out of the caller's thread, so that Ctrl-C works as it does everywhere else.

In the main thread, python-sat's solvers and encoders take over SIGINT and jump out of C++ when it
comes. In any other they leave it alone, but hold the interpreter for the length of a call. Where
one call can take seconds, only a process of its own can be stopped in time.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar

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
    # -P keeps the working directory off the import path.
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    try:
        child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError as error:
        raise Undecided(f"the solver's process could not start: {error.strerror}") from None
    try:
        return in_a_thread(lambda lent: _ask(child, task, lent), budget)
    finally:
        child.terminate()
        child.wait()


class _Lent:
    def __init__(self, budget: Budget) -> None:
        self._budget, self.recalled = budget, False

    def spend(self, work: float = 0) -> None:
        if self.recalled:
            raise Undecided("nobody is waiting")
        self._budget.spend(work)


def _ask(child: "subprocess.Popen[bytes]", task: Callable[[Budget], T], budget: Budget) -> T:
    assert child.stdin and child.stdout
    try:
        with child.stdout:
            with child.stdin:
                pickle.dump(task, child.stdin)
            while True:
                kind, content = pickle.load(child.stdout)
                if kind == "answer":
                    return content
                budget.spend(content)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise Undecided("the solver's process died, perhaps for lack of memory") from None


class _Billed:
    """The caller's budget, as its process sees it. Spending fails once the caller is gone."""

    def __init__(self, caller: IO[bytes]) -> None:
        self._caller = caller

    def spend(self, work: float = 0) -> None:
        self.tell("work", work)

    def tell(self, kind: str, content: object) -> None:
        pickle.dump((kind, content), self._caller)
        self._caller.flush()


if __name__ == "__main__":
    billed = _Billed(sys.stdout.buffer)
    billed.tell("answer", pickle.load(sys.stdin.buffer)(billed))
    os._exit(0)

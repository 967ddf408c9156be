"""Hands out the runs that have no row yet, and writes each row as it comes back."""

import logging
from collections import Counter
from collections.abc import Callable
from heapq import heappop, heappush

from .ledger import Ledger
from .plan import Plan
from .pools import Done, Ended, Pool, Warned
from .trial import Row, failure

MAX_DEATHS = 3
"""A run whose worker dies so often, with no other run in hand, is taken to be the cause."""
MAX_BATCH = 256

_log = logging.getLogger("iabc")


def drive(plan: Plan, ledger: Ledger, pool: Pool, on_row: Callable[[], None]) -> None:
    """Raises ClusterError or OSError. The rows so far are then on disk."""
    to_do = _ToDo([run for run in range(plan.runs) if run not in ledger.done])
    under_way, deaths, warned = 0, Counter[int](), set[str]()

    def write(run: int, row: Row) -> None:
        ledger.add(run, plan.combination(run), row)
        on_row()

    while to_do or under_way:
        width = pool.width()
        while to_do and under_way < width:
            pool.submit(to_do.batch(width))
            under_way += 1
        for event in pool.events():
            match event:
                case Done(run, row):
                    write(run, row)
                case Warned(warnings):
                    for warning in warnings:
                        if warning not in warned:
                            warned.add(warning)
                            _log.warning(warning)
                case Ended(batch, died):
                    under_way -= 1
                    left = [run for run in batch if run not in ledger.done]
                    if died and left and len(batch) == 1:
                        deaths[left[0]] += 1
                        if deaths[left[0]] == MAX_DEATHS:
                            write(left.pop(), failure(f"its worker died {MAX_DEATHS} times"))
                    to_do.take_back(len(batch), left, suspect=died)
    ledger.tidy()


class _ToDo:
    """Gives runs in order, in batches of about the size that a worker gets through in a slice."""

    def __init__(self, runs: list[int]) -> None:
        self._runs, self._suspects, self._size = runs, set[int](), 1

    def __bool__(self) -> bool:
        return bool(self._runs)

    def batch(self, width: int) -> list[int]:
        """A run that was in hand when a worker died goes alone."""
        size = min(self._size, len(self._runs) // width)
        batch = [heappop(self._runs)]
        while len(batch) < size and self._suspects.isdisjoint((batch[0], self._runs[0])):
            batch.append(heappop(self._runs))
        return batch

    def take_back(self, given: int, left: list[int], suspect: bool) -> None:
        for run in left:
            heappush(self._runs, run)
        if suspect:
            self._suspects.update(left)
        self._size = max(1, given - len(left)) if left else min(MAX_BATCH, 2 * given)

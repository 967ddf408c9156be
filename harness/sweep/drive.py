"""Hands out the runs that have no row yet, and writes each row as it comes back."""

import logging
import pickle
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ..errors import InputError
from .ledger import Ledger
from .plan import Plan
from .pools import Pool, WorkerDied
from .trial import Row, failure

MAX_DEATHS = 3
"""A run whose worker dies so often is taken to be the cause."""
LOOK_EVERY_S = 2.0

_log = logging.getLogger("iabc")


def drive(plan: Plan, ledger: Ledger, pool: Pool, on_row: Callable[[], None]) -> None:
    """Raises ClusterError or OSError. The rows so far are then on disk."""
    to_do = deque(run for run in range(len(plan.combinations)) if run not in ledger.done)
    under_way: dict[Future[Row], int] = {}
    deaths, warned, width = Counter[int](), set[str](), pool.width()

    def write(run: int, row: Row) -> None:
        ledger.add(run, plan.combinations[run], row)
        on_row()

    while to_do or under_way:
        while to_do and len(under_way) < width:
            run = to_do.popleft()
            try:
                config = plan.config(run)
            except InputError as error:
                write(run, failure(str(error)))
                continue
            for warning in set(config.warnings) - warned:
                warned.add(warning)
                _log.warning(warning)
            under_way[pool.submit(pickle.dumps(config))] = run
        finished, _ = wait(under_way, LOOK_EVERY_S, FIRST_COMPLETED)
        if not finished or len(ledger.done) % (10 * width) == 0:
            width = pool.width()
        for future in finished:
            run = under_way.pop(future)
            try:
                write(run, pool.collect(future))
            except WorkerDied:
                deaths[run] += 1
                if deaths[run] < MAX_DEATHS:
                    to_do.appendleft(run)
                else:
                    write(run, failure(f"its worker died {MAX_DEATHS} times"))
    ledger.tidy()

"""Hands out the runs of a sweep that have no row yet, and writes each row as it comes back.

A *sweep* does one run for each combination of the values in a config's [sweep] table. The *grid*
numbers those runs. Each run gives one *row* of results, which the *ledger* writes to the sweep's
folder. The *executor* owns the worker processes, here or on Dask. `finish_sweep` in `run_sweep.py`
gives all three to a `Dispatcher`.

Runs go to the workers in batches. A worker works on a batch for a short *time slice*, and gives
back the runs that it has not started.

If a worker dies, any unfinished run of its batch may be the cause. Those runs become *suspects*,
and each is tried again in a batch of its own. A suspect that keeps killing its worker becomes a
failed row, and no other run is lost.
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from heapq import heappop, heappush

from .executor import BatchEnded, ConfigWarnings, RunFinished, SweepExecutor
from .grid import SweepGrid
from .ledger import Ledger
from .trial import ResultRow, error_row

MAX_DEATHS = 3
"""If this many workers die while they have one run and no other, that run counts as the cause."""
MAX_BATCH_SIZE = 256

_log = logging.getLogger("iabc")


class Dispatcher:
    """The main loop of a sweep. Make one and call `run`. It calls `on_row` after each new row."""

    def __init__(
        self, grid: SweepGrid, ledger: Ledger, executor: SweepExecutor, on_row: Callable[[], None]
    ) -> None:
        self._grid = grid
        self._ledger = ledger
        self._executor = executor
        self._on_row = on_row
        self._pending = _PendingRuns(
            [run for run in range(grid.run_count) if run not in ledger.done]
        )
        self._batches_under_way = 0
        self._deaths_by_run = Counter[int]()
        self._warnings_shown = set[str]()

    def run(self) -> None:
        """Return when every run has a row.

        Raises ClusterError or OSError. The rows so far are then on disk.
        """
        while self._pending or self._batches_under_way:
            self._submit_batches()
            for event in self._executor.events():
                match event:
                    case RunFinished(run, row):
                        self._write_row(run, row)
                    case ConfigWarnings(warnings):
                        self._show_new_warnings(warnings)
                    case BatchEnded(batch, worker_died):
                        self._end_batch(batch, worker_died)
        self._ledger.sort_rows()

    def _submit_batches(self) -> None:
        capacity = self._executor.capacity()
        while self._pending and self._batches_under_way < capacity:
            self._executor.submit(self._pending.take_batch(capacity))
            self._batches_under_way += 1

    def _write_row(self, run: int, row: ResultRow) -> None:
        self._ledger.add(run, self._grid.combination(run), row)
        self._on_row()

    def _show_new_warnings(self, warnings: Sequence[str]) -> None:
        for warning in warnings:
            if warning not in self._warnings_shown:
                self._warnings_shown.add(warning)
                _log.warning(warning)

    def _end_batch(self, batch: Sequence[int], worker_died: bool) -> None:
        self._batches_under_way -= 1
        unfinished = [run for run in batch if run not in self._ledger.done]
        if worker_died and unfinished and len(batch) == 1:
            [run] = unfinished
            self._deaths_by_run[run] += 1
            if self._deaths_by_run[run] == MAX_DEATHS:
                self._write_row(run, error_row(f"its worker died {MAX_DEATHS} times"))
                unfinished = []
        self._pending.put_back(unfinished, are_suspects=worker_died)
        self._pending.adapt_batch_size(len(batch), len(batch) - len(unfinished))


class _PendingRuns:
    """The runs that wait to be handed out. They leave in batches, lowest number first."""

    def __init__(self, sorted_runs: list[int]) -> None:
        self._heap = sorted_runs
        self._suspects = set[int]()
        self._batch_size = 1

    def __bool__(self) -> bool:
        return bool(self._heap)

    def take_batch(self, capacity: int) -> list[int]:
        """Remove and return the next batch. A suspect always has a batch to itself.

        `capacity` is the number of batches that the executor should have under way at once.
        """
        fair_share = len(self._heap) // capacity  # Near the end, leave runs for other workers.
        size = min(self._batch_size, fair_share)
        batch = [heappop(self._heap)]
        if batch[0] in self._suspects:
            return batch
        while len(batch) < size and self._heap[0] not in self._suspects:
            batch.append(heappop(self._heap))
        return batch

    def put_back(self, runs: list[int], are_suspects: bool) -> None:
        for run in runs:
            heappush(self._heap, run)
        if are_suspects:
            self._suspects.update(runs)

    def adapt_batch_size(self, given: int, finished: int) -> None:
        """Learn from a batch that has ended how many runs a worker finishes in one time slice."""
        if finished == given:
            self._batch_size = min(MAX_BATCH_SIZE, 2 * given)
        else:
            self._batch_size = max(1, finished)

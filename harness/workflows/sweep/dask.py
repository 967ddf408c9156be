"""Does a sweep's runs on a Dask cluster. Each batch of runs is one Dask task.

A *sweep* does one run for each combination of the values in a config's [sweep] table. The *grid*
numbers those runs, and builds the config of each. A *batch* is a list of run numbers, and each run
gives one *row* of results. A run also needs the *verdict*, which says whether its graph meets the
paper's condition. A verdict that is slow to decide is a Dask task of its own, which all runs on
that graph share.

`DaskExecutor` lives in the sweep's own process, and the functions below it run on the workers.
Configs are built in the sweep's process, because the files that they name are on its machine.

Dask gives the tasks of a lost worker to another worker, so a run may happen twice. Only the sweep's
process writes rows, so no row is written twice.
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from importlib import import_module
from queue import Empty, SimpleQueue
from secrets import token_hex
from typing import Any, TypeAlias, TypeVar

from ...config.load import Config
from ...engines.cluster.dask_scheduler import MAX_SILENCE_S, DaskScheduler
from ...model.condition import Verdict
from ...util.errors import ClusterError, InputError
from ...util.threads import ThreadCall
from .executor import BatchEnded, ConfigWarnings, RunFinished, SweepEvent, within_time_slice
from .grid import SweepGrid
from .trial import error_row, machine_turn, run_for_row
from .verdicts import VerdictCache, decide_condition

T = TypeVar("T")
DaskFuture: TypeAlias = Any

SCHEDULER_POLL_S = 1.0
"""Seconds between polls of the Dask scheduler."""
CANCELLATION_POLL_S = 0.1
"""How often a task checks whether the sweep that submitted it has ended."""
BATCHES_PER_WORKER = 2
"""While a worker runs one batch, the next is on its way."""


class DaskExecutor:
    """The `SweepExecutor` for the Dask cluster whose scheduler is at `address`.

    `finish_sweep` makes it, and calls `close` at the end. In between, the `Dispatcher` keeps up to
    `capacity` batches under way with `submit`, and polls `events`. That yields a `RunFinished` for
    each row, a `ConfigWarnings` for each config that was built, and a `BatchEnded` for each batch.
    A batch ends after a short time, even if some of its runs have no row. The dispatcher submits
    those runs again.
    """

    def __init__(self, grid: SweepGrid, address: str) -> None:
        self._grid = grid
        self._scheduler = DaskScheduler(address)
        self._batches: dict[DaskFuture, Sequence[int]] = {}
        self._ended_futures = SimpleQueue[DaskFuture]()
        self._local_events: list[SweepEvent] = []
        """Events that arose while configs were built, and that `events` has yet to yield."""
        self._worker_count = 0
        self._next_poll_time = 0.0
        self._forget_verdicts()

    def capacity(self) -> int:
        if time.monotonic() >= self._next_poll_time:
            self._worker_count = len(self._scheduler.workers())
            self._next_poll_time = time.monotonic() + SCHEDULER_POLL_S
        return BATCHES_PER_WORKER * self._worker_count

    def submit(self, batch: Sequence[int]) -> None:
        pickled_configs: dict[int, bytes] = {}
        verdicts: list[Verdict | DaskFuture] = []  # Dask replaces each future by its result.
        # Building configs can be slow. Runs that are not reached in time are submitted again later.
        for run in within_time_slice(batch):
            try:
                config = self._grid.config(run)
            except InputError as error:
                self._local_events.append(RunFinished(run, error_row(str(error))))
                continue
            self._local_events.append(ConfigWarnings(config.warnings))
            pickled_configs[run] = pickle.dumps(config)
            verdicts.append(self._verdicts.verdict_for(config))
        # Without `pure=False`, Dask would merge this task with an equal one that it already knows.
        future = self._submit_task(_run_batch, pickle.dumps(pickled_configs), verdicts, pure=False)
        self._batches[future] = batch
        future.add_done_callback(self._ended_futures.put)

    def events(self) -> Iterator[SweepEvent]:
        local_events, self._local_events = self._local_events, []
        yield from local_events
        try:
            future = self._ended_futures.get(timeout=SCHEDULER_POLL_S)
        except Empty:
            return
        batch = self._batches.pop(future)
        try:
            finished_runs: list[RunFinished] = future.result(MAX_SILENCE_S)
        except import_module("distributed").KilledWorker:
            self._forget_verdicts()  # The task that killed the worker may have been a verdict's.
            yield BatchEnded(batch, worker_died=True)
        except Exception as error:
            raise self._task_error(error) from None
        else:
            yield from finished_runs
            yield BatchEnded(batch)

    def close(self) -> None:
        self._scheduler.close()

    def _forget_verdicts(self) -> None:
        """Begin a new cache. Its tasks get new names, because Dask remembers a failure by name."""
        self._verdicts = VerdictCache[DaskFuture](self._submit_decision)
        self._decision_prefix = f"condition-{token_hex(8)}"

    def _submit_decision(self, key: str, config: Config) -> DaskFuture:
        """Have the condition decided. Dask does that once, for all batches that use the future."""
        return self._submit_task(_decide, pickle.dumps(config), key=self._decision_prefix + key)

    def _submit_task(self, function: object, *arguments: object, **options: object) -> DaskFuture:
        try:
            return self._scheduler.client.submit(function, *arguments, **options)
        except Exception as error:
            raise self._task_error(error) from None

    def _task_error(self, error: Exception) -> ClusterError:
        # This call raises if the scheduler is lost or has no workers. Those causes are likelier.
        self._scheduler.workers()
        return ClusterError(
            f"a task of {self._scheduler.name} failed: {error!r}; each worker needs the same "
            "version of iabc"
        )


def _decide(pickled_config: bytes) -> Verdict:
    """Decide whether the config's graph meets the paper's condition."""

    def work() -> Verdict:
        with machine_turn():  # Wait while another run needs the machine to itself.
            return decide_condition(pickle.loads(pickled_config))

    return _run_until_cancelled(work)


def _run_batch(pickled_configs: bytes, verdicts: Sequence[Verdict]) -> list[RunFinished]:
    """Do runs until a short time is up, and return their rows. Each config has one verdict."""

    def work() -> list[RunFinished]:
        runs = zip(pickle.loads(pickled_configs).items(), verdicts, strict=True)
        return [
            RunFinished(run, run_for_row(pickle.loads(config), verdict))
            for (run, config), verdict in within_time_slice(runs)
        ]

    return _run_until_cancelled(work)


def _run_until_cancelled(work: Callable[[], T]) -> T:
    """Do the work of a Dask task, but stop it if the sweep is gone or the worker closes.

    Dask cannot abort a task. But it marks the task as cancelled when the sweep is gone, however
    that happened. So the work gets a thread of its own, which the task's thread interrupts as
    Ctrl-C would.
    """
    distributed = import_module("distributed")
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    call = ThreadCall(work, "iabc-sweep")
    call.start()
    while not wait([call.future], CANCELLATION_POLL_S).done:
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            call.interrupt()
            raise distributed.Reschedule
    try:
        return call.future.result()
    except (KeyboardInterrupt, SystemExit) as error:  # Dask would close the whole worker on these.
        raise RuntimeError(f"a run raised {error!r}") from None

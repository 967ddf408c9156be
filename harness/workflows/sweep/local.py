"""Does a sweep's runs on this machine, in one worker process for each core.

A *sweep* does one run for each combination of the values in a config's [sweep] table. The *grid*
numbers those runs, and builds the config of each. A *batch* is a list of run numbers, and each run
gives one *row* of results.

`LocalExecutor` lives in the sweep's own process, and the rest of this file runs in the workers.
Each worker gets the whole grid once and builds its configs itself, so that the sweep's process does
little but write rows. If a run kills its worker, the other workers go on.
"""

import shutil
import tempfile
import traceback
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from ...model.condition import Verdict
from ...model.user_code import ObjectCode
from ...util.errors import OUT_OF_MEMORY, ClusterError, InputError, raise_if_out_of_memory
from ...util.processes import ChildDied, ProcessPool, report_progress, usable_cores
from ...util.threads import SIGNAL_POLL_S
from .executor import BatchEnded, ConfigWarnings, RunFinished, SweepEvent, within_time_slice
from .grid import SweepGrid
from .trial import error_row, machine_lock_path, machine_turn, run_for_row
from .verdicts import VerdictCache, decide_once_in_folder

MAX_FAILED_STARTS_PER_CORE = 3
"""The sweep gives up after this many workers per core have died, one after another, at startup."""


class LocalExecutor:
    """The `SweepExecutor` for this machine. Each batch is one task of a process pool.

    `finish_sweep` makes it, and calls `close` at the end. In between, the `Dispatcher` keeps up to
    `capacity` batches under way with `submit`, and polls `events`. That yields a `RunFinished` for
    each row, and one `BatchEnded` for each batch. The dispatcher submits the runs that got no row
    again.

    The workers keep their temporary files in the folder `scratch`, which `close` removes.
    """

    def __init__(self, grid: SweepGrid, scratch: Path) -> None:
        self._scratch = scratch.absolute()
        shutil.rmtree(self._scratch, ignore_errors=True)  # A killed sweep leaves it behind.
        self._scratch.mkdir(exist_ok=True)
        # A config from Python may hold values that a plain pickle cannot carry to the workers.
        # `ObjectCode` can carry any object: `freeze` packs it here, and `load` unpacks it there.
        packed_grid = ObjectCode(grid)
        packed_grid.freeze()
        setup = partial(_set_up_worker, packed_grid, self._scratch)
        self._pool = ProcessPool(
            usable_cores(), process_name="a process of the sweep", setup=setup, show_output=True
        )
        self._inbox = SimpleQueue[RunFinished | ConfigWarnings | Future[None]]()
        """The pool's threads put here what a batch reports, and at its end the batch's future."""
        self._batches: dict[Future[None], Sequence[int]] = {}
        self._failed_starts = 0

    def capacity(self) -> int:
        return self._pool.size

    def submit(self, batch: Sequence[int]) -> None:
        future = self._pool.submit(partial(_run_batch, batch), on_progress=self._inbox.put)
        self._batches[future] = batch
        future.add_done_callback(self._inbox.put)

    def events(self) -> Iterator[SweepEvent]:
        try:
            message = self._inbox.get(timeout=SIGNAL_POLL_S)
        except Empty:
            return
        if isinstance(message, Future):
            yield self._end_batch(message)
        else:
            self._failed_starts = 0
            yield message

    def close(self) -> None:
        self._pool.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _end_batch(self, future: Future[None]) -> BatchEnded:
        batch = self._batches.pop(future)
        try:
            future.result()
        except ChildDied as death:
            if not death.during_setup:
                self._failed_starts = 0
                return BatchEnded(batch, worker_died=True)
            self._failed_starts += 1
            if self._failed_starts >= MAX_FAILED_STARTS_PER_CORE * self.capacity():
                raise ClusterError(
                    "the sweep's processes die as they start, perhaps for lack of memory"
                ) from None
        return BatchEnded(batch)


@dataclass(frozen=True)
class _WorkerState:
    """What a worker process keeps from one batch to the next."""

    grid: SweepGrid
    verdicts: VerdictCache[Verdict]
    """Remembers for each graph whether it meets the paper's condition."""


_worker: _WorkerState | None = None


def _set_up_worker(packed_grid: ObjectCode, scratch: Path) -> None:
    global _worker
    # All sweeps must lock the same file, which is in the system's temporary folder. This call
    # caches that file's path, before the next line gives this process another temporary folder.
    machine_lock_path()
    tempfile.tempdir = str(scratch)  # The sweep removes this folder even if the worker is killed.
    with _bugs_as_text():
        verdicts = VerdictCache(partial(decide_once_in_folder, scratch))
        _worker = _WorkerState(packed_grid.load(), verdicts)


def _run_batch(batch: Sequence[int]) -> None:
    """Do runs of the batch until a short time is up, and leave the rest.

    Each row is sent at once, so that no row is lost if the worker dies later.
    """
    assert _worker, "the pool sets each worker up first"
    with _bugs_as_text():
        for run in within_time_slice(batch):
            try:
                with machine_turn():  # Wait while another run needs the machine to itself.
                    config = _worker.grid.config(run)
                    verdict = _worker.verdicts.verdict_for(config)
            except InputError as error:
                report_progress(RunFinished(run, error_row(str(error))))
                continue
            except MemoryError:
                report_progress(RunFinished(run, error_row(OUT_OF_MEMORY)))
                continue
            if config.warnings:
                report_progress(ConfigWarnings(config.warnings))
            report_progress(RunFinished(run, run_for_row(config, verdict)))


@contextmanager
def _bugs_as_text() -> Generator[None]:
    """Turn an unexpected exception into one that is sure to survive pickling."""
    try:
        yield
    except (MemoryError, OSError):
        # A MemoryError outside a run counts as the worker's death. An OSError ends the sweep with
        # a message.
        raise
    except Exception as error:
        raise_if_out_of_memory(error)
        raise RuntimeError(f"in a worker of the sweep:\n{traceback.format_exc()}") from None

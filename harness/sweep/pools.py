"""Where a sweep's runs happen: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import shutil
import signal
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Protocol

from ..errors import ClusterError
from .trial import Row, run_trial


class WorkerDied(Exception):
    pass


class Pool(Protocol):
    def width(self) -> int:
        """How many runs to keep under way. Raises ClusterError if none can be."""
        ...

    def submit(self, pickled_config: bytes) -> Future[Row]: ...

    def collect(self, future: Future[Row]) -> Row:
        """Raises WorkerDied, or ClusterError if the fault is the pool's and not the run's."""
        ...

    def close(self) -> None: ...


class LocalPool:
    """An executor for each core, so that a run that kills its process takes no other with it."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch.absolute()
        self._scratch.mkdir(exist_ok=True)
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Row], ProcessPoolExecutor] = {}
        self._others = set(multiprocessing.active_children())

    def width(self) -> int:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1

    def submit(self, pickled_config: bytes) -> Future[Row]:
        os.environ["PYTHONSAFEPATH"] = "1"  # Keeps a user's random.py off the workers' path.
        spawn = multiprocessing.get_context("spawn")
        executor = self._idle.pop() if self._idle else ProcessPoolExecutor(1, spawn, _start_worker)
        # A new worker inherits the mask, so Ctrl-C reaches only the sweep, which ends it.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            future = executor.submit(run_trial, pickled_config, self._scratch)
        except BrokenExecutor:  # It was killed while idle.
            return self.submit(pickled_config)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        self._busy[future] = executor
        return future

    def collect(self, future: Future[Row]) -> Row:
        executor = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            executor.shutdown()
            raise WorkerDied
        self._idle.append(executor)
        return future.result()

    def close(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.kill()
        for executor in [*self._idle, *self._busy.values()]:
            executor.shutdown()
        shutil.rmtree(self._scratch, ignore_errors=True)


def _start_worker() -> None:
    def end_with_the_sweep() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_the_sweep, daemon=True).start()


class DaskPool:
    """Dask gives a lost worker's runs to another. Only the sweep writes rows, so none doubles."""

    def __init__(self, scheduler: str) -> None:
        from ..cluster.dask import connect

        self._scheduler = scheduler
        self._client = connect(scheduler)
        self._executor = self._client.get_executor(pure=False)

    def width(self) -> int:
        from ..cluster.dask import count_workers

        return 2 * count_workers(self._client, self._scheduler)  # One running, one on its way.

    def submit(self, pickled_config: bytes) -> Future[Row]:
        return self._executor.submit(run_trial, pickled_config, None)

    def collect(self, future: Future[Row]) -> Row:
        try:
            return future.result()
        except Exception as error:  # Dask's errors have no common base.
            if type(error).__name__ == "KilledWorker":
                raise WorkerDied from None
            raise ClusterError(
                f"the Dask cluster at {self._scheduler} failed: {error!r}; each worker needs the "
                "same version of iabc. The same command resumes the sweep"
            ) from None

    def close(self) -> None:
        self._client.close()

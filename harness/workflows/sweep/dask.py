"""A sweep on a Dask cluster.

Configs are built here, where their files are. Dask gives a lost worker's batches to another. Only
the sweep writes rows, so none doubles.
"""

import ctypes
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from secrets import token_hex
from typing import Any, TypeVar

from ...config.load import Config
from ...engines.cluster.dask_scheduler import SILENCE_S, Scheduler
from ...model.condition import Verdict
from ...util.errors import ClusterError, InputError
from .plan import Plan
from .pools import Done, Ended, Event, Warned, for_a_slice
from .trial import failure, run_trial, turn
from .verdicts import Verdicts, decided

T = TypeVar("T")

LOOK_EVERY_S = 1.0
"""At the cluster, from here."""
WANTED_EVERY_S = 0.1


class DaskPool:
    def __init__(self, plan: Plan, address: str) -> None:
        self._plan, self._scheduler = plan, Scheduler(address)
        self._name = token_hex(8)
        self._verdicts = Verdicts(self._decide)
        self._batches: dict[Any, Sequence[int]] = {}
        self._ended = SimpleQueue[Any]()
        self._at_once: list[Event] = []
        self._workers, self._look_at = 0, 0.0

    def width(self) -> int:
        if time.monotonic() >= self._look_at:
            self._workers = len(self._scheduler.workers())
            self._look_at = time.monotonic() + LOOK_EVERY_S
        return 2 * self._workers  # One running, one on its way.

    def submit(self, batch: Sequence[int]) -> None:
        configs: dict[int, bytes] = {}
        verdicts: list[Any] = []
        for run in for_a_slice(batch):
            try:
                config = self._plan.config(run)
            except InputError as error:
                self._at_once.append(Done(run, failure(str(error))))
                continue
            self._at_once.append(Warned(config.warnings))
            configs[run] = pickle.dumps(config)
            verdicts.append(self._verdicts.of(config))
        future = self._start(_run_batch, pickle.dumps(configs), verdicts, pure=False)
        self._batches[future] = batch
        future.add_done_callback(self._ended.put)

    def events(self) -> Iterator[Event]:
        at_once, self._at_once = self._at_once, []
        yield from at_once
        try:
            future = self._ended.get(timeout=LOOK_EVERY_S)
        except Empty:
            return
        batch = self._batches.pop(future)
        try:
            done: list[Done] = future.result(SILENCE_S)
        except Exception as error:
            if type(error).__name__ != "KilledWorker":
                raise self._explained(error) from None
            self._verdicts = Verdicts(self._decide)  # One of them may be what failed.
            self._name = token_hex(8)
            yield Ended(batch, died=True)
        else:
            yield from done
            yield Ended(batch)

    def close(self) -> None:
        self._scheduler.close()

    def _decide(self, key: str, config: Config) -> Any:
        """A future. Dask does the task once, and gives its verdict to each batch that names it."""
        return self._start(_decide, pickle.dumps(config), key=f"condition-{self._name}{key}")

    def _start(self, *task: object, **options: object) -> Any:
        try:
            return self._scheduler.client.submit(*task, **options)
        except Exception as error:
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> ClusterError:
        self._scheduler.workers()  # Raises the likelier causes.
        return ClusterError(
            f"a task of {self._scheduler.name} failed: {error!r}; each worker needs the same "
            "version of iabc"
        )


def _decide(config: bytes) -> Verdict:
    """Runs on a worker."""

    def work() -> Verdict:
        with turn():
            return decided(pickle.loads(config))

    return _while_wanted(work)


def _run_batch(configs: bytes, verdicts: Sequence[Verdict]) -> list[Done]:
    """Runs on a worker."""
    trials = for_a_slice(zip(pickle.loads(configs).items(), verdicts, strict=True))
    done = (
        Done(run, run_trial(pickle.loads(config), verdict)) for (run, config), verdict in trials
    )
    return _while_wanted(lambda: list(done))


def _while_wanted(work: Callable[[], T]) -> T:
    """Dask cannot abort a task, but marks it when its sweep is gone, however that happened.

    So `work` has a thread of its own, in which this one then raises what Ctrl-C would.
    """
    worker = import_module("distributed").get_worker()
    task, outcome = worker.state.tasks[worker.get_current_task()], Future[T]()

    def play() -> None:
        with suppress(KeyboardInterrupt):
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

    thread = threading.Thread(target=play, name="iabc-sweep", daemon=True)
    thread.start()
    while not wait([outcome], WANTED_EVERY_S).done and thread.is_alive():
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            ident, kind = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, kind)
            raise import_module("distributed").Reschedule
    return outcome.result(0)

"""A sweep on this machine: a process for each core, so that a run that kills one takes no other."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from pathlib import Path

from ...model.user_code import ObjectCode
from ...util.errors import ClusterError
from ...util.processes import usable_cores
from .plan import Plan
from .pools import Ended, Event

MAX_FALSE_STARTS = 3
"""For each core, in a row."""


class LocalPool:
    def __init__(self, plan: Plan, scratch: Path) -> None:
        self._plan, self._scratch = ObjectCode(plan), scratch.absolute()
        """The plan may hold a notebook's functions."""
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._scratch.mkdir(exist_ok=True)
        self._workers: list[_Worker] = []
        self._false_starts = 0

    def width(self) -> int:
        return usable_cores()

    def submit(self, batch: Sequence[int]) -> None:
        worker = next((worker for worker in self._workers if not worker.batch), None)
        if worker is None:
            self._workers.append(worker := _Worker())
            worker.send((self._plan, self._scratch))
        worker.batch = batch
        worker.send(batch)

    def events(self) -> Iterator[Event]:
        ready = wait(self._workers)  # pyright: ignore[reportArgumentType, reportUnknownVariableType]
        for worker in [worker for worker in self._workers if worker in ready]:
            try:
                event: Event | Exception = worker.connection.recv()
            except (EOFError, OSError):
                yield from self._bury(worker)
                continue
            if isinstance(event, Exception):
                raise event
            worker.started, self._false_starts = True, 0
            if isinstance(event, Ended):
                worker.batch = ()
            yield event

    def close(self) -> None:
        for worker in self._workers:
            worker.end()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _bury(self, worker: "_Worker") -> Iterator[Ended]:
        worker.end()
        self._workers.remove(worker)
        self._false_starts += not worker.started
        if self._false_starts >= MAX_FALSE_STARTS * self.width():
            raise ClusterError(
                "the sweep's processes die as they start, perhaps for lack of memory"
            )
        if worker.batch:
            yield Ended(worker.batch, died=worker.started)


class _Worker:
    def __init__(self) -> None:
        self.batch: Sequence[int] = ()
        self.started = False
        self.connection, theirs = Pipe()
        self.fileno = self.connection.fileno
        # -P keeps a user's random.py off the import path. In a group of its own, Ctrl-C reaches
        # only the sweep, which ends it.
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", f"{__package__}.worker", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                process_group=0,
                env={"OMP_NUM_THREADS": "1", **os.environ},
            )

    def send(self, message: object) -> None:
        with suppress(ConnectionError):  # Its death will be seen when it is next read.
            self.connection.send(message)

    def end(self) -> None:
        with self._process, self.connection:
            self._process.kill()

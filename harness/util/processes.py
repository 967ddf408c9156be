"""A Python process that makes calls for this one, and can be killed in the middle of any.

Unlike those of `multiprocessing`, it never imports the user's main module, so a script needs no
guard. It ends with its parent at the latest.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from .errors import ClusterError

T = TypeVar("T")


class ChildDied(Exception):
    """The words finish a sentence about the process."""


class Child:
    def __init__(self) -> None:
        """Raises ChildDied."""
        # -P keeps a user's random.py off the import path. In a session of its own, Ctrl-C reaches
        # only the parent.
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={"OMP_NUM_THREADS": "1", **os.environ},
                start_new_session=True,
            )
        except OSError as error:
            raise ChildDied(f"could not start: {error.strerror}") from None

    def call(self, task: Callable[[], T], hear: Callable[[Any], None] = lambda _: None) -> T:
        """`task` must pickle, and `hear` gets what it passes to `tell`. Raises ChildDied."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickle.dumps(task), process.stdin)
            process.stdin.flush()
            while (message := pickle.load(process.stdout))[0] == "told":
                hear(message[1])
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildDied("died, perhaps for lack of memory") from None
        if message[0] == "raised":
            raise message[1]
        return message[1]

    def kill(self) -> None:
        """From any thread. The process is gone when this returns."""
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """In the thread that calls."""
        with suppress(OSError), self._process:
            self._process.kill()


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def tell(news: object) -> None:
    """For a task in a child."""
    _send("told", news)


def serve() -> None:
    tasks = SimpleQueue[bytes]()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            _send("returned", pickle.loads(tasks.get())())
        except MemoryError:
            os._exit(1)
        except Exception as error:
            error.add_note(traceback.format_exc())
            _send("raised", error)


def _send(kind: str, content: object) -> None:
    sys.stdout.buffer.write(pickle.dumps((kind, content)))
    sys.stdout.buffer.flush()


class ProcessPool:
    def __init__(self, cores: int) -> None:
        self._size = min(cores, usable_cores())
        self._queue = SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]()
        self._children: list[Child] = []

    def __enter__(self) -> Self:
        return self

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """The future raises ClusterError if a process dies."""
        if len(self._children) < self._size:
            try:
                self._children.append(Child())
            except ChildDied as why:
                raise ClusterError(f"a process of the search {why}") from None
            threading.Thread(target=self._feed, args=self._children[-1:], daemon=True).start()
        self._queue.put((task, result := Future[Any]()))
        return result

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.kill()
            self._queue.put(None)

    def _feed(self, child: Child) -> None:
        with child:
            while job := self._queue.get():
                task, result = job
                try:
                    result.set_result(child.call(task))
                except ChildDied as why:
                    result.set_exception(ClusterError(f"a process of the search {why}"))
                except Exception as error:
                    result.set_exception(error)

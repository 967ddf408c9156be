"""Runs tasks on all cores, in processes that can be ended at any moment."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Self

from ...util.errors import ClusterError
from ...util.processes import Child, ChildDied, usable_cores


class Crew:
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

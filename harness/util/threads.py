"""Runs a run's work in a thread of its own.

The caller's thread may then have an event loop, as a notebook's does. And Ctrl-C arrives in the
caller, which stops the work in order, instead of in the middle of a node's turn or of a write.
"""

import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Generic, TypeVar

import trio

T = TypeVar("T")

CANCEL_GRACE_S = 1.0
"""How long an interrupt waits for the work, which a user's endless loop could block for ever."""


class Cancellable(Generic[T]):
    """A `trio.run` that another thread can cancel."""

    def __init__(self, main: Callable[[], Awaitable[T]]) -> None:
        self.outcome = Future[T]()
        self._main, self._canceller = main, Future[Callable[[], None]]()

    def run(self) -> None:
        trio.run(self._in_a_scope)

    def cancel(self) -> None:
        with suppress(trio.RunFinishedError, TimeoutError):
            self._canceller.result(CANCEL_GRACE_S)()

    async def _in_a_scope(self) -> None:
        with trio.CancelScope() as scope:
            token = trio.lowlevel.current_trio_token()
            self._canceller.set_result(lambda: token.run_sync_soon(scope.cancel))
            self.outcome.set_result(await self._main())


def run_interruptibly(main: Callable[[], Awaitable[T]]) -> T:
    """`trio.run`. An interrupt cancels `main`."""
    work = Cancellable(main)
    call_interruptibly(work.run, work.cancel)
    return work.outcome.result()


def step_interruptibly(steps: Iterator[None]) -> None:
    """An interrupt stops it between two steps."""
    stopped = threading.Event()
    call_interruptibly(lambda: any(stopped.is_set() for _ in steps), stopped.set)


def call_interruptibly(work: Callable[[], object], stop: Callable[[], None] = lambda: None) -> None:
    errors: list[BaseException] = []
    ended = threading.Event()

    def call() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            ended.set()

    try:
        threading.Thread(target=call, name="iabc", daemon=True).start()
        # A signal that lands on another thread does not wake this one, so it looks now and then.
        while not ended.wait(0.1):
            pass
    except BaseException:
        stop()
        ended.wait(CANCEL_GRACE_S)
        raise
    if errors:
        raise errors[0]

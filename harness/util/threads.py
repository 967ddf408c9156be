"""Runs a run's work in a thread of its own.

The caller's thread may then have an event loop, as a notebook's does. And Ctrl-C arrives in the
caller, which stops the work in order, instead of in the middle of a node's turn or of a write.
"""

import threading
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, TypeVar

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


MAX_UNTAKEN = 1000
"""Beyond so many, the oldest item gives way."""
LOOK_EVERY_S = 0.1


class LoopEnded(Exception):
    """No more items will come."""


class BackgroundLoop(Generic[T]):
    """Starts `main`, which is given a function that hands an item over. One caller takes them."""

    def __init__(self, main: Callable[[Callable[[T], None]], Awaitable[None]]) -> None:
        self._items = deque[T](maxlen=MAX_UNTAKEN)
        self._ending: BaseException | None = None
        self._wake: Callable[[], object] = lambda: None
        self._work = Cancellable(lambda: main(self._give))
        self._thread = threading.Thread(target=self._run, name="iabc-node", daemon=True)
        self._thread.start()

    def next_blocking(self) -> T:
        """Raises what `main` raised, or LoopEnded."""
        woken = threading.Event()
        self._wake = woken.set
        while not self._has_news:
            woken.wait(LOOK_EVERY_S)  # A signal that lands on another thread does not end a wait.
            woken.clear()
        return self._take()

    async def next(self) -> T:
        """The same under trio or asyncio."""
        while True:
            loop = CallerLoop()
            woken = loop.event()
            self._wake = lambda woken=woken, loop=loop: loop.call_soon(woken.set)
            if self._has_news:
                woken.set()
            await woken.wait()
            if self._has_news:
                return self._take()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def join(self) -> None:
        self._thread.join()

    def close(self) -> None:
        """Cancel `main`, and wait for it to leave its sockets and files."""
        if self.is_alive:
            self._work.cancel()
            if self._thread is not threading.current_thread():
                self._thread.join(5 * CANCEL_GRACE_S)

    @property
    def _has_news(self) -> bool:
        return bool(self._items) or self._ending is not None

    def _take(self) -> T:
        if self._items:
            return self._items.popleft()
        ending, self._ending = self._ending or LoopEnded(), LoopEnded()
        raise ending

    def _give(self, item: T) -> None:
        self._items.append(item)
        self._wake()

    def _run(self) -> None:
        try:
            self._work.run()
            self._ending = LoopEnded()
        except BaseException as error:
            self._ending = error
        self._wake()


class CallerLoop:
    """The event loop that runs the caller, trio's or asyncio's, as other threads can use it."""

    def __init__(self) -> None:
        self._token = self._asyncio = None
        try:
            self._token = trio.lowlevel.current_trio_token()
        except RuntimeError:
            import asyncio

            self._asyncio = asyncio

            self._loop = asyncio.get_running_loop()

    def event(self) -> Any:
        return self._asyncio.Event() if self._asyncio else trio.Event()

    def call_soon(self, function: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # The loop has ended.
            (self._token.run_sync_soon if self._token else self._loop.call_soon_threadsafe)(
                function
            )

    def wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        """Blocks this thread while the loop runs `work`."""
        if self._asyncio:
            done: Future[T] = self._asyncio.run_coroutine_threadsafe(work, self._loop)
            return done.result()

        async def await_it() -> T:
            return await work

        return trio.from_thread.run(await_it, trio_token=self._token)

"""All threads of the project start here, and so do the event loops of the library trio.

Work goes into a thread of its own for two reasons. The caller's thread may already have an event
loop, as a notebook's does. And Python raises KeyboardInterrupt (Ctrl-C) only in the main thread,
which can then stop the work cleanly, and not in the middle of a round or of a write.

| To                                                | Use                                        |
|---------------------------------------------------|--------------------------------------------|
| start a thread and forget it                      | `start_thread`                             |
| call a function in a thread, and get its result   | `ThreadCall`; from trio, `run_in_thread`   |
| wait for work that Ctrl-C must stop cleanly       | `call_interruptibly`, `step_interruptibly` |
| run trio code from blocking code                  | `BackgroundLoop`, `run_interruptibly`      |
| get back into the caller's loop from a thread     | `CallerLoop`                               |

Every thread is a daemon, so none keeps the program from exiting. A node that runs alone on its own
machine imports this file and should load little code, so the file imports nothing else of the
project. It imports trio only where trio is used, because `iabc check` needs threads but no event
loop, and should start quickly.
"""

import threading
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")

SIGNAL_POLL_S = 0.1
"""The longest that a thread blocks at a time, if it must notice Ctrl-C.

The system may deliver a signal to any thread. A signal in another thread does not wake the main
thread from a wait.
"""
INTERRUPT_GRACE_S = 1.0
"""How long Ctrl-C waits for the work to stop. A user's endless loop might never stop."""
CLOSE_GRACE_S = 5.0
"""How long `BackgroundLoop.close` waits, by default, for the loop to stop."""
MAX_WAITING_ITEMS = 1000
"""How many items a `BackgroundLoop` keeps for its caller. Beyond that, it drops the oldest."""


def start_thread(work: Callable[[], object], name: str) -> threading.Thread:
    """Call `work` in a new daemon thread, and return the thread."""
    thread = _new_thread(work, name)
    thread.start()
    return thread


def _new_thread(work: Callable[[], object], name: str) -> threading.Thread:
    return threading.Thread(target=work, name=name, daemon=True)


class ThreadCall(Generic[T]):
    """One call of a function in a thread of its own.

    Call `start`, and then wait for `future`, which gets what the function returns or raises. To
    stop the function early, call `interrupt`. `name` is the thread's name.
    """

    def __init__(self, work: Callable[[], T], name: str) -> None:
        self.future = Future[T]()
        self._thread = _new_thread(partial(self._call, work), name)

    def start(self) -> None:
        self._thread.start()

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in the function, as Ctrl-C would in the main thread."""
        import ctypes

        thread_id = ctypes.c_ulong(self._thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread_id, ctypes.py_object(KeyboardInterrupt))

    def _call(self, work: Callable[[], T]) -> None:
        with suppress(KeyboardInterrupt):  # `interrupt` may come just after the work has ended.
            try:
                result = work()
            except BaseException as error:
                self.future.set_exception(error)
            else:
                self.future.set_result(result)


async def run_in_thread(work: Callable[[], T]) -> T:
    """Call a blocking function from trio. It keeps running if the caller is cancelled."""
    import trio

    return await trio.to_thread.run_sync(work, abandon_on_cancel=True)


def call_interruptibly(work: Callable[[], object], stop: Callable[[], None] = lambda: None) -> None:
    """Call `work` in another thread, wait for it, and raise what it raises.

    On Ctrl-C this calls `stop`, gives the work a moment to end, and raises KeyboardInterrupt.
    """
    call = ThreadCall(work, "iabc")
    try:
        call.start()
        while not call.future.done():
            wait([call.future], SIGNAL_POLL_S)
    except BaseException:
        stop()
        wait([call.future], INTERRUPT_GRACE_S)
        raise
    call.future.result()


def step_interruptibly(steps: Iterator[None]) -> None:
    """Run a generator to its end in another thread. Ctrl-C stops it between two steps."""
    stopped = threading.Event()

    def take_steps() -> None:
        for _ in steps:
            if stopped.is_set():
                return

    call_interruptibly(take_steps, stopped.set)


def run_interruptibly(main: Callable[[], Awaitable[T]]) -> T:
    """Do what `trio.run(main)` does, but in another thread. Ctrl-C cancels `main`."""

    async def hand_over_result(hand_over: Callable[[T], None]) -> None:
        hand_over(await main())

    loop = BackgroundLoop[T](hand_over_result, start=False)
    try:
        loop.start()  # Inside the `try`, so that even the earliest Ctrl-C cancels it.
        return loop.next_blocking()
    finally:
        loop.close(INTERRUPT_GRACE_S)


class LoopEnded(Exception):
    """A `BackgroundLoop` has ended, and all its items have been taken."""


class BackgroundLoop(Generic[T]):
    """A trio loop in a thread of its own. This is the one bridge from other code to trio.

    The loop runs `main(hand_over)`, which calls `hand_over(item)` for each result that it has.
    One caller takes these *items* in order, with `next_blocking` or `next`.

    The loop starts at once. If it is made with `start=False`, call `start`. Any thread may call
    `close` to cancel it. `is_alive` tells whether it still runs, and `join` waits for its end.
    """

    def __init__(
        self, main: Callable[[Callable[[T], None]], Awaitable[None]], *, start: bool = True
    ) -> None:
        self._main = main
        self._items = deque[T](maxlen=MAX_WAITING_ITEMS)
        self._ending: BaseException | None = None
        """What to raise after the last item. It is None while the loop runs."""
        self._wake_caller: Callable[[], object] = lambda: None
        self._closed = False
        self._cancel_main: Callable[[], None] = lambda: None
        self._thread = _new_thread(self._run_loop, "iabc-loop")
        if start:
            self.start()

    def start(self) -> None:
        """Start a loop that was made with `start=False`."""
        self._thread.start()

    def next_blocking(self) -> T:
        """Wait for the next item. After the last, raise what `main` raised, or else LoopEnded."""
        woken = threading.Event()
        self._wake_caller = woken.set
        while not self._can_take:
            woken.wait(SIGNAL_POLL_S)
            woken.clear()
        return self._take()

    async def next(self) -> T:
        """Do what `next_blocking` does, for a caller under trio or asyncio."""
        caller_loop = CallerLoop()
        while True:
            woken = caller_loop.new_event()
            self._wake_caller = partial(caller_loop.call_soon, woken.set)
            if self._can_take:
                woken.set()
            await woken.wait()  # Even if an item is ready, so that the caller can be cancelled.
            if self._can_take:
                return self._take()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def join(self) -> None:
        """Wait until the loop has ended."""
        self._thread.join()

    def close(self, grace_s: float = CLOSE_GRACE_S) -> None:
        """Cancel `main`, and wait at most `grace_s` for it to release its sockets and files."""
        self._closed = True
        if not self.is_alive:
            return
        self._cancel_main()
        # The garbage collector may close the loop from inside the loop's own thread.
        if self._thread is not threading.current_thread():
            self._thread.join(grace_s)

    @property
    def _can_take(self) -> bool:
        return bool(self._items) or self._ending is not None

    def _take(self) -> T:
        if self._items:
            return self._items.popleft()
        assert self._ending is not None
        ending, self._ending = self._ending, LoopEnded()  # An error is raised only once.
        raise ending

    def _hand_over(self, item: T) -> None:
        self._items.append(item)
        self._wake_caller()

    def _run_loop(self) -> None:
        try:
            import trio

            trio.run(self._run_main)
            self._ending = LoopEnded()
        except BaseException as error:
            self._ending = error
        self._wake_caller()

    async def _run_main(self) -> None:
        import trio

        with trio.CancelScope() as scope:
            self._cancel_main = partial(CallerLoop().call_soon, scope.cancel)
            if self._closed:  # `close` came before there was a scope to cancel.
                scope.cancel()
            await self._main(self._hand_over)


class CallerLoop:
    """A handle through which other threads can use an event loop, either trio's or asyncio's.

    Make it in async code, where it binds to the loop that runs that code. Another thread can then
    use `call_soon` and `wait_for` to run something in that loop. To be woken by another thread, a
    task of the loop waits for an event from `new_event`, and that thread passes the event's `set`
    to `call_soon`.
    """

    def __init__(self) -> None:
        import trio

        self._trio_token: trio.lowlevel.TrioToken | None = None
        self.new_event: Callable[[], Any]
        """Makes an event that a task of this loop can wait for."""
        try:
            self._trio_token = trio.lowlevel.current_trio_token()
            self.new_event = trio.Event
        except RuntimeError:  # The caller does not run under trio.
            import asyncio

            self._asyncio_loop = asyncio.get_running_loop()
            self.new_event = asyncio.Event

    def call_soon(self, function: Callable[[], object]) -> None:
        """Have the loop call `function`. If the loop has ended, nothing happens."""
        with suppress(RuntimeError):
            if self._trio_token:
                self._trio_token.run_sync_soon(function)
            else:
                self._asyncio_loop.call_soon_threadsafe(function)

    def wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        """Block this thread while the loop runs `work`, and return its result."""
        if self._trio_token is None:
            import asyncio

            return asyncio.run_coroutine_threadsafe(work, self._asyncio_loop).result()

        import trio

        async def await_work() -> T:
            return await work

        return trio.from_thread.run(await_work, trio_token=self._trio_token)

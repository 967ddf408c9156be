"""Runs trio in a thread of its own.

The caller's thread may then have an event loop, as a notebook's does. And Ctrl-C arrives in the
caller, which cancels the cluster in order, instead of in whichever node happened to be running.
"""

import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

import trio

T = TypeVar("T")

CANCEL_GRACE_S = 1.0
"""How long an interrupt waits for trio, which a user's endless loop could block for ever."""


def run_interruptibly(main: Callable[[], Awaitable[T]]) -> T:
    outcome = Future[T]()
    canceller = Future[Callable[[], None]]()

    async def cancellable() -> None:
        with trio.CancelScope() as scope:
            token = trio.lowlevel.current_trio_token()
            canceller.set_result(lambda: token.run_sync_soon(scope.cancel))
            outcome.set_result(await main())

    def work() -> None:
        try:
            trio.run(cancellable)
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            ended.set()

    ended = threading.Event()
    try:
        threading.Thread(target=work, name="iabc", daemon=True).start()
        # A signal that lands on another thread does not wake this one, so it looks now and then.
        while not ended.wait(0.1):
            pass
    except BaseException:
        with suppress(trio.RunFinishedError, TimeoutError):
            canceller.result(CANCEL_GRACE_S)()
        ended.wait(CANCEL_GRACE_S)
        raise
    return outcome.result()

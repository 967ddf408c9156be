"""How the `iabc` command ends: its exit statuses, and its handling of SIGINT and SIGTERM.

Both signals raise KeyboardInterrupt in the main thread.
An exception can be lost, in a finalizer or in a library that catches too much. So this one is
raised again and again, except while it is being handled: that is when results are saved. Whoever
catches it must therefore finish inside the `except` block, and leave by an exception.
"""

import _thread
import signal
import sys
import time
from enum import IntEnum

AGAIN_AFTER_S = 0.1

_arrived = False


class Status(IntEnum):
    """The exit statuses."""

    YES = 0
    NO = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130
    NOBODY_READS = 141
    """Standard output was closed. This is the status of a process that SIGPIPE has killed."""


def interrupt_arrived() -> bool:
    return _arrived


def listen_for_interrupts() -> None:
    usual = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if _arrived else usual(lost)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def _interrupt(*_: object) -> None:
    global _arrived
    if not _arrived:
        _arrived = True
        # Not `threading`, which takes locks that may be held now.
        _thread.start_new_thread(_insist, (_thread.get_ident(),))
    handled = sys.exception()
    while handled and not isinstance(handled, KeyboardInterrupt):
        handled = handled.__context__
    if handled is None:
        raise KeyboardInterrupt


def _insist(main_thread: int) -> None:
    while True:
        time.sleep(AGAIN_AFTER_S)
        if hasattr(signal, "pthread_kill"):  # Only a real signal ends a sleep.
            signal.pthread_kill(main_thread, signal.SIGINT)
        else:
            _thread.interrupt_main()

"""How the `iabc` command ends: its exit statuses, and its handling of SIGINT and SIGTERM.

`app.py` calls `listen_for_interrupts` when the process starts. Each command ends by raising
`typer.Exit` with a `Status`, or by returning, which gives status 0.

Both signals are an *interrupt*, and raise KeyboardInterrupt in the main thread. An exception can be
lost, in a finalizer or in a library that catches too much. Therefore, after an interrupt,
KeyboardInterrupt is raised again and again until the process ends.

No new KeyboardInterrupt is raised while an earlier one is being handled, because that is when
results are saved. Code that catches KeyboardInterrupt must therefore finish its work inside the
`except` block, and leave that block by raising an exception.
"""

import _thread
import signal
import sys
import time
from enum import IntEnum

REPEAT_INTERVAL_S = 0.1
"""After an interrupt, KeyboardInterrupt is raised again at this interval."""

_interrupt_arrived = False


class Status(IntEnum):
    """The exit statuses, which all commands share. docs/results.md lists them for users."""

    YES = 0
    """The nodes agreed, or the paper's condition holds."""
    NO = 1
    """The nodes did not agree, or the condition fails."""
    BAD_INPUT = 2
    NO_ANSWER = 3
    """The time ran out, the cluster could not run, or iabc crashed."""
    INTERRUPTED = 130
    NOBODY_READS = 141
    """Standard output was closed. This is the status of a process that SIGPIPE has killed."""


def interrupt_arrived() -> bool:
    """Return whether an interrupt has arrived, even if its exception was lost or replaced."""
    return _interrupt_arrived


def listen_for_interrupts() -> None:
    """Install the signal handlers. Call this once, in the main thread."""
    report_as_usual = sys.unraisablehook

    def report_lost_exception(lost: "sys.UnraisableHookArgs") -> None:
        # Python would print a traceback for a KeyboardInterrupt that was raised in a finalizer.
        if not _interrupt_arrived:
            report_as_usual(lost)

    sys.unraisablehook = report_lost_exception
    signal.signal(signal.SIGINT, _on_signal)
    signal.signal(signal.SIGTERM, _on_signal)


def _on_signal(*_: object) -> None:
    global _interrupt_arrived
    if not _interrupt_arrived:
        _interrupt_arrived = True
        # This avoids the `threading` module, whose locks the interrupted code may be holding.
        _thread.start_new_thread(_repeat_interrupt, (_thread.get_ident(),))
    if not _is_handling_an_interrupt():
        raise KeyboardInterrupt


def _is_handling_an_interrupt() -> bool:
    """Return whether this thread is inside an `except` block for a KeyboardInterrupt."""
    exception = sys.exception()
    while exception is not None:
        if isinstance(exception, KeyboardInterrupt):
            return True
        exception = exception.__context__
    return False


def _repeat_interrupt(main_thread: int) -> None:
    """Interrupt the main thread until the process ends. This runs in a thread of its own."""
    while True:
        time.sleep(REPEAT_INTERVAL_S)
        if hasattr(signal, "pthread_kill"):  # Only a real signal wakes a sleeping main thread.
            signal.pthread_kill(main_thread, signal.SIGINT)
        else:
            _thread.interrupt_main()

"""Starts the `iabc` process, runs the command that was asked for, and chooses the exit status.

Status 1 is the answer "no": the paper's condition fails, or the nodes did not agree. Python and
Typer also use 1 for crashes and closed pipes. So `main` catches whatever ends a command, and gives
crashes and closed pipes statuses of their own. A lack of memory, in any thread, gives status 3 and
no traceback.

Nothing slow is imported before the handler for Ctrl-C is in place, not even Typer.
"""

import os
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

from .exit import Status, interrupt_arrived, listen_for_interrupts

if TYPE_CHECKING:
    import typer

COMMAND_MODULES = {
    "init": "run",
    "run": "run",
    "check": "check",
    "worst": "worst",
    "behaviors": "run",
    "audit": "audit",
    "sweep": "sweep",
    "report": "report",
    "deploy": "deploy",
    "keygen": "deploy",
    "node": "node",
}
"""For each command, the module of this package that has the function of that name."""

_STDOUT, _STDERR = 1, 2
_M_ARENA_MAX = -8  # This is the number of an option in glibc's malloc.h.
_OUT_OF_MEMORY_LINE = b"error: out of memory\n"
_OUT_OF_MEMORY_JSON = b'{"error": "out of memory"}\n'


def main() -> None:
    """Run the command in `sys.argv`, and exit. This is the entry point of the `iabc` program."""
    try:
        listen_for_interrupts()
        try:
            _watch_for_lack_of_memory()
            if _has_limited_memory():
                _prepare_for_limited_memory()
            _run_command()
        except BaseException as ending:  # Typer raises SystemExit even after a success.
            if interrupt_arrived():
                raise KeyboardInterrupt from None
            status = _report_ending(ending)
            if _has_limited_memory():
                _override_c_exit_status(status)
            sys.exit(status)
    except MemoryError:  # There was not even the memory to report how the command ended.
        _exit_for_lack_of_memory()
    except KeyboardInterrupt:
        _flush_streams()
        # The command has saved its results by now, and no thread may keep the user waiting.
        os._exit(Status.INTERRUPTED)


def make_app(only_command: str | None = None) -> "typer.Typer":
    """Return the command line. If `only_command` names a command, only that one is imported."""
    import typer

    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # Importing Rich would double the time of `iabc --help`.
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    commands = [only_command] if only_command in COMMAND_MODULES else list(COMMAND_MODULES)
    for command in commands:
        module = import_module(f".{COMMAND_MODULES[command]}", __package__)
        app.command()(getattr(module, command))

    version_option = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    )

    # Typer takes the options and the help of `iabc` itself from this function.
    def iabc(_: bool = version_option) -> None:
        """Iterative approximate Byzantine consensus on directed graphs, as a real cluster.

        Exit status: 0 yes, 1 no, 2 bad input, 3 no answer, 130 interrupted.
        """

    app.callback()(iabc)
    return app


def _show_version(is_asked_for: bool) -> None:
    if is_asked_for:
        from importlib.metadata import version

        import typer

        typer.echo(f"iabc {version('iabc')}")
        raise typer.Exit


def _watch_for_lack_of_memory() -> None:
    """Handle a lack of memory where no caller can catch it: in a thread, or in a `__del__`."""
    from ..util.errors import is_out_of_memory

    report_thread, report_finalizer = threading.excepthook, sys.unraisablehook

    def on_thread_error(failure: threading.ExceptHookArgs) -> None:
        if failure.exc_value and is_out_of_memory(failure.exc_value):
            _exit_for_lack_of_memory()  # The command might wait for that thread for ever.
        report_thread(failure)

    def on_finalizer_error(failure: "sys.UnraisableHookArgs") -> None:
        if not (failure.exc_value and is_out_of_memory(failure.exc_value)):
            report_finalizer(failure)
        elif "thread" in (failure.err_msg or ""):  # A new thread failed while it started.
            _exit_for_lack_of_memory()

    threading.excepthook, sys.unraisablehook = on_thread_error, on_finalizer_error


def _has_limited_memory() -> bool:
    """Return whether Linux limits this process's address space, as after `ulimit -v`."""
    if sys.platform != "linux":
        return False
    try:
        import resource
    except ImportError:
        return False

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


def _prepare_for_limited_memory() -> None:
    """Keep C libraries from wasting address space, and from giving status 1 if they run out of it.

    NumPy's OpenBLAS reserves memory for each core, and the C allocator reserves an *arena* of
    64 MiB for each thread. Child processes inherit the variables that limit both.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arenas = os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    with suppress(ImportError, AttributeError):  # Not every C library has this function.
        import ctypes

        if arenas == "1":
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    # OpenBLAS calls C's `exit(1)` if it gets no memory, and Python cannot catch that.
    _override_c_exit_status(Status.NO_ANSWER)


def _override_c_exit_status(status: int) -> None:
    """Make C's `exit` end the process with this status, whatever status its caller gives.

    Python's own exit also goes through that function. If this is called twice, the later call wins.
    """
    with suppress(ImportError, AttributeError):
        import ctypes

        libc = ctypes.CDLL(None)
        # `exit` calls the registered functions in reverse order, each with its one argument.
        libc["__cxa_atexit"](libc["_exit"], ctypes.c_void_p(int(status)), None)
        libc["__cxa_atexit"](libc["fflush"], None, None)


def _exit_for_lack_of_memory() -> NoReturn:
    """End the process at once. This writes prepared bytes, as even `print` needs memory."""
    try:
        os.write(_STDERR, _OUT_OF_MEMORY_LINE)
        if "--json" in sys.argv:
            os.write(_STDOUT, _OUT_OF_MEMORY_JSON)
    finally:
        os._exit(Status.NO_ANSWER)


def _run_command() -> None:
    # A stream whose encoding lacks a character, such as ε, gets an escape and not a crash.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    command = sys.argv[1] if len(sys.argv) > 1 else None
    app = make_app(command)
    app()


def _report_ending(ending: BaseException) -> int:
    """Return the exit status for the exception that ended the command, and print any crash."""
    from ..util.errors import is_out_of_memory

    if isinstance(ending, SystemExit):
        import typer

        # A command gives its answer by raising `typer.Exit`. Any other status 1 is Typer's own.
        cause = ending.__context__
        if ending.code != Status.NO or isinstance(cause, typer.Exit):
            return int(ending.code or 0)
        ending = cause or ending
    if isinstance(ending, KeyboardInterrupt):
        return Status.INTERRUPTED
    if isinstance(ending, BrokenPipeError):
        _flush_streams()
        return Status.NOBODY_READS
    if is_out_of_memory(ending):
        _exit_for_lack_of_memory()
    _flush_streams(_crash_message(ending))
    return Status.NO_ANSWER


def _crash_message(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"error: {error}\n"
    from traceback import format_exception

    return "".join(format_exception(error)) + "error: iabc crashed, so there is no answer\n"


def _flush_streams(error_message: str = "") -> None:
    """Flush standard output, and then write any message to standard error and flush that.

    A stream that fails is set to None. Python would otherwise flush it again at exit, and then
    change the exit status.
    """
    for stream_name, text in (("stdout", ""), ("stderr", error_message)):
        try:
            print(text, end="", file=getattr(sys, stream_name), flush=True)
        except (OSError, ValueError):
            setattr(sys, stream_name, None)

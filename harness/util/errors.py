"""The errors that users see, and functions that build parts of their messages.

The code that configures, runs and analyses nodes raises `InputError` or `ClusterError`. The command
line prints the message, and a caller of the Python API gets the exception. Each message names the
cause and the place, and makes sense without a traceback.

A lack of memory says nothing about the user's input, and is no bug. So code that turns a library's
errors into messages first calls `raise_if_out_of_memory`, and the command line asks
`is_out_of_memory` before it prints a traceback.
"""

import errno
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import cast

# These two are re-exported ("X as X"), so that callers need only this module to word a message.
# `listing` quotes names for a message, and shows at most MAX_LISTED of them.
from ...node.errors import MAX_LISTED as MAX_LISTED
from ...node.errors import listing as listing

MAX_CANDIDATES = 10_000
"""`suggestion` compares at most this many names, as more would take too long."""
OUT_OF_MEMORY = "out of memory"
"""The message that the user is shown for any lack of memory."""

# Python's threads, the loader of shared libraries, expat and zlib raise other types than
# MemoryError. So does the interpreter, if it cannot even build that error. Their messages start or
# end with these words.
_LIBRARY_MESSAGES = (
    "can't start new thread",
    "failed to map segment from shared object",
    "out of memory: line",
    "Error -4 while",
    "error return without exception set",
    "returned NULL without setting an exception",
)


class InputError(ValueError):
    """A config, file or argument is wrong. Nothing was started or written."""


class ClusterError(RuntimeError):
    """The input is fine, but the nodes or their processes could not run."""


def faulty_node_failed(node: str, round: int, error: ClusterError) -> ClusterError:
    """Add the node and the round to an error from a user's attack code, in a simulated run."""
    return ClusterError(f"faulty node {node!r} failed in round {round}: {error}")


def require_unix(what: str, alternative: str = "") -> None:
    """Raise ClusterError where Python has no file locks or resource limits, as on Windows.

    In the message, `what` names the feature that needs them, and `alternative` says what the user
    can do instead.
    """
    try:
        for module in ("fcntl", "resource"):
            import_module(module)
    except ImportError:
        message = f"{what} needs Linux or macOS, or WSL on Windows"
        raise ClusterError(f"{message}; {alternative}" if alternative else message) from None


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1 round" or "1,000 rounds"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def suggestion(wrong: str, right: Iterable[str]) -> str:
    """Return the end of a message about the unknown name `wrong`. `right` has the valid names.

    The text is "did you mean ...?" if a valid name is similar. Otherwise it lists the valid names.
    """
    right = list(right)
    by_folded = {name.casefold(): name for name in right[:MAX_CANDIDATES]}
    if close := get_close_matches(wrong.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    return f"choose from {listing(right)}" if right else "there is none to choose from"


def leaf(error: BaseException) -> BaseException:
    """Return the first exception in `error` that is not a group, or `error` if it is not a group.

    The async library trio wraps the error of a task in exception groups, which can be nested like
    a tree. Callers use this function to get the original error, a leaf of that tree.
    """
    inner: tuple[BaseException, ...] = getattr(error, "exceptions", ())
    return leaf(inner[0]) if inner else error


def is_out_of_memory(error: BaseException) -> bool:
    """Return whether the error, a member of its exception group, or its cause lacked memory."""
    if isinstance(error, MemoryError):  # Even the search below needs memory.
        return True
    pending, seen = [error], set[int]()
    while pending:
        error = pending.pop()
        if id(error) in seen:
            continue
        seen.add(id(error))
        if _reports_lack_of_memory(error):
            return True
        if isinstance(error, BaseExceptionGroup):
            pending += cast("BaseExceptionGroup[BaseException]", error).exceptions
        if cause := error.__cause__ or error.__context__:
            pending.append(cause)
    return False


def raise_if_out_of_memory(error: BaseException) -> None:
    """Raise MemoryError if a lack of memory is behind the error that was just caught."""
    if is_out_of_memory(error):
        raise MemoryError from error


def _reports_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError):
        return True
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True
    message = error.args[0] if error.args else None
    if not isinstance(message, str):
        return False
    return message.startswith(_LIBRARY_MESSAGES) or message.endswith(_LIBRARY_MESSAGES)

"""Recognises an error that means "out of memory", whatever form a library has given it.

A lack of memory says nothing about the user's input, and is no bug. So code that turns a library's
errors into messages first calls `raise_if_out_of_memory`, and the command line asks
`is_out_of_memory` before it prints a traceback. This module imports almost nothing, because it must
still work when no memory is left.
"""

import errno
from typing import cast

OUT_OF_MEMORY = "out of memory"
"""The message that the user is shown."""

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

"""The errors that users see, and help with wording them.

Code throughout the harness raises `InputError` or `ClusterError`. The command line prints the
message, and a caller of the Python API gets the exception. Each message names the cause and the
place, and makes sense without a traceback.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module

from ...node.errors import MAX_LISTED as MAX_LISTED
from ...node.errors import listing as listing

MAX_CANDIDATES = 10_000
"""`suggestion` compares at most this many names, as more would take too long."""


class InputError(ValueError):
    """A config, file or argument is wrong. Nothing was started or written."""


class ClusterError(RuntimeError):
    """The input is fine, but the nodes or their processes could not run."""


def faulty_node_failed(node: str, round: int, error: ClusterError) -> ClusterError:
    """Return the error of a simulated run in which a user's attack has failed."""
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
    """Return what the user probably meant, or else what there is to choose from."""
    right = list(right)
    by_folded = {name.casefold(): name for name in right[:MAX_CANDIDATES]}
    if close := get_close_matches(wrong.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    return f"choose from {listing(right)}" if right else "there is none to choose from"


def leaf(error: BaseException) -> BaseException:
    """Return the first real exception inside trio's nested exception groups."""
    inner: tuple[BaseException, ...] = getattr(error, "exceptions", ())
    return leaf(inner[0]) if inner else error

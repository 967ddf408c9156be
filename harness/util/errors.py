"""The errors that users see. Each message names the cause and the place, and stands alone."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module

MAX_LISTED = 12


class InputError(ValueError):
    """A config, file or argument is wrong. Nothing was started or written."""


class ClusterError(RuntimeError):
    """The input is fine, but the cluster could not run."""


def require_unix(what: str, instead: str = "") -> None:
    """Raises ClusterError where Python has no file locks or limits, as on Windows."""
    try:
        for module in ("fcntl", "resource"):
            import_module(module)
    except ImportError:
        raise ClusterError(
            f"{what} needs Linux or macOS, or WSL on Windows{f'; {instead}' * bool(instead)}"
        ) from None


def listing(names: Iterable[object], most: int = MAX_LISTED) -> str:
    """Names for a message: quoted, and cut short when there are many."""
    names = list(names)
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(map(repr, names[:most])) + more


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 round" or "1,000 rounds"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def suggestion(wrong: str, right: Iterable[str]) -> str:
    """What the user probably meant, or else what there is to choose from."""
    right = list(right)
    by_folded = {name.casefold(): name for name in right[:10_000]}
    if close := get_close_matches(wrong.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    return f"choose from {listing(right)}" if right else "there is none to choose from"


def leaf(error: BaseException) -> BaseException:
    """The first real exception inside trio's exception groups."""
    inner: tuple[BaseException, ...] = getattr(error, "exceptions", ())
    return leaf(inner[0]) if inner else error

"""A node's log and its count of rejections. No peer can make them use unbounded space.

A *rejection* is a message or a connection that the node has refused. Each node has one
`RateLimitedLog`. Its network code calls `reject` for each rejection, and `note` for other events.
"""

from collections import Counter
from collections.abc import Callable

from ..errors import Reason

MAX_LOG_LINES = 1000
MAX_LINES_PER_REASON = 20


class RateLimitedLog:
    """Passes lines to `write_line` until a limit is reached. Rejections are always counted."""

    def __init__(self, write_line: Callable[[str], None]) -> None:
        self.rejected = Counter[str]()
        """How many messages and connections were rejected, by reason."""
        self._write_line = write_line
        self._line_count = 0

    def note(self, text: str) -> None:
        self._line_count += 1
        if self._line_count < MAX_LOG_LINES:
            self._write_line(text)
        elif self._line_count == MAX_LOG_LINES:
            self._write_line("this log is full; rejections are still counted")

    def reject(self, reason: Reason, what: str) -> None:
        """Count a rejection, and perhaps log it. `what` is a phrase such as "a connection"."""
        self.rejected[reason.value] += 1
        count = self.rejected[reason.value]
        if count < MAX_LINES_PER_REASON:
            self.note(f"rejected {what}: {reason}")
        elif count == MAX_LINES_PER_REASON:
            self.note(f"rejected {what}: {reason} (more of these are counted, not logged)")

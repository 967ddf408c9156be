"""A node's log and its count of refusals. No peer can make either grow without bound."""

from collections import Counter
from collections.abc import Callable

from ..rejection import Reason

MAX_LOG_LINES = 1000
MAX_LINES_PER_REASON = 20


class Journal:
    def __init__(self, write_line: Callable[[str], None]) -> None:
        self.rejected = Counter[str]()
        self._write_line = write_line
        self._lines = 0

    def note(self, text: str) -> None:
        self._lines += 1
        if self._lines < MAX_LOG_LINES:
            self._write_line(text)
        elif self._lines == MAX_LOG_LINES:
            self._write_line("this log is full; refusals are still counted")

    def reject(self, reason: Reason, what: str) -> None:
        self.rejected[reason.value] += 1
        count = self.rejected[reason.value]
        if count <= MAX_LINES_PER_REASON:
            last = " (more of these are counted, not logged)" * (count == MAX_LINES_PER_REASON)
            self.note(f"rejected {what}: {reason}{last}")

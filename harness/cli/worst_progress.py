"""The progress display of `iabc worst`, which shows how two bounds approach the worst case.

The worst case is the most rounds that any attack can make the honest nodes take to agree. It lies
between the rounds of the slowest attack *found* so far, and the rounds *proved* to be enough. Each
row of the display is a bar between those two bounds at one moment. The newest row is last:

    ████████████████████▶  found 31, proved nothing yet
        ███████            found 40, proved 62

A bar ends in an arrow while nothing is proved, because it then has no upper end.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..workflows.worst.answer import Worst

MAX_ROWS = 6
MIN_BAR_WIDTH = 4
MAX_BAR_WIDTH = 50
SPACING_WIDTH = 5
"""A row needs this many columns beside its bar and its label."""
CHANGE_FOR_A_NEW_ROW = 0.02
"""A bound that changes by more than this fraction gets a new row. Else the last row is updated."""
SCALE_MARGIN = 1.2
"""The scale reaches beyond the bars by this factor at each end."""
UNPROVED_SCALE = 4
"""While nothing is proved, the scale leaves room for this many times the rounds found."""


class _Bounds(NamedTuple):
    """The two bounds of one row, in rounds. `proved` is None while nothing is proved."""

    found: int
    proved: int | None

    def is_close_to(self, other: "_Bounds") -> bool:
        return all(
            math.isclose(mine or 0, theirs or 0, rel_tol=CHANGE_FOR_A_NEW_ROW)
            for mine, theirs in zip(self, other, strict=True)
        )

    @property
    def label(self) -> str:
        proved = f"{self.proved:,}" if self.proved else "nothing yet"
        return f"found {self.found:,}, proved {proved}"


class BoundsDisplay:
    """Remembers the recent bounds, and draws them as rows of text.

    The command makes one display. Each time that the screen is redrawn, it calls `update` with the
    latest answer, and then `chart` for the rows to show.
    """

    def __init__(self, has_unicode: bool) -> None:
        self._bar, self._open_end = ("█", "▶") if has_unicode else ("#", ">")
        self._rows: list[_Bounds] = []
        self._when_last_row_began = _Bounds(0, None)
        """The bounds with which the last row began. New bounds are compared with these."""

    def update(self, answer: "Worst[str]") -> str:
        """Take in the answer so far, and return a line that says what is going on.

        `answer` has the two bounds as `found` and `proved`. Each is None while it is unknown.
        """
        # `outlasted` replaces `found` if the attack was still going when its simulation stopped.
        bounds = _Bounds(answer.found or answer.outlasted or 0, answer.proved)
        if bounds.found:
            if bounds.is_close_to(self._when_last_row_began):
                self._rows[-1] = bounds
            else:
                self._rows = [*self._rows, bounds][-MAX_ROWS:]
                self._when_last_row_began = bounds
        # The search and the proof advance in *steps*, which begin after the condition is checked.
        return f"step {answer.steps:,}" if answer.steps else "checking the condition"

    def chart(self, width: int) -> list[str]:
        """Return the rows for a terminal of this width. They share one logarithmic scale."""
        rows = self._rows
        if not rows:
            return []
        scale_start = rows[0].found / SCALE_MARGIN
        scale_end = max(row.proved or UNPROVED_SCALE * row.found for row in rows) * SCALE_MARGIN
        room = width - SPACING_WIDTH - max(len(row.label) for row in rows)
        bar_width = max(MIN_BAR_WIDTH, min(MAX_BAR_WIDTH, room))

        def column_of(rounds: float) -> int:
            fraction = math.log(rounds / scale_start) / math.log(scale_end / scale_start)
            return round((bar_width - 1) * fraction)

        lines: list[str] = []
        for row in rows:
            first, last = column_of(row.found), column_of(row.proved or scale_end)
            end = self._bar if row.proved else self._open_end
            bar = " " * first + self._bar * (last - first) + end
            lines.append(f"  {bar:<{bar_width}}  {row.label}")
        return lines

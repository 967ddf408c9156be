"""A run's live view: the spread on its way down to ε, and how far that is likely to be."""

import math
from collections.abc import Sequence

from ..util.errors import counted

ROWS = 6
MAX_COLUMNS = 64
MIN_ROUNDS = 4
"""Before this many, a rate would be noise."""
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_PLAIN = " ...::::#"
"""For a terminal that has no blocks."""


class Descent:
    """`spread` is by round, and may grow meanwhile."""

    def __init__(
        self, spread: Sequence[float], epsilon: float, min_rounds: int, max_rounds: int
    ) -> None:
        self._spread, self._epsilon = spread, epsilon
        self._min_rounds, self._max_rounds = min_rounds, max_rounds
        self._round = len(spread) - 1

    def rounds_to_go(self) -> float:
        """If the rate of the last quarter of the run holds. Infinite if that is no fall."""
        now = self._spread[self._round]
        if now <= self._epsilon:
            return 0
        window = min(self._round, max(MIN_ROUNDS, self._round // 4))
        before = self._spread[self._round - window]
        if not before > now or not self._epsilon or not (fall := math.log(before / now)):
            return math.inf
        return max(1, math.ceil((math.log(now) - math.log(self._epsilon)) * window / fall))

    def outlook(self) -> str:
        to_go, left = self.rounds_to_go(), self._max_rounds - self._round
        limit = f"max_rounds leaves {left:,}"
        if not to_go:
            more = self._min_rounds - self._round
            return "within ε" + f"; {counted(more, 'round')} to go for min_rounds" * (more > 0)
        if self._round < MIN_ROUNDS:
            return "too early for an estimate"
        if not self._epsilon:
            return f"no estimate for ε = 0; {limit}"
        if to_go == math.inf:
            return f"the spread is not falling; {limit}"
        if to_go > left:
            return f"estimate: too slow to reach ε; {limit}"
        return f"estimate: about {counted(int(float(f'{to_go:.2g}')), 'round')} to go"

    def chart(self, width: int, blocks: bool = True) -> list[str]:
        """On a log scale, with ε as the floor. The rounds likely to come are left blank."""
        start = self._spread[0]
        floor = self._epsilon or start * 1e-16
        if not start > floor > 0:
            return []
        to_go = self.rounds_to_go() if self._round >= MIN_ROUNDS else MIN_ROUNDS
        last = max(1, self._round + int(to_go if self._round + to_go <= self._max_rounds else 0))
        columns = max(2, min(MAX_COLUMNS, width - 16))
        rounds = (round(column * last / (columns - 1)) for column in range(columns))
        shown = [self._spread[t] for t in rounds if t <= self._round]
        top = max(filter(math.isfinite, shown), default=start)
        depth = math.log(top) - math.log(floor) or 1
        heights = [
            math.ceil(8 * ROWS * (math.log(min(max(value, floor), top)) - math.log(floor)) / depth)
            for value in shown
        ]
        marks, (wall, corner, rule) = (_EIGHTHS, "│└─") if blocks else (_PLAIN, "|+-")
        labels = {ROWS - 1: f"{top:.3g}", ROWS // 2 - 1: "log scale"}
        lines = [
            f"{labels.get(row, ''):>12} {wall}"
            + "".join(marks[min(8, max(0, height - 8 * row))] for height in heights)
            for row in reversed(range(ROWS))
        ]
        name = ("ε = " if blocks else "eps ") * bool(self._epsilon) + f"{floor:.3g}"
        return [*lines, f"{name:>12} {corner}{rule * columns}"]

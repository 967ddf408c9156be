"""The progress display that `iabc run` shows on a terminal.

The *spread* is the distance between the highest and the lowest honest state, and the nodes agree
once it is at most ε. The display has a chart of the spread on its way down to ε, and below that an
estimate of the rounds that are still to go.

Each time that the display is redrawn, `run.py` makes a `SpreadChart`, and prints its `chart` and
its `outlook`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..util.errors import counted

MIN_ROUNDS_FOR_A_RATE = 4
"""The *rate* is how fast the spread falls. Over fewer rounds, it cannot be measured reliably."""
FLOAT_PRECISION = 1e-16
"""If ε is 0, the bottom of the chart is the first spread multiplied by this factor."""

CHART_ROWS = 6
LEVELS_PER_ROW = 8
"""One character can show a bar at this many heights, which are called *levels*."""
MAX_CHART_COLUMNS = 64
LABEL_WIDTH = 12
MARGIN_WIDTH = LABEL_WIDTH + 4
"""The columns that the labels, the axis and some free space take."""


class _ChartSymbols(NamedTuple):
    """The characters with which the chart is drawn."""

    levels: str
    """One character for each level, from empty (0) to full (`LEVELS_PER_ROW`)."""
    y_axis: str
    corner: str
    x_axis: str
    epsilon_label: str


_BLOCK_SYMBOLS = _ChartSymbols(" ▁▂▃▄▅▆▇█", "│", "└", "─", "ε = ")
_ASCII_SYMBOLS = _ChartSymbols(" ...::::#", "|", "+", "-", "eps ")


class SpreadChart:
    """The progress of a run at one moment.

    Make a new `SpreadChart` each time that the display is redrawn, and call `chart` and `outlook`.
    """

    def __init__(
        self, spread: Sequence[float], epsilon: float, min_rounds: int, max_rounds: int
    ) -> None:
        """`spread` has a value for each round from 0.

        The run goes on in another thread, and may append to `spread` while this object is in use.
        Those later rounds are ignored.

        The run plays at least `min_rounds` rounds, even after agreement, and at most `max_rounds`.
        """
        self._spread = spread
        self._round = len(spread) - 1
        self._epsilon = epsilon
        self._min_rounds = min_rounds
        self._max_rounds = max_rounds

    def outlook(self) -> str:
        """Return a line that says how many rounds are likely to be left."""
        rounds_to_go = self._rounds_to_go()
        if rounds_to_go == 0:
            if self._round >= self._min_rounds:
                return "within ε"
            missing = counted(self._min_rounds - self._round, "round")
            return f"within ε; {missing} to go for min_rounds"
        if self._round < MIN_ROUNDS_FOR_A_RATE:
            return "too early for an estimate"

        rounds_allowed = self._max_rounds - self._round
        limit = f"max_rounds leaves {rounds_allowed:,}"
        if self._epsilon == 0:
            return f"no estimate for ε = 0; {limit}"
        if rounds_to_go == math.inf:
            return f"the spread is not falling; {limit}"
        if rounds_to_go > rounds_allowed:
            return f"estimate: too slow to reach ε; {limit}"
        to_two_digits = int(float(f"{rounds_to_go:.2g}"))
        return f"estimate: about {counted(to_two_digits, 'round')} to go"

    def chart(self, width: int, blocks: bool = True) -> list[str]:
        """Return the lines of a bar chart of the spread, on a log scale that goes down to ε.

        Room is left on the right for the rounds that are likely to come. `width` is the terminal's
        width, and `blocks` says whether it can show Unicode's block characters. There are no lines
        if the inputs agree already.
        """
        first_spread = self._spread[0]
        floor = self._epsilon or first_spread * FLOAT_PRECISION
        if not first_spread > floor > 0:
            return []
        columns = max(2, min(MAX_CHART_COLUMNS, width - MARGIN_WIDTH))
        spreads = self._spreads_by_column(columns)
        top = max(filter(math.isfinite, spreads), default=first_spread)
        heights = [_bar_height(spread, floor, top) for spread in spreads]

        symbols = _BLOCK_SYMBOLS if blocks else _ASCII_SYMBOLS
        labels = {CHART_ROWS - 1: f"{top:.3g}", CHART_ROWS // 2 - 1: "log scale"}
        lines: list[str] = []
        for row in reversed(range(CHART_ROWS)):  # Row 0 is at the bottom.
            levels = (height - row * LEVELS_PER_ROW for height in heights)
            bars = "".join(symbols.levels[min(max(level, 0), LEVELS_PER_ROW)] for level in levels)
            lines.append(f"{labels.get(row, ''):>{LABEL_WIDTH}} {symbols.y_axis}{bars}")
        floor_label = f"{floor:.3g}"
        if self._epsilon:
            floor_label = symbols.epsilon_label + floor_label
        lines.append(f"{floor_label:>{LABEL_WIDTH}} {symbols.corner}{symbols.x_axis * columns}")
        return lines

    def _rounds_to_go(self) -> float:
        """Estimate the rounds until ε, at the rate of the last quarter of the rounds so far.

        The estimate is infinite if the spread has not fallen in that time, or if ε is 0.
        """
        current = self._spread[self._round]
        if current <= self._epsilon:
            return 0
        window = min(self._round, max(MIN_ROUNDS_FOR_A_RATE, self._round // 4))
        earlier = self._spread[self._round - window]
        if self._epsilon == 0 or earlier <= current:
            return math.inf
        log_fall = math.log(earlier / current)
        if log_fall == 0:  # The fall is so small that it was rounded away.
            return math.inf
        # On a log scale, the spread fell by `log_fall` in `window` rounds. It must still fall by
        # `log_distance`.
        log_distance = math.log(current) - math.log(self._epsilon)
        return max(1, math.ceil(log_distance * window / log_fall))

    def _spreads_by_column(self, columns: int) -> list[float]:
        """Return the spread for each column of the chart, from the left.

        The columns span all rounds that the run is expected to take. The list ends before the first
        column whose round has not been played yet.
        """
        if self._round < MIN_ROUNDS_FOR_A_RATE:
            expected_end = self._round + MIN_ROUNDS_FOR_A_RATE
        else:
            expected_end = self._round + self._rounds_to_go()
        # If the run will stop before it reaches ε, the rounds played so far fill the whole chart.
        if expected_end > self._max_rounds:
            expected_end = self._round
        last_round = max(1, int(expected_end))
        rounds = [round(column * last_round / (columns - 1)) for column in range(columns)]
        return [self._spread[number] for number in rounds if number <= self._round]


def _bar_height(spread: float, floor: float, top: float) -> int:
    """Return how many levels high a bar is, on a log scale from `floor` to `top`."""
    # Rounding can make the two logarithms equal. The range is then 1, to avoid a division by zero.
    log_range = math.log(top) - math.log(floor) or 1
    log_height = math.log(min(max(spread, floor), top)) - math.log(floor)
    return math.ceil(LEVELS_PER_ROW * CHART_ROWS * log_height / log_range)

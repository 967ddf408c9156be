"""The figures of a run that go by round: states, spread and time."""

import math
import statistics
from pathlib import Path

from ...results import folder, stored
from ...results.result import Result
from ..figures.curves import draw_spread, draw_states
from ..figures.style import BLUE, INK, MAX_POINTS, RED, blank_axes, legend, new_axes
from .page import Page


def add_states(page: Page, run: Path, result: Result) -> None:
    if not result.setup.keep_states and not (run / folder.TRANSCRIPT).exists():
        page.paragraph(
            "This figure is missing: with keep_states = false, only the last round's states were "
            "kept. The spread and validity were measured in every round all the same. For the "
            "figure, run the config again with keep_states = true."
        )
        return
    caption = draw_states(axes := blank_axes(), result, stored.read_states(run, result))
    page.figure("states", axes.figure, caption)


def add_spread(page: Page, result: Result) -> None:
    caption = draw_spread(axes := blank_axes(), result)
    if any(result.spread):
        page.figure("spread", axes.figure, caption)
    else:
        page.paragraph(caption)


def add_round_times(page: Page, run: Path, result: Result) -> None:
    path = run / folder.ROUNDS
    rows = list(stored.table(path, ["round", "seconds", "honest_missed"]))[1:]
    times = [1000 * stored.number(path, row[1]) for row in rows]
    if not times:
        return
    step = math.ceil(len(times) / MAX_POINTS)
    starts = range(0, len(times), step)
    slowest = [max(times[start : start + step]) for start in starts]
    missed = [i for i, at in enumerate(starts) if any(r[2] != "0" for r in rows[at : at + step])]
    median = statistics.median(times)

    axes = new_axes("round", "milliseconds", height=2.6)
    name = "time" if step == 1 else f"the slowest of every {step} rounds"
    axes.plot([start + 1 for start in starts], slowest, ".-", color=BLUE, lw=0.6, ms=3, label=name)
    axes.axhline(median, color=INK, ls="--", lw=0.9, label=f"median, {median:.3g} ms")
    if missed:
        x, y = [starts[i] + 1 for i in missed], [slowest[i] for i in missed]
        axes.plot(x, y, "x", color=RED, label="an honest message missed")
    axes.set_ylim(0, 1.1 * max(slowest) or 1)
    legend(axes)
    proviso = " It is the simulator's, and says nothing of a network." * result.simulated
    page.figure("times", axes.figure, f"Each round's wall time.{proviso}")

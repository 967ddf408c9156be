"""The HTML report on a sweep's folder. `iabc report` calls `sweep_page`, and saves the page.

A *sweep* does one run for each combination of values of some config keys, the *swept keys*. Its
folder has a *manifest*, which lists those keys, and a table with a *row* of texts for each run.

The page has the summary, the table of all runs, the config, and a figure for each swept key. A
figure shows the rounds to agreement against the values of its key. Within a figure, a *series* is
the runs that have the same values of the other swept keys. The seed never separates series. Each
series has its own marker. At each value of the key, the series stand side by side, each in a narrow
vertical *strip*.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...formats.numbers import is_number
from ...formats.source import Source
from ...results import stored
from ...results.folder import CONFIG
from ...util.names import file_stem
from ...workflows.sweep.ledger import MANIFEST, StoredRow, SweepManifest, read_rows
from ..figures.style import GREY, SERIES, Axes, Figure, label, legend, log_y, new_axes, sampled
from ..text import sweep as summary
from .page import Page

MAX_RUNS_AS_SHAPES = 2000
"""With more runs, their marks are drawn as one bitmap, which keeps the files small."""
MAX_TICKS = 30
MAX_HORIZONTAL_TICK_CHARACTERS = 80
"""About this many characters fit side by side under an axis. Longer labels are slanted."""
MAX_AXIS_TITLE_CHARACTERS = 60
MAX_LEGEND_ENTRY_CHARACTERS = 55
LOG_SCALE_RATIO = 30
"""An axis is logarithmic if its largest value is more than this many times its smallest."""

_RUN_MARK = {"ms": 3, "mew": 0, "alpha": 0.45, "linestyle": ""}
_MEDIAN_MARK = {"ms": 6.5, "mfc": "white", "mew": 1.4, "lw": 1.2}

_Point = tuple[float, float]


def sweep_page(folder: Path) -> Page:
    """Build the page, and write its figures into the folder. Raises InputError or OSError."""
    manifest = stored.read_json(folder / MANIFEST, SweepManifest)
    rows = read_rows(folder, manifest)
    page = Page(folder, "sweep", summary.headline(manifest, rows), summary.any_simulated(rows))
    for warning in summary.warnings(rows):
        page.paragraph(warning, warning=True)
    if rows_with_results := [row for row in rows if row["outcome"] != "error"]:
        _add_figures(page, manifest.keys, rows_with_results)

    page.heading("Over seeds")
    page.table(summary.table(manifest, rows))
    for footnote in summary.footnotes(rows):
        page.paragraph(footnote)
    every_run = [[row[column] for column in manifest.columns] for row in rows]
    page.table([manifest.columns, *every_run], folded_as="Every run")
    page.heading("Config")
    page.listing(Source.read(folder / CONFIG).text)
    return page


def _add_figures(page: Page, swept_keys: list[str], rows: Sequence[StoredRow]) -> None:
    """Add a figure for each key whose value varies. The seed gets one only if it alone varies."""
    varied_keys = [key for key in swept_keys if _count_values(rows, key) > 1]
    main_keys = [key for key in varied_keys if key != "seed"]
    for number, key in enumerate(main_keys or varied_keys or swept_keys[:1], start=1):
        series_keys, pooled_keys = _split_keys([other for other in main_keys if other != key], rows)
        caption = "Small marks are runs, and large ones their median."
        if pooled_keys:
            caption += f" All values of {' and '.join(pooled_keys)} are taken together."
        page.heading(f"Rounds against {key}")
        page.figure(file_stem(number, key), _draw_figure(key, series_keys, rows), caption)


def _count_values(rows: Sequence[StoredRow], key: str) -> int:
    return len({row[key] for row in rows})


def _split_keys(keys: list[str], rows: Sequence[StoredRow]) -> tuple[list[str], list[str]]:
    """Return the keys that tell the series apart, and the keys whose values are pooled.

    Runs that differ only in a *pooled* key are in the same series. `SERIES` has a limited number of
    markers, so the keys with the most values are pooled until each series can have its own marker.
    """
    series_keys = list(keys)
    pooled_keys: list[str] = []
    while len(summary.group_by(rows, series_keys)) > len(SERIES):
        largest = max(series_keys, key=lambda key: _count_values(rows, key))
        series_keys.remove(largest)
        pooled_keys.append(largest)
    return series_keys, pooled_keys


@dataclass(frozen=True)
class _KeyAxis:
    """The horizontal axis, with the values of one swept key.

    `_set_up_key_axis` makes it, and `_draw_figure` uses it to place the marks of each series.
    """

    key: str
    positions: dict[str, float]
    """Where each value lies on the axis."""
    is_numeric: bool
    """Whether all values are numbers. Only then do lines join the medians."""

    def strip_width(self, series_count: int) -> float:
        """Return the width of one series' strip, so that all strips fit between two values."""
        gaps = [right - left for left, right in pairwise(sorted(self.positions.values()))]
        smallest_gap = min((gap for gap in gaps if gap > 0), default=1)
        # On a numeric axis a position has a meaning, so the marks stay closer to it.
        fraction_of_gap = 0.3 if self.is_numeric else 0.7
        return smallest_gap * fraction_of_gap / series_count


def _draw_figure(key: str, series_keys: list[str], rows: Sequence[StoredRow]) -> Figure:
    axes = new_axes(
        label(key, MAX_AXIS_TITLE_CHARACTERS), "rounds to agreement", height=4, whole_x=False
    )
    key_axis = _set_up_key_axis(axes, key, rows)
    agreed_rounds = [rounds for rounds in summary.rounds_to_agreement(rows) if rounds < math.inf]
    is_logarithmic = _needs_log_scale(agreed_rounds)
    most_rounds = max([*agreed_rounds, 1])
    # Runs that did not agree are drawn on a line of their own, a little above all the others.
    not_agreed_y = most_rounds * (2.2 if is_logarithmic else 1.15)

    all_series = summary.group_by(rows, series_keys)
    width = key_axis.strip_width(len(all_series))
    run_mark = _RUN_MARK | {"rasterized": len(rows) > MAX_RUNS_AS_SHAPES}
    median_mark = _MEDIAN_MARK if key_axis.is_numeric else _MEDIAN_MARK | {"linestyle": ""}
    for index, (values, series_rows) in enumerate(all_series.items()):
        # The offsets centre the strips of all series on the key's value.
        offset = (index - (len(all_series) - 1) / 2) * width
        runs, medians = _series_points(series_rows, key_axis, offset, width, not_agreed_y)
        settings = (f"{name} = {value}" for name, value in zip(series_keys, values, strict=True))
        legend_entry = {"label": label(", ".join(settings), MAX_LEGEND_ENTRY_CHARACTERS) or None}
        _plot(axes, runs, SERIES[index] | run_mark)
        _plot(axes, sorted(medians), SERIES[index] | median_mark | legend_entry)

    if is_logarithmic:
        log_y(axes)
    else:
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="y", integer=True)
    if len(agreed_rounds) < len(rows):
        _draw_not_agreed_line(axes, not_agreed_y, most_rounds)
    if series_keys:
        legend(axes, columns=3 if len(series_keys) == 1 else 2)
    return axes.figure


def _series_points(
    rows: Sequence[StoredRow], key_axis: _KeyAxis, offset: float, width: float, not_agreed_y: float
) -> tuple[list[_Point], list[_Point]]:
    """Return a point for each run of a series, and a point for the median at each value.

    The series' strip lies `offset` to the right of each value. The runs at one value are spread
    over most of the strip's `width`, so that no mark hides another. A run that did not agree is
    drawn at the height `not_agreed_y`.
    """
    runs: list[_Point] = []
    medians: list[_Point] = []
    for (value,), group in summary.group_by(rows, [key_axis.key]).items():
        all_rounds = summary.rounds_to_agreement(group)
        centre = key_axis.positions[value] + offset
        for index, rounds in enumerate(all_rounds):
            from_centre = (index + 0.5) / len(all_rounds) - 0.5  # This lies between -0.5 and 0.5.
            runs.append((centre + 0.7 * width * from_centre, min(rounds, not_agreed_y)))
        medians.append((centre, min(statistics.median(all_rounds), not_agreed_y)))
    return runs, medians


def _plot(axes: Axes, points: Sequence[_Point], style: dict[str, Any]) -> None:
    axes.plot([x for x, _ in points], [y for _, y in points], **style)


def _draw_not_agreed_line(axes: Axes, height: float, most_rounds: float) -> None:
    """Draw the line for runs that did not agree, and remove the ticks too close to its label."""
    axes.axhline(height, color=GREY, ls=":", lw=0.8, zorder=0)
    bottom = axes.get_ylim()[0]
    ticks = [tick for tick in axes.get_yticks() if bottom <= tick <= most_rounds * 1.05]
    axes.set_yticks([*ticks, height], [*(f"{tick:g}" for tick in ticks), "did not\nagree"])


def _set_up_key_axis(axes: Axes, key: str, rows: Sequence[StoredRow]) -> _KeyAxis:
    """Place the key's values on the horizontal axis, and label them."""
    values = list(dict.fromkeys(row[key] for row in rows))
    # `is_number` also accepts a decimal comma, which `float` does not.
    if not all(is_number(value) and "," not in value for value in values):
        positions = {value: float(index) for index, value in enumerate(values)}
        _label_values(axes, positions)
        axes.set_xlim(-0.6, len(values) - 0.4)
        return _KeyAxis(key, positions, is_numeric=False)

    positions = {value: float(value) for value in values}
    if _needs_log_scale(list(positions.values())):
        positions = {value: math.log10(number) for value, number in positions.items()}
        axes.set_xlabel(f"{axes.get_xlabel()} (log scale)")
        _label_values(axes, positions)
    elif len(values) <= MAX_TICKS // 2:  # Otherwise Matplotlib's own ticks are easier to read.
        _label_values(axes, positions)
    return _KeyAxis(key, positions, is_numeric=True)


def _label_values(axes: Axes, positions: dict[str, float]) -> None:
    """Put a tick at each value, or at a sample of them if there are many."""
    values = list(positions)
    shown = [values[index] for index in sampled(len(values), MAX_TICKS)]
    labels = [label(value) for value in shown]
    style = {}
    if max(map(len, labels)) * len(labels) > MAX_HORIZONTAL_TICK_CHARACTERS:
        style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks([positions[value] for value in shown], labels, **style)


def _needs_log_scale(numbers: Sequence[float]) -> bool:
    return bool(numbers) and 0 < min(numbers) < max(numbers) / LOG_SCALE_RATIO

"""The report on a sweep."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from ...config.store import CONFIG
from ...formats.numbers import is_number
from ...formats.source import Source
from ...results import stored
from ...util.names import file_stem
from ...workflows.sweep import summary
from ...workflows.sweep.ledger import MANIFEST, Manifest, StoredRow, read_rows
from ..figures.style import GREY, SERIES, Axes, Figure, label, legend, log_y, new_axes, sampled
from .page import Page

MAX_VECTOR_RUNS = 2000
MAX_TICKS = 30
LOG_FROM_RATIO = 30


def sweep_page(folder: Path) -> Page:
    manifest = stored.read_json(folder / MANIFEST, Manifest)
    rows = read_rows(folder, manifest)
    page = Page(folder, "sweep", summary.headline(manifest, rows), summary.simulated(rows))
    for warning in summary.warnings(rows):
        page.paragraph(warning, warning=True)
    ran = [row for row in rows if row["outcome"] != "error"]
    varied = [key for key in manifest.keys if len({row[key] for row in ran}) > 1]
    keys = [key for key in varied if key != "seed"]
    for place, key in enumerate((keys or varied or manifest.keys[:1]) if ran else [], 1):
        page.heading(f"Rounds against {key}")
        page.figure(file_stem(place, key), *_against(key, [k for k in keys if k != key], ran))

    page.heading("Over seeds")
    page.table(summary.table(manifest, rows))
    for footnote in summary.footnotes(rows):
        page.paragraph(footnote)
    every = [[row[column] for column in manifest.columns] for row in rows]
    page.table([manifest.columns, *every], "Every run")
    page.heading("Config")
    page.listing(Source.read(folder / CONFIG).text)
    return page


def _against(key: str, others: list[str], rows: Sequence[StoredRow]) -> tuple[Figure, str]:
    caption = "Small marks are runs, and large ones their median."
    pooled: list[str] = []
    while len(summary.grouped(rows, others)) > len(SERIES):
        pooled.append(max(others, key=lambda other: len({row[other] for row in rows})))
        others.remove(pooled[-1])
    if pooled:
        caption += f" All values of {' and '.join(pooled)} are taken together."
    axes = new_axes(label(key, 60), "rounds to agreement", height=4, whole_x=False)
    position, ordered = _place(axes, list(dict.fromkeys(row[key] for row in rows)))
    finite = [n for n in summary.rounds_of(rows) if n < math.inf]
    logarithmic = bool(finite) and 0 < min(finite) < max(finite) / LOG_FROM_RATIO
    highest = max([*finite, 1])
    never = highest * (2.2 if logarithmic else 1.15)
    places = sorted(position.values())
    room = min((b - a for a, b in pairwise(places) if b > a), default=1)

    series = summary.grouped(rows, others)
    for index, (values, members) in enumerate(series.items()):
        look, medians = SERIES[index], list[tuple[float, float]]()
        width = room * (0.3 if ordered else 0.7) / len(series)
        shift = (index - (len(series) - 1) / 2) * width
        dots: list[tuple[float, float]] = []
        for (value,), runs in summary.grouped(members, [key]).items():
            rounds, x = summary.rounds_of(runs), position[value] + shift
            spread = (0.7 * width * ((i + 0.5) / len(rounds) - 0.5) for i in range(len(rounds)))
            dots += ((x + dx, min(n, never)) for dx, n in zip(spread, rounds, strict=True))
            medians.append((x, min(statistics.median(rounds), never)))
        small = {"ms": 3, "mew": 0, "alpha": 0.45, "rasterized": len(rows) > MAX_VECTOR_RUNS}
        axes.plot(*zip(*dots, strict=True), **look | {"linestyle": ""}, **small)
        name = label(", ".join(f"{k} = {v}" for k, v in zip(others, values, strict=True)), 55)
        line = {} if ordered else {"linestyle": ""}
        large = {"ms": 6.5, "mfc": "white", "mew": 1.4, "lw": 1.2, "label": name or None}
        axes.plot(*zip(*sorted(medians), strict=True), **look | line, **large)

    if logarithmic:
        log_y(axes)
    else:
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="y", integer=True)
    if len(finite) < len(rows):
        axes.axhline(never, color=GREY, ls=":", lw=0.8, zorder=0)
        low = axes.get_ylim()[0]
        ticks = [tick for tick in axes.get_yticks() if low <= tick <= highest * 1.05]
        axes.set_yticks([*ticks, never], [*(f"{tick:g}" for tick in ticks), "did not\nagree"])
    if others:
        legend(axes, 3 if len(others) == 1 else 2)
    return axes.figure, caption


def _place(axes: Axes, values: list[str]) -> tuple[dict[str, float], bool]:
    """Each value's place along the axis, and whether the values have an order."""
    numbers = {value: float(value) for value in values if is_number(value) and "," not in value}
    ordered = len(numbers) == len(values)
    position = numbers if ordered else {value: float(i) for i, value in enumerate(values)}
    if ordered and 0 < min(numbers.values()) < max(numbers.values()) / LOG_FROM_RATIO:
        position = {value: math.log10(number) for value, number in numbers.items()}
        axes.set_xlabel(f"{axes.get_xlabel()} (log scale)")
    elif ordered and len(values) > MAX_TICKS // 2:
        return position, ordered
    shown = [values[i] for i in sampled(len(values), MAX_TICKS)]
    names = [label(value) for value in shown]
    crowded = max(map(len, names)) * len(names) > 80
    slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks([position[value] for value in shown], names, **slant)
    if not ordered:
        axes.set_xlim(-0.6, len(values) - 0.4)
    return position, ordered

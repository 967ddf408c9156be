"""The HTML report on the lines that deployed nodes have printed. `iabc report` calls `nodes_page`.

A *deployed* node is one that the user starts with `iabc node`, on a machine of its own. It prints
its value after each round of a single agreement, or else after each of many agreements. The *unit*
is accordingly "round" or "agreement", and a line's *number* is that of its round or agreement.

A line also lists the node's *doubts*: the assumptions of the algorithm that it has seen broken. A
value with no doubts is *sound*. An *outage* is a time in which a node was unsound or printed
nothing.

The page shows the values, the *spread* from the lowest sound value to the highest, and each node's
outages. For vectors, the figure of the values shows the first coordinate.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from ....node.state import State, bounding_box, coordinates, distance
from ...results.node_lines import CollectedLines, NodeLine
from ...util.errors import counted, listing
from ..figures.style import (
    BLUE,
    GREY,
    MAX_POINTS,
    PALE,
    RED,
    SKY,
    Axes,
    label,
    legend,
    log_y_between,
    new_axes,
    sampled,
)
from .page import Page

MAX_NODES_SHOWN = 40

_BAR_STYLES = {
    "sound": {"facecolor": PALE},
    "unsound": {"facecolor": RED, "edgecolor": RED, "lw": 0.3},
    "no line": {"facecolor": "white", "edgecolor": GREY, "hatch": "////", "lw": 0.3},
}

_Spreads: TypeAlias = Mapping[int, float]
"""The spread of the sound values, for each round or agreement with at least two sound values."""


@dataclass
class _Stretch:
    """The rounds or agreements from `first` to `last`, in which one node had the same status."""

    status: str
    """A key of `_BAR_STYLES`."""
    first: int
    last: int
    first_doubts: str = ""
    """The doubts in the first line of an unsound stretch."""


def nodes_page(folder: Path, collected: CollectedLines) -> Page:
    """Build the page, and write its figures into the folder. Raises OSError.

    `collected` is what was read from the user's log files. Its `lines` has the lines by number, and
    then by node. The result is the HTML page, which has not been written yet.
    """
    all_lines = [line for by_node in collected.lines.values() for line in by_node.values()]
    nodes = sorted({line.node for line in all_lines}, key=_natural_order)
    unsound_count = sum(map(_is_unsound, all_lines))
    headline = (
        f"{counted(len(collected.lines), collected.unit)} of {counted(len(nodes), 'node')}: "
        f"{unsound_count:,} of {len(all_lines):,} values were unsound."
    )
    if collected.problems:
        headline += f" {counted(len(collected.problems), 'file')} could not be read in full."
    page = Page(folder, "nodes", headline, simulated=False)
    for problem in collected.problems:
        page.paragraph(problem, warning=True)
    if unjudged_count := sum(line.sound is None for line in all_lines):
        warning = f"{unjudged_count:,} lines do not say if they are sound. They count as sound."
        page.paragraph(warning, warning=True)

    spreads = _measure_spreads(collected)
    page.facts(_summary_lines(collected, nodes, spreads))
    page.heading("Values")
    _add_values(page, collected)
    page.heading("Spread between nodes")
    _add_spread(page, collected.unit, spreads)
    page.heading("Who was unsound when")
    outages = {node: _find_outages(collected, node) for node in nodes}
    _add_outage_figure(page, collected, outages)
    _add_outage_table(page, collected.unit, outages)
    return page


def _natural_order(node: str) -> tuple[int, str]:
    """Return a key that sorts names alphabetically, and then numbers by size: a, b, 9, 10."""
    digits = len(node) if node.isdecimal() else 0
    return digits, node


def _is_unsound(line: NodeLine) -> bool:
    return line.sound is False  # A line that does not say counts as sound.


def _sound_lines(by_node: Mapping[str, NodeLine]) -> list[NodeLine]:
    return [line for line in by_node.values() if not _is_unsound(line)]


def _measure_spreads(collected: CollectedLines) -> _Spreads:
    spreads: dict[int, float] = {}
    for number, by_node in collected.lines.items():
        values = [line.value for line in _sound_lines(by_node)]
        if len(values) > 1:
            spreads[number] = distance(*bounding_box(values))
    return spreads


def _summary_lines(
    collected: CollectedLines, nodes: list[str], spreads: _Spreads
) -> Iterator[tuple[str, str]]:
    unit = collected.unit
    yield "read", listing(file.name for file in collected.files)
    if collected.skipped_files:
        skipped = listing(file.name for file in collected.skipped_files)
        yield "skipped", f"{skipped}, in which no node printed a value"
    yield "nodes", listing(nodes, MAX_NODES_SHOWN)
    yield f"{unit}s", f"{min(collected.lines):,} to {max(collected.lines):,}"
    if spreads:
        widest, last = max(spreads, key=spreads.__getitem__), max(spreads)
        yield "widest spread", f"{spreads[widest]:.3g} between sound values, in {unit} {widest:,}"
        yield "last spread", f"{spreads[last]:.3g}, in {unit} {last:,}"
    if collected.other_lines:
        other_lines = counted(collected.other_lines, "line")
        yield "left out", f"{other_lines} that no node printed as a value"


def _add_values(page: Page, collected: CollectedLines) -> None:
    all_numbers = list(collected.lines)
    numbers = [all_numbers[index] for index in sampled(len(all_numbers), MAX_POINTS)]
    sound_lines = {number: _sound_lines(collected.lines[number]) for number in numbers}
    sound_points = [
        (number, _first_coordinate(line.value))
        for number, lines in sound_lines.items()
        for line in lines
    ]
    # Unsound values get a sample of their own, so that a rare unsound value is not left out.
    all_unsound_points = [
        (number, _first_coordinate(line.value))
        for number, by_node in collected.lines.items()
        for line in filter(_is_unsound, by_node.values())
    ]
    unsound_indices = sampled(len(all_unsound_points), MAX_POINTS)
    unsound_points = [all_unsound_points[index] for index in unsound_indices]

    axes = new_axes(collected.unit, "coordinate 0" if collected.dimensions else "value")
    _draw_range_of_readings(axes, sound_lines)
    _draw_points(axes, sound_points, marker=".", ms=3, color=BLUE, label="a sound value")
    _draw_points(axes, unsound_points, marker="x", ms=4, color=RED, label="an unsound value")
    legend(axes)
    caption = f"The value of each node in each {collected.unit}."
    if len(numbers) < len(all_numbers) or len(unsound_points) < len(all_unsound_points):
        caption += " These are a sample."
    page.figure("values", axes.figure, caption)


def _draw_range_of_readings(axes: Axes, sound_lines: Mapping[int, list[NodeLine]]) -> None:
    """Shade the range of the nodes' *readings*, which are their inputs, if the lines give them."""
    readings = [
        [_first_coordinate(line.input) for line in lines if line.input is not None]
        for lines in sound_lines.values()
    ]
    if any(readings):
        lows = [min(row, default=math.nan) for row in readings]  # NaN leaves a gap.
        highs = [max(row, default=math.nan) for row in readings]
        style = {"color": SKY, "alpha": 0.3, "lw": 0, "label": "sound nodes' readings"}
        axes.fill_between(list(sound_lines), lows, highs, **style)


def _first_coordinate(state: State) -> float:
    return coordinates(state)[0]


def _draw_points(axes: Axes, points: list[tuple[int, float]], **style: object) -> None:
    if points:
        axes.plot(*zip(*points, strict=True), ls="", **style)


def _add_spread(page: Page, unit: str, spreads: _Spreads) -> None:
    # A log scale cannot show a spread of 0, so the text says how many spreads are 0.
    positive = [(spread, number) for number, spread in spreads.items() if spread > 0]
    note_on_zeros = ""
    if zero_count := len(spreads) - len(positive):
        note_on_zeros = f" In {counted(zero_count, unit)} they were exactly equal."
    if not positive:
        page.paragraph(f"No two sound values of one {unit} differ.{note_on_zeros}")
        return

    # If there are too many spreads to draw, each point shows the widest of a group.
    spreads_per_point = math.ceil(len(positive) / MAX_POINTS)
    points: list[tuple[int, float]] = []
    for start in range(0, len(positive), spreads_per_point):
        widest, number = max(positive[start : start + spreads_per_point])
        points.append((number, widest))
    axes = new_axes(unit, "spread of the sound values", height=2.8)
    _draw_points(axes, points, marker=".", ms=4, color=BLUE)
    log_y_between(axes, min(positive)[0], max(positive)[0])
    caption = "From the lowest sound value to the highest. Compare it with your ε."
    if spreads_per_point > 1:
        caption += f" Each dot is the widest of {spreads_per_point}."
    page.figure("spread", axes.figure, caption + note_on_zeros)


def _find_outages(collected: CollectedLines, node: str) -> list[_Stretch]:
    """Return the stretches in which the node was unsound or printed no line."""
    outages: list[_Stretch] = []
    next_number = min(collected.lines)
    for number, by_node in collected.lines.items():
        line = by_node.get(node)
        if line is None:
            continue
        if number > next_number:
            outages.append(_Stretch("no line", next_number, number - 1))
        if _is_unsound(line):
            if outages and outages[-1].status == "unsound" and outages[-1].last == number - 1:
                outages[-1].last = number
            else:
                outages.append(_Stretch("unsound", number, number, "\n".join(line.doubts)))
        next_number = number + 1
    last_number = max(collected.lines)
    if next_number <= last_number:
        outages.append(_Stretch("no line", next_number, last_number))
    return outages


def _add_outage_figure(
    page: Page, collected: CollectedLines, outages: Mapping[str, list[_Stretch]]
) -> None:
    """Add a figure with a bar for each node. If not all fit, nodes with outages come first."""
    with_outages_first = sorted(outages, key=lambda node: not outages[node])
    chosen = set(with_outages_first[:MAX_NODES_SHOWN])
    shown = [node for node in outages if node in chosen]

    axes = new_axes(collected.unit, "", height=1.3 + 0.22 * len(shown))
    background = _Stretch("sound", min(collected.lines), max(collected.lines))
    for row, node in enumerate(shown):
        for status, style in _BAR_STYLES.items():
            # A bar is its left end and its width. Outages are drawn over the background.
            bars = [
                (stretch.first - 0.5, stretch.last - stretch.first + 1)
                for stretch in (background, *outages[node])
                if stretch.status == status
            ]
            legend_entry = status if row == 0 else None
            axes.broken_barh(bars[:MAX_POINTS], (row - 0.4, 0.8), label=legend_entry, **style)
    axes.set_yticks(range(len(shown)), [label(node) for node in shown])
    axes.invert_yaxis()
    legend(axes)
    caption = "Each node's own verdict on its value."
    if len(shown) < len(outages):
        caption += f" These are {len(shown)} of {len(outages):,} nodes."
    page.figure("soundness", axes.figure, caption)


def _add_outage_table(page: Page, unit: str, outages: Mapping[str, list[_Stretch]]) -> None:
    rows: list[tuple[str, ...]] = []
    for node, stretches in outages.items():
        for stretch in stretches:
            numbers = f"{stretch.first:,}"
            if stretch.last > stretch.first:
                numbers += f" to {stretch.last:,}"
            rows.append((node, numbers, stretch.status, stretch.first_doubts))
    if rows:
        page.table([("node", f"{unit}s", "was", "its first doubts"), *rows])

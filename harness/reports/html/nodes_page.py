"""The report on the collected output of deployed nodes."""

import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from ....node.state import State, bounding_box, coordinates, distance
from ...results.node_lines import Collected, Line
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
    log_y,
    new_axes,
    sampled,
)
from .page import Page

MAX_ROWS = 40


def nodes_page(folder: Path, found: Collected) -> Page:
    nodes = sorted({node for lines in found.lines.values() for node in lines}, key=_natural)
    every = [line for lines in found.lines.values() for line in lines.values()]
    unsound, unit = sum(line.sound is False for line in every), found.unit
    headline = f"{counted(len(found.lines), unit)} of {counted(len(nodes), 'node')}: "
    headline += f"{unsound:,} of {len(every):,} values were unsound."
    page = Page(folder, "nodes", headline, simulated=False)
    if unjudged := sum(line.sound is None for line in every):
        page.paragraph(
            f"{unjudged:,} lines do not say if they are sound. They count as sound.", True
        )
    spreads = {number: _spread(lines) for number, lines in found.lines.items()}
    page.facts(_facts(found, nodes, spreads))
    page.heading("Values")
    _add_values(page, found)
    page.heading("Spread between nodes")
    _add_spread(page, found, spreads)
    page.heading("Who was unsound when")
    _add_standing(page, found, nodes)
    return page


def _natural(node: str) -> tuple[int, str]:
    return len(node) * node.isdecimal(), node


def _sound(lines: dict[str, Line]) -> list[Line]:
    return [line for line in lines.values() if line.sound is not False]


def _spread(lines: dict[str, Line]) -> float | None:
    values = [line.value for line in _sound(lines)]
    return distance(*bounding_box(values)) if len(values) > 1 else None


def _facts(
    found: Collected, nodes: list[str], spreads: dict[int, float | None]
) -> Iterator[tuple[str, str]]:
    first, last = min(found.lines), max(found.lines)
    yield "read", listing(file.name for file in found.files)
    yield "nodes", listing(nodes, MAX_ROWS)
    yield f"{found.unit}s", f"{first:,} to {last:,}"
    if known := {number: spread for number, spread in spreads.items() if spread is not None}:
        worst = max(known, key=known.__getitem__)
        yield (
            "widest spread",
            f"{known[worst]:.3g} between sound values, in {found.unit} {worst:,}",
        )
        yield "last spread", f"{known[max(known)]:.3g}, in {found.unit} {max(known):,}"
    if found.other_lines:
        yield "left out", f"{counted(found.other_lines, 'line')} that no node printed as a value"


def _add_values(page: Page, found: Collected) -> None:
    every = list(found.lines)
    numbers = [every[place] for place in sampled(len(every), MAX_POINTS)]
    axes = new_axes(found.unit, "coordinate 0" if found.dimensions else "value")
    inputs = [
        [_first(i.input) for i in _sound(found.lines[k]) if i.input is not None] for k in numbers
    ]
    if any(inputs):
        ends = ([end(row, default=math.nan) for row in inputs] for end in (min, max))
        axes.fill_between(numbers, *ends, color=SKY, alpha=0.3, lw=0, label="sound nodes' readings")
    sound = [(k, _first(line.value)) for k in numbers for line in _sound(found.lines[k])]
    _dots(axes, sound, marker=".", ms=3, color=BLUE, label="a sound value")
    unsound = [
        (k, _first(i.value)) for k in every for i in found.lines[k].values() if i.sound is False
    ]
    shown = [unsound[place] for place in sampled(len(unsound), MAX_POINTS)]
    _dots(axes, shown, marker="x", ms=4, color=RED, label="an unsound value")
    legend(axes)
    sample = " These are a sample." * (len(numbers) < len(every) or len(shown) < len(unsound))
    page.figure("values", axes.figure, f"The value of each node in each {found.unit}.{sample}")


def _first(state: State) -> float:
    return coordinates(state)[0]


def _add_spread(page: Page, found: Collected, spreads: dict[int, float | None]) -> None:
    known = [(spread, number) for number, spread in spreads.items() if spread]
    equal = sum(spread == 0 for spread in spreads.values())
    exactly = f" In {counted(equal, found.unit)} they were exactly equal." * bool(equal)
    if not known:
        page.paragraph(f"No two sound values of one {found.unit} differ.{exactly}")
        return
    step = math.ceil(len(known) / MAX_POINTS)
    tops = (max(known[at : at + step]) for at in range(0, len(known), step))
    dots = [(number, spread) for spread, number in tops]
    axes = new_axes(found.unit, "spread of the sound values", height=2.8)
    _dots(axes, dots, marker=".", ms=4, color=BLUE)
    axes.set_ylim(max(min(known)[0] / 3, 1e-307), max(min(3 * max(known)[0], 1e301), 1e-306))
    log_y(axes)
    each = f" Each dot is the widest of {step}." * (step > 1)
    caption = f"From the lowest sound value to the highest. Compare it with your ε.{each}{exactly}"
    page.figure("spread", axes.figure, caption)


def _dots(axes: Axes, points: list[tuple[int, float]], **look: object) -> None:
    if points:
        axes.plot(*zip(*points, strict=True), ls="", **look)


def _add_standing(page: Page, found: Collected, nodes: list[str]) -> None:
    spells = {node: list(_spells(found, node)) for node in nodes}
    troubled = sorted(nodes, key=lambda node: not spells[node])[:MAX_ROWS]
    shown = [node for node in nodes if node in troubled]
    axes = new_axes(found.unit, "", height=1.3 + 0.22 * len(shown))
    first, last = min(found.lines), max(found.lines)
    looks = {
        "sound": {"facecolor": PALE},
        "unsound": {"facecolor": RED, "edgecolor": RED, "lw": 0.3},
        "no line": {"facecolor": "white", "edgecolor": GREY, "hatch": "////", "lw": 0.3},
    }
    for row, node in enumerate(shown):
        for state, look in looks.items():
            spans = [(a, b) for kind, a, b, _ in spells[node] if kind == state][:MAX_POINTS]
            bars = [
                (a - 0.5, b - a + 1) for a, b in ([(first, last)] if state == "sound" else spans)
            ]
            axes.broken_barh(bars, (row - 0.4, 0.8), label=None if row else state, **look)
    axes.set_yticks(range(len(shown)), [label(node) for node in shown])
    axes.invert_yaxis()
    legend(axes)
    some = f" These are {len(shown)} of {len(nodes):,} nodes." * (len(shown) < len(nodes))
    page.figure("soundness", axes.figure, f"Each node's own verdict on its value.{some}")
    rows = [
        (node, f"{a:,}" if a == b else f"{a:,} to {b:,}", kind, doubts)
        for node in nodes
        for kind, a, b, doubts in spells[node]
    ]
    if rows:
        page.table([("node", f"{found.unit}s", "was", "its first doubts"), *rows])


def _spells(found: Collected, node: str) -> Iterator[tuple[str, int, int, str]]:
    """Each stretch without a sound value: its kind, its first and last number, and the doubts."""
    own = [(number, lines[node]) for number, lines in found.lines.items() if node in lines]
    due = min(found.lines)
    for _, alike in groupby(enumerate(own), lambda at: (at[1][0] - at[0], at[1][1].sound is False)):
        stretch = [pair for _, pair in alike]
        (first, line), last = stretch[0], stretch[-1][0]
        if first > due:
            yield "no line", due, first - 1, ""
        if line.sound is False:
            yield "unsound", first, last, "\n".join(line.doubts)
        due = last + 1
    if due <= max(found.lines):
        yield "no line", due, max(found.lines), ""

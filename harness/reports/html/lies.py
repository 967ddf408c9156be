"""From a transcript: what each faulty node told each honest neighbour, and what became of it."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ....node.algorithm.modes import MODES
from ....node.algorithm.rules import RULES
from ....node.state import coordinates, widest_coordinate
from ...results import stored
from ...results.result import Result
from ...util.names import to_cell
from ..figures.style import BLUE, GREY, INK, RED, label, legend, new_axes
from .page import Page

MAX_ROUNDS = 60
MAX_EDGES = 48

_SIDES = {"above": ("^", RED), "inside": ("o", INK), "below": ("v", BLUE)}


class Lie(NamedTuple):
    round: int
    sender: str
    receiver: str
    value: float | None
    side: str
    """Where it lay against the honest range of the round before."""
    fate: str


def add_lies(page: Page, run: Path, result: Result) -> None:
    early, fates = list[Lie](), dict[tuple[str, str], Counter[str]]()
    c = widest_coordinate(next(stored.read_states(run, result)).values())
    if result.setup.dimensions > 1:
        page.paragraph(f"All of this is for coordinate {c}, which began widest.")
    with page.beside("lies.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Lie._fields)
        for lie in _lies(run, result, c):
            writer.writerow(
                lie._replace(sender=to_cell(lie.sender), receiver=to_cell(lie.receiver))
            )
            fates.setdefault((lie.sender, lie.receiver), Counter())[lie.fate] += 1
            if lie.round <= MAX_ROUNDS:
                early.append(lie)
    if not early:
        page.paragraph("No faulty node has an edge to an honest one.")
        return
    liars = {node: place for place, node in enumerate(result.setup.faulty)}
    edges = sorted(fates, key=lambda edge: liars[edge[0]])
    _draw(page, early, edges, result.rounds_run)
    kinds = [
        fate
        for fate in ("kept", "trimmed", "used", "absent")
        if any(c[fate] for c in fates.values())
    ]
    totals = [[*edge, *(f"{fates[edge][fate]:,}" for fate in kinds)] for edge in edges]
    page.table([["faulty node", "neighbour", *kinds], *totals], "Totals over all rounds")
    values = [["" if cell is None else str(cell) for cell in lie] for lie in early]
    page.table([Lie._fields, *values], "The values (all of them are in figures/lies.csv)")


def _draw(page: Page, lies: Sequence[Lie], edges: Sequence[tuple[str, str]], rounds: int) -> None:
    rows = {edge: place for place, edge in enumerate(edges[:MAX_EDGES])}
    axes = new_axes("round", "", height=1.5 + 0.19 * len(rows))
    points: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for lie in lies:
        if (row := rows.get((lie.sender, lie.receiver))) is not None:
            points.setdefault((lie.side, lie.fate), []).append((lie.round, row))
    for (side, fate), places in sorted(points.items()):
        marker, color = _SIDES.get(side, ("x", GREY))
        face = "white" if fate == "trimmed" else color
        name = f"{side}, {fate}" if side else "no value counted"
        x, y = zip(*places, strict=True)
        axes.plot(x, y, marker, ms=4.5, mew=0.8, color=color, mfc=face, label=name)
    axes.set_yticks(
        list(rows.values()), [f"{label(i, 16)} → {label(j, 16)}" for i, j in rows], size=8
    )
    axes.set_ylim(len(rows) - 0.4, -0.6)
    legend(axes, 4)
    caption = "Each value, by where it lay against the honest range. Hollow ones were trimmed."
    if rounds > MAX_ROUNDS or len(edges) > MAX_EDGES:
        shown = f"{min(rounds, MAX_ROUNDS)} rounds, on {len(rows)} of {len(edges):,} edges"
        caption += f" These are the first {shown}."
    page.figure("lies", axes.figure, caption)


def _lies(run: Path, result: Result, c: int) -> Iterator[Lie]:
    """In coordinate `c`."""
    header, receipts = stored.read_transcript(run)
    by_round = groupby(receipts, lambda receipt: receipt.round)
    for (_, group), states in zip(by_round, stored.read_states(run, result), strict=False):
        before = {node: coordinates(state)[c] for node, state in states.items()}
        low, high = min(before.values()), max(before.values())
        for receipt in group:
            senders = header.senders(receipt.node, receipt.round)
            if not (liars := [j for j in senders if j in result.setup.faulty]):
                continue
            own = before[receipt.node]
            received = dict.fromkeys(senders, own)
            received |= {j: coordinates(value)[c] for j, (_, value) in receipt.used.items()}
            if MODES[header.mode].left_out:
                received = {j: received[j] for j in senders if j in receipt.used}
            rule = RULES.get(header.rule)
            dropped = rule.dropped(own, received, header.f) if rule else None
            for j in liars:
                if j not in receipt.used:
                    yield Lie(receipt.round, j, receipt.node, None, "", "absent")
                    continue
                value = received[j]
                side = "above" if value > high else "below" if value < low else "inside"
                fate = "used" if dropped is None else "trimmed" if j in dropped else "kept"
                yield Lie(receipt.round, j, receipt.node, value, side, fate)

"""The section of a run's report that shows what the faulty nodes sent, and how it was used.

`run_page.py` calls `add_lies` if the run has a *transcript*. That is a file with a *receipt* for
each round and honest node, which lists the values that the node used.

A *lie* here is what a faulty node, or *liar*, sent to one honest out-neighbour in one round. A
missing value also counts as a lie. The *rule* is the update that a receiver applies, such as the
paper's trimmed mean. The *honest range* runs from the lowest to the highest honest state before the
round. For vectors, only one coordinate is shown.

The page gets a figure and a table of the first rounds. The file figures/lies.csv has all lies.
"""

import csv
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ....node.algorithm.rules import RULES
from ....node.state import coordinates, widest_coordinate
from ...model.graph import Edge
from ...results import stored
from ...results.result import Result
from ...util.names import to_cell
from ..figures.style import BLUE, GREY, INK, RED, label, legend, new_axes
from .page import Page

# With more rounds or edges than this, the marks of the figure could not be told apart.
MAX_ROUNDS_SHOWN = 60
MAX_EDGES_SHOWN = 48

FATES = ("kept", "trimmed", "used", "absent")
"""The possible *fates* of a lie, which say what the receiver did with it.

The receiver's rule has "kept" or "trimmed" the value. The lie is "used" if the rule does not say
which values it drops. The lie is "absent" if no value from that sender counted in the round.
"""

MAX_NAME_CHARACTERS = 16
"""A node's name is cut to this length in the figure, where each row's title has two names."""
# The marker and the colour for each value of `Lie.side`.
_MARKS_BY_SIDE = {"above": ("^", RED), "inside": ("o", INK), "below": ("v", BLUE), "": ("x", GREY)}


class Lie(NamedTuple):
    """What a faulty node gave one honest node in one round. The fields are lies.csv's columns."""

    round: int
    sender: str
    receiver: str
    value: float | None
    """It is None if the lie's fate is "absent"."""
    side: str
    """Where the value lay: "above", "inside" or "below" the honest range. It is "" if absent."""
    fate: str
    """One of `FATES`."""


def add_lies(page: Page, run: Path, result: Result) -> None:
    """Add the section to the page, and write lies.csv. Raises InputError or OSError.

    `page` is the HTML report that is being built. `run` is the folder in which the run is stored,
    and `result` has the run's settings and outcome.
    """
    inputs = next(stored.read_states(run, result))
    coordinate = widest_coordinate(inputs.values())
    if result.setup.dimensions > 1:
        page.paragraph(f"All of this is for coordinate {coordinate}, which began widest.")

    # A transcript can be very long, so it is read once, and only its first rounds are kept.
    early_lies: list[Lie] = []
    fates_by_edge: dict[Edge, Counter[str]] = {}
    with page.figure_file("lies.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Lie._fields)
        for lie in _read_lies(run, result, coordinate):
            row = lie._replace(sender=to_cell(lie.sender), receiver=to_cell(lie.receiver))
            writer.writerow(row)
            fates_by_edge.setdefault((lie.sender, lie.receiver), Counter())[lie.fate] += 1
            if lie.round <= MAX_ROUNDS_SHOWN:
                early_lies.append(lie)
    if not early_lies:
        page.paragraph("No faulty node has an edge to an honest one.")
        return

    order_of_liars = {node: index for index, node in enumerate(result.setup.faulty)}
    edges = sorted(fates_by_edge, key=lambda edge: order_of_liars[edge[0]])
    _add_figure(page, early_lies, edges, result.rounds_run)
    _add_totals(page, {edge: fates_by_edge[edge] for edge in edges})
    rows = [["" if cell is None else str(cell) for cell in lie] for lie in early_lies]
    page.table([Lie._fields, *rows], folded_as="The values (all of them are in figures/lies.csv)")


def _read_lies(run: Path, result: Result, coordinate: int) -> Iterator[Lie]:
    header, receipts = stored.read_transcript(run)
    receipts_by_round = groupby(receipts, key=lambda receipt: receipt.round)
    # The states start at round 0, so `zip` pairs each round's receipts with the states before it.
    states_by_round = stored.read_states(run, result)
    for (_, receipts_of_round), states in zip(receipts_by_round, states_by_round, strict=False):
        before = {node: coordinates(state)[coordinate] for node, state in states.items()}
        honest_range = min(before.values()), max(before.values())
        for receipt in receipts_of_round:
            senders = header.senders(receipt.node, receipt.round)
            liars = [sender for sender in senders if sender in result.setup.faulty]
            if not liars:
                continue
            own = before[receipt.node]
            received = _values_given_to_rule(header, receipt, own, coordinate)
            rule = RULES.get(header.rule)  # A user's rule is not run.
            # `dropped` has the senders whose values were trimmed, or is None if that is unknown.
            dropped = rule.dropped(own, received, header.f) if rule else None
            for liar in liars:
                if liar in receipt.used:
                    value = received[liar]
                    side, fate = _side(value, *honest_range), _fate(liar, dropped)
                    yield Lie(receipt.round, liar, receipt.node, value, side, fate)
                else:
                    yield Lie(receipt.round, liar, receipt.node, value=None, side="", fate="absent")


def _values_given_to_rule(
    header: stored.TranscriptHeader, receipt: stored.Receipt, own: float, coordinate: int
) -> dict[str, float]:
    """Return the values by sender, in the order in which the receiver's rule was given them."""
    received: dict[str, float] = {}
    for sender in header.senders(receipt.node, receipt.round):
        if sender in receipt.used:
            _, value = receipt.used[sender]
            received[sender] = coordinates(value)[coordinate]
        elif not header.mode_type.left_out:  # `left_out` is 0 in a synchronous mode.
            # In a synchronous round, the receiver's own state replaces a missing value.
            received[sender] = own
    return received


def _side(value: float, low: float, high: float) -> str:
    if value > high:
        return "above"
    return "below" if value < low else "inside"


def _fate(sender: str, dropped: Collection[str] | None) -> str:
    if dropped is None:
        return "used"
    return "trimmed" if sender in dropped else "kept"


def _add_figure(page: Page, lies: Sequence[Lie], edges: Sequence[Edge], rounds_run: int) -> None:
    """Add a figure with a row for each edge from a faulty node, and a mark for each lie."""
    rows = {edge: row for row, edge in enumerate(edges[:MAX_EDGES_SHOWN])}
    points_by_kind: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for lie in lies:
        row = rows.get((lie.sender, lie.receiver))
        if row is not None:
            points_by_kind.setdefault((lie.side, lie.fate), []).append((lie.round, row))

    axes = new_axes("round", "", height=1.5 + 0.19 * len(rows))
    for (side, fate), points in sorted(points_by_kind.items()):
        marker, color = _MARKS_BY_SIDE[side]
        filling = "white" if fate == "trimmed" else color
        legend_entry = f"{side}, {fate}" if side else "no value counted"
        x, y = zip(*points, strict=True)
        axes.plot(x, y, marker, ms=4.5, mew=0.8, color=color, mfc=filling, label=legend_entry)
    row_titles = [" → ".join(label(node, MAX_NAME_CHARACTERS) for node in edge) for edge in rows]
    axes.set_yticks(list(rows.values()), row_titles, size=8)
    axes.set_ylim(len(rows) - 0.4, -0.6)  # The first row is at the top.
    legend(axes, columns=4)

    caption = "Each value, by where it lay against the honest range. Hollow ones were trimmed."
    if rounds_run > MAX_ROUNDS_SHOWN or len(edges) > MAX_EDGES_SHOWN:
        caption += (
            f" These are the first {min(rounds_run, MAX_ROUNDS_SHOWN)} rounds,"
            f" on {len(rows)} of {len(edges):,} edges."
        )
    page.figure("lies", axes.figure, caption)


def _add_totals(page: Page, fates_by_edge: Mapping[Edge, Counter[str]]) -> None:
    """Add a table with a row for each edge, and a column for each fate that occurred."""
    fates = [fate for fate in FATES if any(counts[fate] for counts in fates_by_edge.values())]
    rows = [
        [sender, receiver, *(f"{counts[fate]:,}" for fate in fates)]
        for (sender, receiver), counts in fates_by_edge.items()
    ]
    page.table([["faulty node", "neighbour", *fates], *rows], folded_as="Totals over all rounds")

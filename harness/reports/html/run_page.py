"""The HTML report on a run's folder. `iabc report` calls `run_page`, and saves the page.

The page has the run's summary, and figures of its states, its *spread* (the distance between the
highest and the lowest honest state), its graph and its round times. Then come the messages and
connections that the honest nodes rejected, and the config. If the run has a *transcript*, which is
the honest nodes' record of what they received, `lies.py` adds what the faulty nodes sent.
"""

import math
import statistics
from dataclasses import dataclass
from pathlib import Path

from ....faults.scripted import ScriptedLiar
from ...config.parse import parse_settings, read_config
from ...config.topologies import build_graph
from ...formats.source import Source
from ...model.experiment import in_widest_coordinate
from ...model.graph import Graph
from ...results import folder, stored
from ...results.folder import CONFIG
from ...results.result import Result
from ...util.errors import listing
from ...workflows.worst.any_attack import any_attack
from ...workflows.worst.groups import held_apart
from ..figures.curves import draw_spread, draw_states
from ..figures.graph import PART_STYLES, draw_graph
from ..figures.style import BLUE, INK, MAX_POINTS, RED, blank_axes, legend, new_axes
from ..text.run import details, headline
from .lies import add_lies
from .page import Page

MAX_NODES_LISTED = 40

_DETAILS_LEFT_OUT = ("folder", "rejected")
"""The lines of the summary that the page omits.

The page is itself in the run's folder, and it has a whole section on what was rejected.
"""


@dataclass(frozen=True)
class _RunBackground:
    """The facts for the page that are not in the run's result. `_load_background` gathers them."""

    config_text: str
    graph: Graph
    any_attack: str
    """The summary's line on how many rounds the nodes could need under the worst attack."""
    low_and_high: tuple[list[str], list[str]]
    """The honest nodes that ended below the middle of their range, and the other honest nodes."""


def run_page(run: Path) -> Page:
    """Build the page for `run`, the folder in which a run stored its config and its results.

    This also writes the page's figures into that folder. Raises InputError or OSError.
    """
    result = stored.open_run(run)
    background = _load_background(run, result)
    page = Page(run, "run", headline(result), result.simulated)
    for warning in filter(None, [result.error, *result.warnings]):
        page.paragraph(warning, warning=True)
    lines = details(result, background.any_attack)
    page.facts((label, text) for label, text in lines if label not in _DETAILS_LEFT_OUT)

    page.heading("Honest states")
    _add_states(page, run, result)
    page.heading("Spread")
    _add_spread(page, result)
    page.heading("Graph")
    _add_graph(page, result, background)
    if result.rounds_run:
        if result.setup.faulty and (run / folder.TRANSCRIPT).exists():
            page.heading("What the faulty nodes said")
            add_lies(page, run, result)
        page.heading("Round times")
        _add_round_times(page, run, result)
    page.heading("Rejected frames and connections")
    _add_rejected(page, result)
    page.heading("Config")
    page.listing(background.config_text)
    return page


def _load_background(run: Path, result: Result) -> _RunBackground:
    """Read the run's stored config, and work out the rest from its graph. Raises InputError."""
    document = read_config(run / CONFIG)
    graph = build_graph(document, parse_settings(document)).graph
    return _RunBackground(
        config_text=Source.read(run / CONFIG).text,
        graph=graph,
        any_attack=any_attack(graph, result),
        low_and_high=held_apart(in_widest_coordinate(result.final)),
    )


def _add_states(page: Page, run: Path, result: Result) -> None:
    if not stored.has_states(run, result):
        page.paragraph(
            "This figure is missing: with keep_states = false, only the last round's states were "
            "kept. The spread and validity were measured in every round all the same. For the "
            "figure, run the config again with keep_states = true."
        )
        return
    axes = blank_axes()
    caption = draw_states(axes, result, stored.read_states(run, result))
    page.figure("states", axes.figure, caption)


def _add_spread(page: Page, result: Result) -> None:
    axes = blank_axes()
    caption = draw_spread(axes, result)
    if any(result.spread):
        page.figure("spread", axes.figure, caption)
    else:  # The spread was always 0, so a figure would show nothing.
        page.paragraph(caption)


def _add_graph(page: Page, result: Result, background: _RunBackground) -> None:
    parts, meaning_of_parts = _parts_to_mark(result, background)
    axes = blank_axes()
    caption = draw_graph(axes, background.graph, parts, result.setup.faulty)
    if result.condition.graphs:  # The run had a *schedule*: several graphs that are used in turn.
        caption += " These are the edges of all graphs of the schedule."
    page.figure("graph", axes.figure, caption + meaning_of_parts)
    if parts:
        page.facts(
            (PART_STYLES[part].title, listing(nodes, MAX_NODES_LISTED) or "(empty)")
            for part, nodes in parts.items()
        )


def _parts_to_mark(result: Result, background: _RunBackground) -> tuple[dict[str, list[str]], str]:
    """Return the groups of nodes that explain the outcome, and a sentence for the caption.

    Both are empty if no groups explain the outcome.
    """
    # A witness is a partition F, L, C, R for which the paper's condition fails.
    if witness := result.condition.witness:
        parts = {part: getattr(witness, part) for part in "LCRF"}
        return parts, " F, L, C and R are a partition for which the condition of Theorem 1 fails."
    low, high = background.low_and_high
    faulty = result.setup.faulty
    # A `ScriptedLiar` is a faulty node that replays an attack, such as one from `iabc worst`. Such
    # an attack keeps a low and a high group of honest nodes apart.
    if low and any(entry["behavior"] == ScriptedLiar.name for entry in faulty.values()):
        parts = {"low": low, "high": high, "F": list(faulty)}
        return parts, " The liars, F, held two groups apart: these, when the run ended."
    return {}, ""


def _add_round_times(page: Page, run: Path, result: Result) -> None:
    """Add a figure of the rounds' wall times. In a long run, a point stands for several rounds."""
    path = run / folder.ROUNDS
    rows = list(stored.read_table(path, ["round", "seconds", "honest_missed"]))[1:]  # Skip round 0.
    if not rows:
        return
    times_ms = [1000 * stored.parse_number(path, seconds) for _, seconds, _ in rows]
    # A round has a *miss* if a message between honest nodes did not arrive in time for it.
    has_missed = [honest_missed != "0" for _, _, honest_missed in rows]

    rounds_per_point = math.ceil(len(rows) / MAX_POINTS)
    points: list[tuple[int, float]] = []
    points_with_a_miss: list[tuple[int, float]] = []
    for start in range(0, len(rows), rounds_per_point):
        end = start + rounds_per_point
        points.append((start + 1, max(times_ms[start:end])))
        if any(has_missed[start:end]):
            points_with_a_miss.append(points[-1])

    axes = new_axes("round", "milliseconds", height=2.6)
    meaning = "time" if rounds_per_point == 1 else f"the slowest of every {rounds_per_point} rounds"
    axes.plot(*zip(*points, strict=True), ".-", color=BLUE, lw=0.6, ms=3, label=meaning)
    median_ms = statistics.median(times_ms)
    axes.axhline(median_ms, color=INK, ls="--", lw=0.9, label=f"median, {median_ms:.3g} ms")
    if points_with_a_miss:
        x, y = zip(*points_with_a_miss, strict=True)
        axes.plot(x, y, "x", color=RED, label="an honest message missed")
    axes.set_ylim(0, 1.1 * max(times_ms) or 1)  # The axis needs a height even if all times are 0.
    legend(axes)
    caption = "Each round's wall time."
    if result.simulated:
        caption += " It is the simulator's, and says nothing of a network."
    page.figure("times", axes.figure, caption)


def _add_rejected(page: Page, result: Result) -> None:
    if result.rejected:
        counts = [(reason, f"{count:,}") for reason, count in result.rejected.items()]
        page.table([("reason", "count"), *counts])
    else:
        page.paragraph("The honest nodes rejected nothing.")

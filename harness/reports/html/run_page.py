"""The report on one run."""

from pathlib import Path

from ....faults.scripted import ScriptedLiar
from ...config.document import Document
from ...config.graph import build_graph
from ...config.states import widest_lane
from ...config.store import CONFIG
from ...formats.source import Source
from ...model.graph import Graph
from ...results import folder, stored
from ...results.result import Result
from ...util.errors import listing
from ...workflows.worst.groups import held_apart
from ...workflows.worst.quick import any_attack
from ..figures.graph import PARTS, draw_graph
from ..figures.style import blank_axes
from ..text.run import details, headline
from .convergence import add_round_times, add_spread, add_states
from .lies import add_lies
from .page import Page


def run_page(run: Path) -> Page:
    result = stored.open_run(run)
    document = Document.read(run / CONFIG)
    graph = build_graph(document, document.settings()).graph
    page = Page(run, "run", headline(result), result.simulated)
    for warning in filter(None, [result.error, *result.warnings]):
        page.paragraph(warning, warning=True)
    lines = details(result, any_attack(graph, result))
    page.facts(line for line in lines if line[0] not in ("folder", "rejected"))

    page.heading("Honest states")
    add_states(page, run, result)
    page.heading("Spread")
    add_spread(page, result)
    page.heading("Graph")
    _add_graph(page, graph, result)
    if (run / folder.TRANSCRIPT).exists() and result.setup.faulty and result.rounds_run:
        page.heading("What the faulty nodes said")
        add_lies(page, run, result)
    if result.rounds_run:
        page.heading("Round times")
        add_round_times(page, run, result)
    page.heading("Rejected frames and connections")
    if result.rejected:
        page.table([("reason", "count"), *((why, f"{n:,}") for why, n in result.rejected.items())])
    else:
        page.paragraph("The honest nodes rejected nothing.")
    page.heading("Config")
    page.listing(Source.read(run / CONFIG).text)
    return page


def _add_graph(page: Page, graph: Graph, result: Result) -> None:
    parts: dict[str, list[str]] = {}
    low, high = held_apart(widest_lane(result.final, ()))
    faulty, meaning = result.setup.faulty, ""
    if witness := result.condition.witness:
        parts = {part: getattr(witness, part) for part in "LCRF"}
        meaning = " F, L, C and R are a partition for which the condition of Theorem 1 fails."
    elif low and any(keys["behavior"] == ScriptedLiar.name for keys in faulty.values()):
        parts = {"low": low, "high": high, "F": list(faulty)}
        meaning = " The liars, F, held two groups apart: these, when the run ended."
    caption = draw_graph(axes := blank_axes(), graph, parts, faulty)
    caption += " These are the edges of all graphs of the schedule." * bool(result.condition.graphs)
    page.figure("graph", axes.figure, caption + meaning)
    if parts:
        page.facts((PARTS[p][0], listing(nodes, 40) or "(empty)") for p, nodes in parts.items())

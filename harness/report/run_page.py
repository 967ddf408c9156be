"""The report on one run."""

from pathlib import Path

from ..bracket.quick import any_attack
from ..config.document import Document
from ..config.graph import build_graph
from ..config.store import CONFIG
from ..files.source import Source
from ..results import folder, stored
from ..results.summary import details, headline
from .convergence import add_round_times, add_spread, add_states
from .lies import add_lies
from .page import Page
from .topology import add_graph


def run_page(run: Path) -> Page:
    result = stored.read_result(run)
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
    add_graph(page, graph, result)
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

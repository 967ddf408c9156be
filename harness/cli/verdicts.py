"""What `iabc check` has to say of a graph or of a schedule, in words and as JSON."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ..analysis.condition.decide import Decision
from ..analysis.condition.schedule import over_a_schedule
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..reports.text.check import details, headline
from ..workflows.check import Check, CheckOptions, check_graph
from .exit import Status

_STATUS = {"holds": Status.YES, "fails": Status.NO, "unknown": Status.NO_ANSWER}
_KEYS = ("verdict", "f", "asynchronous", "adversary", "local", "nodes", "edges", "reason")


class Answer(NamedTuple):
    checks: list[Check[str]]
    headline: str
    lines: list[tuple[str, str]]
    keys: dict[str, Any]
    status: Status


def of_a_graph(reading: LoadedGraph, asked: CheckOptions) -> Answer:
    found = check_graph(reading.graph, asked)
    status = Status.NO_ANSWER if found.unanswered else _STATUS[found.verdict]
    lines = list(details(found, reading.graph.directed, asked))
    return Answer([found], headline(found), lines, _as_json(found, asked), status)


def of_a_schedule(reading: LoadedGraph, asked: CheckOptions) -> Answer:
    """Each graph gets a share of the time, and so do all their edges together."""
    share = replace(asked, time_limit_s=asked.time_limit_s / (len(reading.turns) + 1))
    each = [of_a_graph(LoadedGraph(graph, ""), share) for graph, _ in reading.topology.turns]

    def decision(found: Check[str]) -> Decision:
        return Decision(found.verdict, found.reason, found.witness)

    def of_the_union(graph: Graph = reading.graph) -> Decision:
        return decision(check_graph(graph, replace(share, max_f=False, robustness=False)))

    whole = over_a_schedule([decision(one.checks[0]) for one in each], of_the_union)
    found = replace(each[0].checks[0], **vars(whole), edges=reading.graph.edge_count, unanswered={})
    lines = [("because", whole.reason)]
    for place, one in enumerate(each, 1):
        lines += [(f"graph {place}", one.headline), *one.lines]
    keys = {key: getattr(found, key) for key in _KEYS} | {"graphs": [one.keys for one in each]}
    unanswered = {"verdict": whole.reason} if whole.verdict == "unknown" else {}
    keys |= {"witness": whole.witness and asdict(whole.witness), "unanswered": unanswered}
    return Answer([], headline(found), lines, keys, _STATUS[whole.verdict])


def _as_json(found: Check[str], asked: CheckOptions) -> dict[str, Any]:
    keys = {key: getattr(found, key) for key in (*_KEYS, "unanswered")}
    keys |= {"witness": found.witness and asdict(found.witness), "remark": found.remark or None}
    if asked.max_f:
        keys["max_f"] = found.max_f
    if asked.repair:
        keys["repair"] = found.repair and asdict(found.repair)
    if robust := found.robustness:
        keys["robustness"] = {"r": robust.r, "s": robust.s}
        r, s = robust.r_bounds, robust.s_bounds
        keys["robustness_bounds"] = {"r": asdict(r), "s": s and asdict(s)}
    return keys

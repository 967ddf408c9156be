"""Works out what `iabc check` answers, in words, as JSON and as an exit status.

The command calls `answer_for`, and prints the `CheckAnswer` that it gets. The question is whether
the paper's condition holds. The *verdict* is "holds", "fails" or "unknown", and a *witness* is a
partition F, L, C, R for which the condition fails.

The input is either one graph or a *schedule*: several graphs that are used in turn, each for some
rounds. For a schedule, each graph is checked alone, and then their verdicts are combined.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from ..analysis.condition.decide import Decision
from ..analysis.condition.schedule import over_a_schedule
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..reports.text.check import details, headline
from ..workflows.check import Check, CheckOptions, check_graph
from .exit import Status

_STATUS_BY_VERDICT = {"holds": Status.YES, "fails": Status.NO, "unknown": Status.NO_ANSWER}
_COMMON_KEYS = ("verdict", "f", "asynchronous", "adversary", "local", "nodes", "edges", "reason")
"""The fields of a `Check` that the JSON has both for a graph and for a schedule."""


@dataclass(frozen=True)
class CheckAnswer:
    """All that the command needs in order to print its answer and to exit."""

    headline: str
    """The verdict as one sentence."""
    lines: list[tuple[str, str]]
    """The details below the headline, each with a label."""
    document: dict[str, Any]
    """The same answer for `--json`."""
    status: Status
    """The exit status."""
    check: Check[str] | None
    """The full findings for one graph, or None for a schedule.

    The command writes the files of `--attack` and `--repair` from them.
    """


def answer_for(loaded: LoadedGraph, options: CheckOptions) -> CheckAnswer:
    """Check the graph or the schedule in `loaded`. Raises InputError.

    `options` has what the user asked for, such as f, the fault model and the time limit.
    """
    if loaded.topology.is_fixed:
        return _graph_answer(check_graph(loaded.graph, options), loaded.graph, options)
    return _schedule_answer(loaded, options)


def _graph_answer(check: Check[str], graph: Graph, options: CheckOptions) -> CheckAnswer:
    # `unanswered` has the user's questions that the check could not answer, with the reasons.
    return CheckAnswer(
        headline=headline(check),
        lines=list(details(check, graph.directed, options)),
        document=_graph_document(check, options),
        status=Status.NO_ANSWER if check.unanswered else _STATUS_BY_VERDICT[check.verdict],
        check=check,
    )


def _graph_document(check: Check[str], options: CheckOptions) -> dict[str, Any]:
    document = {key: getattr(check, key) for key in _COMMON_KEYS}
    document["unanswered"] = check.unanswered
    document["witness"] = _as_dict_or_none(check.witness)
    document["remark"] = check.remark or None
    if options.max_f:
        document["max_f"] = check.max_f
    if options.repair:
        document["repair"] = _as_dict_or_none(check.repair)
    if robustness := check.robustness:
        document["robustness"] = {"r": robustness.r, "s": robustness.s}
        document["robustness_bounds"] = {
            "r": asdict(robustness.r_bounds),
            "s": _as_dict_or_none(robustness.s_bounds),
        }
    return document


def _schedule_answer(loaded: LoadedGraph, options: CheckOptions) -> CheckAnswer:
    graphs = [graph for graph, _ in loaded.topology.turns]
    # The time is divided equally among these graphs and one more: the union of all their edges.
    options = replace(options, time_limit_s=options.time_limit_s / (len(graphs) + 1))
    checks = [check_graph(graph, options) for graph in graphs]

    def decide_union() -> Decision:
        """Check the graph that has the edges of all rounds, if `over_a_schedule` asks for it."""
        only_the_verdict = replace(options, max_f=False, robustness=False)
        return _decision_of(check_graph(loaded.graph, only_the_verdict))

    # `over_a_schedule` combines the verdicts. A `Decision` has a verdict, a reason and a witness.
    decision = over_a_schedule([_decision_of(check) for check in checks], decide_union)
    # `headline` needs a `Check`, so one is made for the whole schedule. It is a copy of the first
    # graph's check, which has the right f and fault model, with the schedule's own verdict.
    overall = replace(checks[0], **vars(decision), edges=loaded.graph.edge_count, unanswered={})

    lines = [("because", decision.reason)]
    graph_documents: list[dict[str, Any]] = []
    for number, (graph, check) in enumerate(zip(graphs, checks, strict=True), start=1):
        answer = _graph_answer(check, graph, options)
        lines += [(f"graph {number}", answer.headline), *answer.lines]
        graph_documents.append(answer.document)

    document = {key: getattr(overall, key) for key in _COMMON_KEYS}
    document["graphs"] = graph_documents
    document["witness"] = _as_dict_or_none(decision.witness)
    document["unanswered"] = {"verdict": decision.reason} if decision.verdict == "unknown" else {}
    status = _STATUS_BY_VERDICT[decision.verdict]
    return CheckAnswer(headline(overall), lines, document, status, check=None)


def _decision_of(check: Check[str]) -> Decision:
    return Decision(check.verdict, check.reason, check.witness)


def _as_dict_or_none(record: Any) -> dict[str, Any] | None:
    return None if record is None else asdict(record)

"""A bound to set beside a run's measured rounds: what a moment of the proof reaches."""

from ....node.state import largest_magnitude
from ...analysis.proof.contraction import Goal
from ...analysis.proof.proof import BLOCKED_BY_ROUNDING, COVERED_RULE, prove
from ...model.condition import Question
from ...model.graph import Graph
from ...results.result import Result

MAX_NODES = 100
WORK = 25_000_000


def any_attack(graph: Graph, result: Result) -> str:
    """A line for the run's summary. Empty where `iabc worst` would have nothing to say."""
    setup = result.setup
    covered = setup.rule == COVERED_RULE and not (setup.allows_stale or result.condition.graphs)
    if not covered or result.outcome not in ("agreed", "not-agreed") or not result.spread[0]:
        return ""
    if result.condition.verdict == "fails":
        return "may never agree, as the condition fails; `iabc worst` stages that"
    rounds = BLOCKED_BY_ROUNDING
    if len(graph.nodes) <= MAX_NODES:
        # Validity held, so no input is further than the first spread from a last state.
        largest = largest_magnitude(result.final.values()) + result.spread[0]
        q = Question(graph, setup.f, setup.asynchronous)
        rounds = prove(q, Goal(setup.epsilon, result.spread[0], largest), WORK)
    if rounds >= BLOCKED_BY_ROUNDING:
        return "may take far more rounds than this one; `iabc worst` finds how many"
    outside = len(setup.faulty) > setup.f or result.honest_missed
    proviso = ", with at most f liars and no honest message missed" * bool(outside)
    return f"at most {rounds:,.0f} rounds{proviso} (proved); `iabc worst` finds the slowest"

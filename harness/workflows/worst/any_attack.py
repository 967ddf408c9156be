"""Writes the line "any attack" in the summary and the report of a run.

A run measures the rounds against one attack, and a user could mistake that number for a guarantee.
So this line adds an upper bound on the rounds against all attacks, if a very short attempt can
prove one. Otherwise it points to `iabc worst`, the command that analyses the worst case at length.
`iabc run` and the HTML report call `any_attack` after the run has ended.
"""

from ....node.algorithm.modes import MODES, Mode
from ....node.state import largest_magnitude
from ...analysis.proof.contraction import Goal
from ...analysis.proof.proof import BLOCKED_BY_ROUNDING, prove
from ...model.condition import Question
from ...model.coverage import Premises, coverage_of, guarantees_of
from ...model.graph import Graph
from ...results.result import Result

PROOF_WORK = 25_000_000
"""The limit on the proof, in work units of about 10 ns. It is about a quarter of a second."""
MAX_NODES = 100
"""On a larger graph, the proof is not even tried, as it could not finish within PROOF_WORK."""


def any_attack(graph: Graph, result: Result) -> str:
    """Return the line for a run on this graph. It is empty if `iabc worst` could say nothing.

    `result` has the run's settings, its outcome, and the verdict on the paper's condition.
    """
    # The *spread* is the gap between the lowest and the highest honest state.
    setup, first_spread = result.setup, result.spread[0]
    # `coverage` says which results of the theory apply to this run. A *liar* is a faulty node.
    coverage = coverage_of(_premises_of(result))
    ended_normally = result.outcome in ("agreed", "not-agreed")
    if coverage.why_no_worst_case or not ended_normally or first_spread == 0:
        return ""
    if result.condition.verdict == "fails":
        return "may never agree, as the condition fails; `iabc worst` stages that"

    rounds = BLOCKED_BY_ROUNDING  # This huge number, or a larger one, means that nothing is proved.
    if len(graph.nodes) <= MAX_NODES:
        # The proof needs a bound on the inputs' absolute values. By validity, each final state is
        # within `first_spread` of every honest input.
        magnitude = largest_magnitude(result.final.values()) + first_spread
        question = Question(graph, setup.f, setup.asynchronous)
        rounds = prove(question, Goal(setup.epsilon, first_spread, magnitude), PROOF_WORK)
    if rounds >= BLOCKED_BY_ROUNDING:
        return "may take far more rounds than this one; `iabc worst` finds how many"
    bound = f"at most {rounds:,.0f} rounds"
    if not coverage.is_within_fault_model:
        bound += ", with at most f liars and no honest message missed"
    return f"{bound} (proved); `iabc worst` finds the slowest"


def _premises_of(result: Result) -> Premises:
    """Return the facts about the run that decide which results of the theory apply to it."""
    setup = result.setup
    has_more_than_f_liars = len(setup.faulty) > setup.f
    return Premises(
        rule_name=setup.rule,
        guarantees=guarantees_of(setup.rule),
        mode=MODES.get(setup.mode, Mode),
        is_asynchronous=setup.asynchronous,
        graph_is_fixed=not result.condition.graphs,
        has_more_than_f_liars=has_more_than_f_liars,
        liars_are_f_local=not has_more_than_f_liars,  # A result does not store this fact.
        honest_messages_missed=result.honest_missed,
        verdict=result.condition.verdict,
    )

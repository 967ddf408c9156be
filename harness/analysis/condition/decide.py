"""Decides whether a graph meets the condition of the paper's Theorem 1.

The commands `iabc check`, `iabc run` and `iabc worst` all call `decide`, and get a `Decision`.

The condition fails exactly when there is a *witness*: a partition F, L, C, R in which the *liars*
(the faulty nodes) in F can keep L and R apart. `decide` tries the cheap shortcuts first, and then
the SAT solver. It never guesses: every witness is checked against the definition, and if the budget
runs out, the verdict is "unknown".

A `Question` holds the graph, f and the fault model. The paper's liars are *Byzantine*: they can
send different values to different nodes. In the milder *malicious* model (`broadcast`), a liar must
send the same value to all its out-neighbours. It can then *help* only one of L and R, which means
to send values that hold that set away from the other. The `Budget` limits the time of the search.
"""

from dataclasses import dataclass, replace

from ...model.condition import Question, Verdict, Witness
from . import sat, shortcuts
from .budget import Budget, Undecided, WorkLimit


@dataclass(frozen=True)
class Decision:
    """A verdict, with a reason to show the user. The verdict "fails" comes with a witness."""

    verdict: Verdict
    reason: str
    witness: Witness[str] | None = None


def decide(question: Question, budget: Budget) -> Decision:
    """Decide the condition, or return the verdict "unknown" if the budget does not suffice."""
    too_few_nodes, too_few_in_neighbors = _reasons_from_corollaries(question)
    if witness := shortcuts.too_few_nodes(question):
        return _fails(question, witness, too_few_nodes)
    if witness := shortcuts.too_few_in_neighbors(question):
        return _fails(question, witness, too_few_in_neighbors)
    try:
        if shortcuts.no_room_for_the_smaller_side(question, budget):
            return Decision("holds", "counting in-neighbours rules out every partition")
        if question.f == 0:
            if witness := shortcuts.two_closed_groups(question, budget):
                reason = "two groups of nodes hear nobody outside themselves"
                return _fails(question, witness, reason)
            return Decision("holds", "some node has a path to every other")
        if witness := sat.find_witness(question, budget):
            witness = _without_needless_liars(question, witness)
            return _fails(question, witness, "the SAT solver found a partition")
    except Undecided as undecided:
        return Decision("unknown", str(undecided))
    return Decision("holds", "the SAT solver ruled out every partition")


def malicious_model_remark(question: Question, witness: Witness[str] | None, work: float) -> str:
    """Return a remark for the user if the condition fails, but holds in the malicious model.

    `witness` is the one that `decide` found for the question. The remark is empty if the condition
    fails in the malicious model too, or if `work` (in units of about a microsecond) is not enough
    to decide that model.
    """
    if witness is None or not witness.F or question.asynchronous or question.broadcast:
        return ""
    malicious = replace(question, broadcast=True)

    # The same partition is often a witness in the malicious model too, once each liar helps only L
    # or only R. Try two sets as the liars that help R: the liars that no node of L hears, and the
    # liars that some node of R hears.
    heard_by_left = {j for i in witness.L for j in question.graph.in_neighbors[i]}
    heard_by_right = {j for i in witness.R for j in question.graph.in_neighbors[i]}
    for helping_right in (set(witness.F) - heard_by_left, heard_by_right):
        candidate = malicious.partition(witness.F, witness.L, witness.R, helping_right)
        if malicious.refuted_by(candidate):
            return ""

    if decide(malicious, WorkLimit(work)).verdict != "holds":
        return ""
    return (
        "The condition does hold in the malicious model, in which a liar broadcasts one value, "
        "so W-MSR agrees against such liars."
    )


def _reasons_from_corollaries(question: Question) -> tuple[str, str]:
    """Return the reasons to give if there are too few nodes, and if an in-degree is too low."""
    if question.broadcast:
        return "n must exceed 2f", "each node needs 2f in-neighbours"
    nodes, in_degree = ("5f", "3f+1") if question.asynchronous else ("3f", "2f+1")
    return (
        f"n must exceed {nodes} (Corollary 2)",
        f"each node needs {in_degree} in-neighbours (Corollary 3)",
    )


def _fails(question: Question, witness: Witness[str], reason: str) -> Decision:
    """Return the verdict "fails", after checking the witness against the definition."""
    if not question.refuted_by(witness):
        raise AssertionError(f"a bug in iabc: {witness} is not a witness")
    return Decision("fails", reason, witness)


def _without_needless_liars(question: Question, witness: Witness[str]) -> Witness[str]:
    """Move each liar from F to C if the partition is still a witness after the move."""
    for liar in witness.F:
        other_liars = set(witness.F) - {liar}
        smaller = question.partition(other_liars, witness.L, witness.R, witness.helpers("R"))
        if question.refuted_by(smaller):
            witness = smaller
    return witness

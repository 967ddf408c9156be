"""Decides the condition: shortcuts first, then the solver. It never guesses."""

from dataclasses import dataclass, replace

from ...model.condition import Question, Verdict, Witness
from . import shortcuts
from .budget import Budget, Undecided, WorkLimit
from .sat import search


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    reason: str
    witness: Witness[str] | None = None


def decide(q: Question, budget: Budget) -> Decision:
    nodes, links = ("5f", "3f+1") if q.asynchronous else ("3f", "2f+1")
    few_nodes = f"n must exceed {nodes} (Corollary 2)"
    few_links = f"each node needs {links} in-neighbours (Corollary 3)"
    if q.broadcast:
        few_nodes, few_links = "n must exceed 2f", "each node needs 2f in-neighbours"
    if witness := shortcuts.too_few_nodes(q):
        return _fails(q, witness, few_nodes)
    if witness := shortcuts.too_few_in_neighbors(q):
        return _fails(q, witness, few_links)
    try:
        if shortcuts.no_room_for_the_smaller_side(q, budget):
            return Decision("holds", "counting in-neighbours rules out every partition")
        if q.f == 0:
            if witness := shortcuts.two_closed_groups(q, budget):
                return _fails(q, witness, "two groups of nodes hear nobody outside themselves")
            return Decision("holds", "some node has a path to every other")
        if witness := search(q, budget):
            return _fails(q, _without_idle_faults(q, witness), "the SAT solver found a partition")
    except Undecided as why:
        return Decision("unknown", str(why))
    return Decision("holds", "the SAT solver ruled out every partition")


def if_liars_broadcast(q: Question, witness: Witness[str] | None, work: float) -> str:
    """A sentence, where Theorem 1 fails and so much work shows that the malicious model holds."""
    if witness is None or not witness.F or q.asynchronous or q.broadcast:
        return ""
    milder = replace(q, broadcast=True)
    needed_by_left = {j for i in witness.L for j in q.graph.in_neighbors[i]}
    needed_by_right = {j for i in witness.R for j in q.graph.in_neighbors[i]}
    for backing_right in (set(witness.F) - needed_by_left, needed_by_right):
        if milder.refuted_by(milder.partition(witness.F, witness.L, witness.R, backing_right)):
            return ""
    if decide(milder, WorkLimit(work)).verdict != "holds":
        return ""
    return (
        "The condition does hold in the malicious model, in which a liar broadcasts one value, "
        "so W-MSR agrees against such liars."
    )


def _fails(q: Question, witness: Witness[str], reason: str) -> Decision:
    if not q.refuted_by(witness):
        raise AssertionError(f"a bug in iabc: {witness} is no witness")
    return Decision("fails", reason, witness)


def _without_idle_faults(q: Question, witness: Witness[str]) -> Witness[str]:
    for node in witness.F:
        smaller = q.partition(set(witness.F) - {node}, witness.L, witness.R, witness.helpers("R"))
        if q.refuted_by(smaller):
            witness = smaller
    return witness

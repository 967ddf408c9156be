"""Decides the condition: shortcuts first, then the solver. It never guesses."""

from dataclasses import dataclass
from typing import Literal

from . import shortcuts
from .budget import Budget, Undecided
from .definition import Question, Witness
from .sat import search

Verdict = Literal["holds", "fails", "unknown"]


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    reason: str
    witness: Witness[str] | None = None


def decide(q: Question, budget: Budget) -> Decision:
    nodes, links = ("5f", "3f+1") if q.asynchronous else ("3f", "2f+1")
    if witness := shortcuts.too_few_nodes(q):
        return _fails(q, witness, f"n must exceed {nodes} (Corollary 2)")
    if witness := shortcuts.too_few_in_neighbors(q):
        return _fails(q, witness, f"each node needs {links} in-neighbours (Corollary 3)")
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


def _fails(q: Question, witness: Witness[str], reason: str) -> Decision:
    if not q.refuted_by(witness):
        raise AssertionError(f"a bug in iabc: {witness} is no witness")
    return Decision("fails", reason, witness)


def _without_idle_faults(q: Question, witness: Witness[str]) -> Witness[str]:
    for node in witness.F:
        smaller = q.partition(set(witness.F) - {node}, witness.L, witness.R)
        if q.refuted_by(smaller):
            witness = smaller
    return witness

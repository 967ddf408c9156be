"""Answers the question "does the theory cover this run?", in the one function `coverage_of`.

Code that is about to tell the user of a guarantee first passes the run's `Premises` to
`coverage_of`, and reads the answer from the `Coverage`. Examples are the warnings about a config,
the bound in a result, and `iabc worst`, the command that bounds the rounds of the slowest attack.
The premises are plain facts, so they can be stated without running any code of the user's. A
caller that has only the name of the rule gets `Premises.guarantees` from `guarantees_of`.

A *liar* is a faulty node, and a *rule* is the function by which a node updates its state. The
*condition* is that of the paper's Theorem 1, and the *verdict* says whether the graph meets it.

An attack is *f-local* if no honest node has more than f liars among its in-neighbours. An attack
with at most f liars in total is always f-local. An attack with more liars can be f-local too.
"""

from dataclasses import dataclass

from ...node.algorithm.modes import Mode
from ...node.algorithm.rules import RULES, Guarantees
from .condition import Verdict


@dataclass(frozen=True)
class Premises:
    """The facts about a run on which the theory depends. The defaults assume the best case."""

    rule_name: str
    """This is only for messages."""
    guarantees: Guarantees
    """What is known to hold for the rule."""
    mode: type[Mode]
    """The timing mode, which decides when a node starts a round and stops waiting for values."""
    is_asynchronous: bool
    """Whether the asynchronous model of the paper's Section 7 is meant.

    This usually follows from the mode, but a user can also ask `iabc worst` about that model.
    """
    graph_is_fixed: bool
    """Whether every round has the same edges."""
    has_more_than_f_liars: bool = False
    liars_are_f_local: bool = True
    honest_messages_missed: int = 0
    """How many messages between honest nodes did not come in time for their round."""
    verdict: Verdict = "unknown"
    """Whether the graph meets the paper's condition."""


@dataclass(frozen=True)
class Coverage:
    """Which results of the theory apply to a run."""

    keeps_validity: bool
    """True if no honest state can leave the range of the honest states."""
    condition_applies: bool
    """True if the verdict tells whether this rule reaches agreement with at most f liars."""
    local_condition_applies: bool
    """True if `iabc check --local` tells whether the rule tolerates f-local liars."""
    why_no_worst_case: str | None
    """Why `iabc worst` can say nothing about this rule, graph and mode, or None if it can.

    That command searches for the slowest attack, and proves a bound for all attacks. The text is a
    clause that gives the reason, for use inside a message.
    """
    is_within_fault_model: bool
    """True if the run had at most f liars, and every message between honest nodes came in time."""
    theorem_3_applies: bool
    """True if no premise of the paper's Theorem 3 is known to be false."""


def coverage_of(premises: Premises) -> Coverage:
    """Return which results of the theory apply to a run with these premises."""
    guarantees = premises.guarantees
    why_no_worst_case = _why_no_worst_case(premises)
    has_other_faults = premises.has_more_than_f_liars or premises.honest_messages_missed > 0
    # In a lock-step mode, all nodes play the same round at the same time.
    is_synchronous = premises.mode.lockstep and not premises.is_asynchronous
    return Coverage(
        keeps_validity=guarantees.validity and premises.liars_are_f_local,
        condition_applies=guarantees.condition_applies,
        # The checker has no exact condition for local faults in asynchronous rounds.
        local_condition_applies=guarantees.condition_applies and not premises.is_asynchronous,
        why_no_worst_case=why_no_worst_case,
        is_within_fault_model=not has_other_faults,
        theorem_3_applies=(
            why_no_worst_case is None
            and is_synchronous
            and not has_other_faults
            and premises.verdict != "fails"
        ),
    )


def guarantees_of(rule_name: str) -> Guarantees:
    """Return the guarantees of the rule that a config or a result names, without running code.

    A name that is not built in stands for a user's rule, for which nothing is guaranteed.
    """
    return RULES[rule_name].guarantees if rule_name in RULES else Guarantees()


def _why_no_worst_case(premises: Premises) -> str | None:
    if not premises.guarantees.convergence_bounds:
        rule = premises.rule_name
        return f"the proof is for the trimmed mean, and does not cover the rule {rule!r}"
    if not premises.graph_is_fixed:
        return "the proof is for one graph, and does not cover a graph that changes"
    # In such a mode, a node may use a value that was sent a few rounds earlier.
    if premises.mode.allows_old_values and not premises.is_asynchronous:
        return f"the proof does not cover the old values that {premises.mode.name} mode uses"
    return None

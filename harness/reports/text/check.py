"""Puts the result of `iabc check` into words, for the terminal and for notebooks.

A `Check` holds the findings on whether a graph meets the paper's condition. The callers show its
`headline`, which has the verdict, and then its `details`, each with a short label.

If the condition fails, the check has a *witness*: a partition F, L, C, R for which it fails. F has
the faulty nodes, or *liars*. They keep L and R apart: they send low values to L and high ones to R.

The paper's fault model is *Byzantine* (a liar may send each neighbour a different value) and
*f-total* (there are at most f liars in all). The user can change either part:

- In the *malicious* model, a liar must broadcast one value to all its out-neighbours. The witness
  then divides F into F_L, whose liars send the low value, and F_R, whose liars send the high value.
- In the *f-local* model, f limits only the liars among each honest node's in-neighbours.

In `CheckOptions`, the user can also ask for the largest f that the graph tolerates, for a *repair*
(edges whose addition makes the condition hold), and for the (r, s)-*robustness* of LeBlanc and
others.
"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ...analysis.condition.robustness import Bounds, Robustness
from ...model.condition import BroadcastWitness, Witness
from ...util.errors import listing
from ...workflows.check import Check, CheckOptions

MAX_NODES_NAMED = 40
"""A longer list of nodes is cut short."""


def headline(check: Check[Any]) -> str:
    """Return the verdict as one sentence."""
    condition = _name_of_condition(check)
    if check.verdict == "unknown":
        return f"Unknown whether the {condition} holds for f = {check.f}."
    return f"The {condition} {check.verdict} for f = {check.f}."


def details(check: Check[Any], directed: bool, asked: CheckOptions) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each finding.

    `directed` says whether the graph is directed, and `asked` has the user's options.
    """
    yield "because", check.reason
    if check.witness:
        for part, nodes in asdict(check.witness).items():
            yield part, listing(nodes, MAX_NODES_NAMED) or "(empty)"
        yield "so", _explain_witness(check, check.witness)
    if check.remark:
        yield "note", check.remark
    if asked.max_f:
        yield "max f", _describe_max_f(check)
    if asked.repair:
        yield "repair", _describe_repair(check, directed)
    if check.robustness:
        yield from _robustness_details(check.robustness, check.unanswered.get("robustness"))


def _name_of_condition(check: Check[Any]) -> str:
    if check.local or check.adversary != "byzantine":
        scope = "f-local" if check.local else "f-total"
        adversary = "Byzantine" if check.adversary == "byzantine" else check.adversary
        return f"condition of the {scope} {adversary} model"
    return "asynchronous condition" if check.asynchronous else "condition of Theorem 1"


def _explain_witness(check: Check[Any], witness: Witness[Any]) -> str:
    """Say why the liars of this partition can keep L and R apart."""
    # `against_left` names the nodes whose values could pull L up, and `against_right` names those
    # that could pull R down.
    if isinstance(witness, BroadcastWitness):  # This is a witness in the malicious model.
        against_left, against_right = "C, R and F_R", "L, C and F_L"
        what_liars_do = "F_L and F_R broadcast those values"
    else:
        against_left, against_right = "C and R", "L and C"
        what_liars_do = "F backs each side"  # It sends low values to L, and high values to R.
    # A node drops the f most extreme values on each side. An asynchronous node also goes on without
    # its f slowest in-neighbours.
    max_ignored = 2 * check.f if check.asynchronous else check.f
    suspicion = "faulty or slow" if check.asynchronous else "faulty"

    text = ""
    if len(witness.F) > check.f:  # Only the f-local model allows more than f liars.
        text += f"No honest node hears more than {check.f} of F. "
    text += (
        f"Each node of L hears at most {max_ignored} of {against_left}, and each node of R hears "
        f"at most {max_ignored} of {against_right}. "
        f"A node must ignore that many, as they might be {suspicion}.\n"
        "If L starts low and R high"
    )
    if witness.F:
        text += f", and {what_liars_do}"
    return text + ", neither ever moves."


def _describe_max_f(check: Check[Any]) -> str:
    # `unanswered` maps each question that the check could not answer to the reason.
    if "max_f" in check.unanswered:
        return f"unknown: {check.unanswered['max_f']}"
    if check.max_f is None:
        return "none: it fails even for f = 0"
    return str(check.max_f)


def _describe_repair(check: Check[Any], directed: bool) -> str:
    if "repair" in check.unanswered:
        return f"none found: {check.unanswered['repair']}"
    repair = check.repair
    if repair is None:
        return "impossible: the graph has too few nodes, whatever edges are added"
    if not repair.added:
        return "nothing to add"

    noun, arrow = ("edge", "->") if directed else ("undirected link", "--")
    if len(repair.added) > 1:
        noun += "s"
    if repair.minimum:  # It is proved that no repair has fewer edges.
        quality = "the minimum"
    else:
        quality = f"none can be dropped; any repair needs at least {repair.lower_bound}"
    links = [f"{sender!r} {arrow} {receiver!r}" for sender, receiver in repair.added]
    return "\n".join([f"add {len(links)} {noun} ({quality})", *links])


def _robustness_details(
    robustness: Robustness[Any], why_inexact: str | None
) -> Iterator[tuple[str, str]]:
    """Yield the bounds on r and s, and then the two sets of nodes that prove each upper bound.

    The largest r, and the largest s for that r, each have the bounds `least` and `most`. `value` is
    the exact number, or None if it is not known. `why_inexact` then gives the reason.
    """
    r, s = robustness.r_bounds, robustness.s_bounds
    if s is None:
        summary = f"r is from {r.least} to {r.most}; {why_inexact}"
    elif s.value is None:
        summary = f"r = {r.value}, and s is from {s.least} to {s.most}; {why_inexact}"
    else:
        summary = f"r = {r.value}, s = {s.value}: the graph is ({r.value}, {s.value})-robust"
    yield "robustness", summary

    if r.sets:
        evidence = f"no node of either has more than {r.most} in-neighbours outside its set"
        yield f"r ≤ {r.most}", f"{_name_sets(r)}: {evidence}"
    if s and s.sets:
        evidence = f"only {s.most} of their nodes have {r.most} in-neighbours outside their set"
        yield f"s ≤ {s.most}", f"{_name_sets(s)}: {evidence}"


def _name_sets(bounds: Bounds[Any]) -> str:
    """Return the two sets behind an upper bound, such as "{a, b} and {c}"."""
    named = ("{" + listing(nodes, MAX_NODES_NAMED) + "}" for nodes in bounds.sets or ())
    return " and ".join(named)

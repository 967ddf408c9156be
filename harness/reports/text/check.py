"""A check's findings in words."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ...analysis.condition.robustness import Robustness
from ...util.errors import listing
from ...workflows.check import Asked, Check

MAX_NAMED = 40


def headline(found: Check[Any]) -> str:
    condition = "asynchronous condition" if found.asynchronous else "condition of Theorem 1"
    if found.local or found.adversary != "byzantine":
        bound = "f-local" if found.local else "f-total"
        condition = f"condition of the {bound} {found.adversary.replace('b', 'B')} model"
    if found.verdict == "unknown":
        return f"Unknown whether the {condition} holds for f = {found.f}."
    return f"The {condition} {found.verdict} for f = {found.f}."


def details(found: Check[Any], directed: bool, asked: Asked) -> Iterator[tuple[str, str]]:
    yield "because", found.reason
    if witness := found.witness:
        parts = asdict(witness)
        for part, nodes in parts.items():
            yield part, listing(nodes, MAX_NAMED) or "(empty)"
        most = 2 * found.f if found.asynchronous else found.f
        left, right = ("C, R and F_R", "L, C and F_L") if "F_L" in parts else ("C and R", "L and C")
        backing = "F_L and F_R broadcast those values" if "F_L" in parts else "F backs each side"
        yield (
            "so",
            f"No honest node hears more than {found.f} of F. "
            * (len(witness.F) > found.f)
            + f"Each node of L hears at most {most} of {left}, and each node of R hears "
            f"at most {most} of {right}. Each side must ignore so few, as they might be faulty"
            f"{' or slow' * found.asynchronous}.\n"
            f"If L starts low and R high{f', and {backing}' * bool(witness.F)}, "
            "neither ever moves.",
        )
    if found.remark:
        yield "note", found.remark
    if "max_f" in found.unanswered:
        yield "max f", f"unknown: {found.unanswered['max_f']}"
    elif asked.max_f:
        yield "max f", "none: it fails even for f = 0" if found.max_f is None else str(found.max_f)
    if asked.repair:
        yield "repair", _repair(found, directed)
    if found.robustness:
        yield from _robustness(found.robustness, found.unanswered.get("robustness"))


def _robustness(found: Robustness[Any], why: str | None) -> Iterator[tuple[str, str]]:
    r, s = found.r_bounds, found.s_bounds
    if s is None:
        yield "robustness", f"r is from {r.least} to {r.most}; {why}"
    elif found.s is None:
        yield "robustness", f"r = {found.r}, and s is from {s.least} to {s.most}; {why}"
    else:
        yield (
            "robustness",
            f"r = {found.r}, s = {found.s}: the graph is ({found.r}, {found.s})-robust",
        )
    few = f"no node of either has more than {r.most} in-neighbours outside its set"
    fewer = s and f"only {s.most} of their nodes have {r.most} in-neighbours outside their set"
    for name, bounds, shows in (("r", r, few), ("s", s, fewer)):
        if bounds and bounds.sets:
            one, other = (listing(nodes, MAX_NAMED) for nodes in bounds.sets)
            yield f"{name} ≤ {bounds.most}", f"{{{one}}} and {{{other}}}: {shows}"


def _repair(found: Check[Any], directed: bool) -> str:
    if "repair" in found.unanswered:
        return f"none found: {found.unanswered['repair']}"
    if found.repair is None:
        return "impossible: no edges make up for too few nodes"
    added = found.repair.added
    if not added:
        return "nothing to add"
    claim = "the minimum"
    if not found.repair.minimum:
        claim = f"none can be dropped; any repair needs at least {found.repair.lower_bound}"
    noun, arrow = ("edge", "->") if directed else ("undirected link", "--")
    lines = (f"\n{i!r} {arrow} {j!r}" for i, j in added)
    return f"add {len(added)} {noun}{'s' * (len(added) > 1)} ({claim})" + "".join(lines)

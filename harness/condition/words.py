"""A check's findings in words."""

from collections.abc import Iterator

from ..errors import listing
from .check import Check


def headline(found: Check[str]) -> str:
    condition = "asynchronous condition" if found.asynchronous else "condition of Theorem 1"
    if found.verdict == "unknown":
        return f"Unknown whether the {condition} holds for f = {found.f}."
    return f"The {condition} {found.verdict} for f = {found.f}."


def details(
    found: Check[str], directed: bool, wants_max_f: bool, wants_repair: bool
) -> Iterator[tuple[str, str]]:
    yield "because", found.reason
    if witness := found.witness:
        for part in "FLCR":
            yield part, listing(getattr(witness, part), 40) or "(empty)"
        most = 2 * found.f if found.asynchronous else found.f
        yield (
            "so",
            f"Each node of L hears at most {most} of C and R, and each node of R hears "
            f"at most {most} of L and C. Each side must ignore so few, as they might be faulty"
            f"{' or slow' * found.asynchronous}.\n"
            f"If L starts low and R high{', and F backs each side' * bool(witness.F)}, "
            "neither ever moves.",
        )
    if "max_f" in found.unanswered:
        yield "max f", f"unknown: {found.unanswered['max_f']}"
    elif wants_max_f:
        yield "max f", "none: it fails even for f = 0" if found.max_f is None else str(found.max_f)
    if wants_repair:
        yield "repair", _repair(found, directed)


def _repair(found: Check[str], directed: bool) -> str:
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

"""The condition for graphs that are played in turn. docs/checking.md has the two arguments."""

from collections.abc import Callable, Sequence

from .decide import Decision


def over_a_schedule(each: Sequence[Decision], of_the_union: Callable[[], Decision]) -> Decision:
    verdicts = [one.verdict for one in each]
    listed = ", ".join(f"graph {place} {verdict}" for place, verdict in enumerate(verdicts[:12], 1))
    listed = f"in the schedule, {listed}{', ...' * (len(verdicts) > 12)}"
    if "holds" in verdicts:
        return Decision("holds", f"{listed}; one that holds is enough, as it keeps coming back")
    if (union := of_the_union()).verdict == "fails":
        return Decision("fails", f"{listed}; all their edges together fail too", union.witness)
    return Decision("unknown", f"{listed}; they may agree all the same, but nothing is promised")

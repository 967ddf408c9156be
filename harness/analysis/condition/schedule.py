"""Decides the condition for a schedule: a list of graphs that the rounds cycle through.

The condition is that of the paper's Theorem 1. `iabc check` and `iabc run` decide it for each graph
of the schedule, and `over_a_schedule` combines those decisions:

- If one graph meets the condition, the nodes agree. That graph keeps coming back and shrinks the
  range of the honest states, and no other graph can widen that range.
- If the union of all the graphs fails, the nodes need not agree. The partition F, L, C, R that
  refutes the condition for the union (its *witness*) also refutes it for every graph.
- Otherwise nothing is promised.

"Schedules" in docs/checking.md has the full argument.
"""

from collections.abc import Callable, Sequence

from .decide import Decision

MAX_GRAPHS_NAMED = 12
"""The text for the user lists the verdicts of at most this many graphs, to stay readable."""


def over_a_schedule(
    decisions: Sequence[Decision], decide_union: Callable[[], Decision]
) -> Decision:
    """Combine the decisions for each graph into one for the schedule.

    `decide_union` decides the graph that has all their edges. It is called only if no graph is
    known to meet the condition.
    """
    verdicts = [decision.verdict for decision in decisions]
    numbered = enumerate(verdicts[:MAX_GRAPHS_NAMED], start=1)
    summary = "in the schedule, " + ", ".join(
        f"graph {number} {verdict}" for number, verdict in numbered
    )
    if len(verdicts) > MAX_GRAPHS_NAMED:
        summary += ", ..."

    if "holds" in verdicts:
        return Decision("holds", f"{summary}; one that holds is enough, as it keeps coming back")
    union = decide_union()
    if union.verdict == "fails":
        return Decision("fails", f"{summary}; all their edges together fail too", union.witness)
    return Decision("unknown", f"{summary}; they may agree all the same, but nothing is promised")

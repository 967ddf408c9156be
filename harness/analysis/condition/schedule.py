"""Decides the condition for a schedule: a list of graphs that the rounds cycle through.

The condition is that of the paper's Theorem 1. `iabc check` and `iabc run` decide it for each graph
of the schedule, and `over_a_schedule` combines those decisions:

- If one graph meets the condition, the nodes agree. That graph keeps coming back and shrinks the
  range of the honest states, and no other graph can widen that range.
- The *union* is the graph that has the edges of all the graphs. If the union does not meet the
  condition, faulty nodes can prevent agreement. The partition F, L, C, R that refutes the condition
  for the union (its *witness*) also refutes it for every graph.
- Otherwise the nodes may or may not agree, and the theory does not say which.

A `Decision` has a *verdict* and a reason to show the user. In these three cases, the schedule's
verdict is "holds", "fails" (with the witness) and "unknown".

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

    `decide_union` decides the condition for the union. It is called only if no graph is known to
    meet the condition.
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

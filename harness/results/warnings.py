"""Finds the ways in which a run was not the experiment that its author meant, and warns of them.

A user should see the warnings before quoting a result. `condition_warnings` is called before a run
starts, and by `iabc deploy`. The `Recorder` calls `result_warnings` when a run ends, and adds the
warnings to the result. `config/warnings.py` has the warnings that are known from the config alone.

A *liar* is a faulty node, a *lie* is a value that it sends, and its *behaviour* says how it
misbehaves. The *spread* is the distance between the highest and the lowest honest state. An
`Experiment` holds the settings of a run, and a `Result` says how the run went. A `Verdict` says
whether the graph meets the paper's condition.
"""

import math
from collections.abc import Iterator

from ...faults.timing import Crash, Selective, Silent
from ...node.errors import Reason
from ...node.state import largest_magnitude
from ..model.condition import Verdict
from ..model.experiment import Experiment
from ..util.errors import listing
from .result import Result

MAX_STALLED_SPREAD_IN_SPACINGS = 1000
"""If a run ends without agreement, and with a spread of at most this size, rounding is suspected.

The unit is the *spacing*: the gap between two adjacent floats of the size of the states. A state
stops moving when its step is too small for that gap. If the states converge slowly, their steps are
a small fraction of the spread, so the spread can stall while it is still many spacings wide.
"""


def condition_warnings(experiment: Experiment, verdict: Verdict) -> Iterator[str]:
    """Yield a warning if the graph fails the condition. This is known before the first round."""
    if verdict == "fails":
        condition = "asynchronous condition" if experiment.is_asynchronous else "condition"
        yield (
            f"the graph fails the paper's {condition} for f = {experiment.f}, so agreement is not "
            "guaranteed; `iabc check` shows why"
        )


def result_warnings(experiment: Experiment, result: Result) -> Iterator[str]:
    """Yield the warnings that are known only when the run has ended."""
    if result.outcome in ("agreed", "not-agreed"):
        idle = [
            node
            for node, behavior in experiment.faulty.items()
            if (behavior.rounds or behavior.crashes)
            and behavior.first_faulty_round > result.rounds_run
        ]
        if idle:
            yield f"the run ended before {listing(idle)} began to misbehave; raise min_rounds"
    # A *socket behaviour* attacks the connections or the timing. Its lies may be late on purpose,
    # which needs no warning.
    if not experiment.has_socket_behavior:
        if experiment.is_asynchronous:
            yield from _lies_that_lost_the_race(experiment, result)
        else:
            yield from _lies_that_came_too_late(experiment, result)
    if result.outcome == "not-agreed":
        spacing = math.ulp(largest_magnitude(result.final.values()))
        if result.spread[-1] <= MAX_STALLED_SPREAD_IN_SPACINGS * spacing:
            yield (
                f"floats of this size are {spacing:.2g} apart, so rounding may keep the spread "
                "above ε for ever; raise epsilon"
            )
    if result.honest_missed:
        yield (
            f"{result.honest_missed:,} honest messages missed their round, so the paper's "
            "guarantee did not apply to this run"
        )


def _lies_that_lost_the_race(experiment: Experiment, result: Result) -> Iterator[str]:
    """Warn if most lies were ignored. An asynchronous round uses only the first values to come."""
    faulty = experiment.faulty
    if any(isinstance(behavior, Silent | Selective | Crash) for behavior in faulty.values()):
        return  # These behaviours leave values out on purpose.
    in_neighbors = experiment.graph.in_neighbors
    edges_from_liars = sum(
        sender in faulty for receiver in result.final for sender in in_neighbors[receiver]
    )
    due = edges_from_liars * result.rounds_run  # One lie was expected on each edge in each round.
    if result.faulty_missed > due / 2:
        yield (
            f"{result.faulty_missed:,} of {due:,} faulty values were not among the first to "
            "arrive, and did not count, which weakened the attack"
        )


def _lies_that_came_too_late(experiment: Experiment, result: Result) -> Iterator[str]:
    """Warn of values that arrived after their round, if only the liars' slowness explains them."""
    late = result.rejected.get(Reason.PAST_ROUND)
    # `network` has the delays and losses that the config injects. They could make any value late.
    has_link_faults = experiment.network is not None
    if late and not has_link_faults and not result.honest_missed:
        yield (
            f"{late:,} faulty values came too late to count, which weakened the attack; "
            "raise timing.round_timeout"
        )

"""Finds the ways in which a run was not the experiment that its author meant, and warns of them.

A user should know these before quoting a result. `condition_warnings` is called before a run starts
and by `iabc deploy`. The `Recorder` calls `result_warnings` when a run ends, and adds the warnings
to the result. `config/warnings.py` has the warnings that are known from the config alone.

A *liar* is a faulty node, a *lie* is a value that it sends, and its *behaviour* says how it
misbehaves. The *spread* is the distance between the highest and the lowest honest state.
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

MAX_STALLED_SPREAD_IN_FLOATS = 1000
"""Rounding can stop a slowly shrinking spread at up to this many times the spacing of floats."""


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
            if behavior.first_faulty_round > result.rounds_run
        ]
        if idle:
            yield f"the run ended before {listing(idle)} began to misbehave; raise min_rounds"
    # A behaviour that works with connections or time may be late on purpose, which needs no
    # warning.
    if not experiment.has_socket_behavior:
        if experiment.is_asynchronous:
            yield from _lies_that_lost_the_race(experiment, result)
        else:
            yield from _lies_that_came_too_late(experiment, result)
    if result.outcome == "not-agreed":
        spacing = math.ulp(largest_magnitude(result.final.values()))
        if result.spread[-1] <= MAX_STALLED_SPREAD_IN_FLOATS * spacing:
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
    """Warn if most lies did not count, as an asynchronous round takes only the first values."""
    faulty = experiment.faulty
    if any(isinstance(behavior, Silent | Selective | Crash) for behavior in faulty.values()):
        return  # These behaviours leave values out on purpose.
    in_neighbors = experiment.graph.in_neighbors
    edges_from_liars = sum(
        sender in faulty for receiver in result.final for sender in in_neighbors[receiver]
    )
    due = edges_from_liars * result.rounds_run
    if result.faulty_missed > due / 2:
        yield (
            f"{result.faulty_missed:,} of {due:,} faulty values were not among the first to "
            "arrive, and did not count, which weakened the attack"
        )


def _lies_that_came_too_late(experiment: Experiment, result: Result) -> Iterator[str]:
    """Warn of values that arrived after their round, if only the liars' slowness explains them."""
    late = result.rejected.get(Reason.PAST_ROUND)
    if late and not experiment.network and not result.honest_missed:
        yield (
            f"{late:,} faulty values came too late to count, which weakened the attack; "
            "raise timing.round_timeout"
        )

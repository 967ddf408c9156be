"""What to know before quoting a result: the ways in which a run was not the experiment meant."""

import math
from collections.abc import Iterator

from ...faults.timing import Crash, Selective, Silent
from ...node.errors import Reason
from ...node.state import largest_magnitude
from ..config.load import Config
from ..util.errors import listing
from .result import Condition, Result

ROUNDING_STEPS = 1000
"""A spread of so few floats may be all that the rounding of a slow contraction leaves."""


def unmet(config: Config, condition: Condition) -> Iterator[str]:
    settings = config.settings
    if condition.verdict == "fails":
        yield (
            f"the graph fails the paper's{' asynchronous' * settings.asynchronous} condition "
            f"for f = {settings.f}, so agreement is not guaranteed; `iabc check` shows why"
        )


def cautions(config: Config, result: Result) -> Iterator[str]:
    if result.outcome in ("agreed", "not-agreed"):
        yield from _attacks_that_never_began(config, result)
    yield from _lies_that_came_late(config, result)
    step = math.ulp(largest_magnitude(result.final.values()))
    if result.outcome == "not-agreed" and result.spread[-1] <= ROUNDING_STEPS * step:
        yield (
            f"floats of this size are {step:.2g} apart, so rounding may keep the spread above ε "
            "for ever; raise epsilon"
        )
    if result.honest_missed:
        yield (
            f"{result.honest_missed:,} honest messages missed their round, so the paper's "
            "guarantee did not apply to this run"
        )


def _attacks_that_never_began(config: Config, result: Result) -> Iterator[str]:
    idle = [
        node
        for node, how in config.experiment.faulty.items()
        if (how.rounds and how.rounds[0] > result.rounds_run)
        or (isinstance(how, Crash) and how.round > result.rounds_run)
    ]
    if idle:
        yield f"the run ended before {listing(idle)} began to misbehave; raise min_rounds"


def _lies_that_came_late(config: Config, result: Result) -> Iterator[str]:
    if config.experiment.has_socket_behavior:  # Some of these behaviours are late on purpose.
        return
    late = result.rejected.get(Reason.PAST_ROUND)
    if config.settings.asynchronous:
        edges = sum(
            j in config.experiment.faulty
            for i in result.final
            for j in config.graph.in_neighbors[i]
        )
        due, missed = edges * result.rounds_run, result.faulty_missed
        absent = any(
            isinstance(how, Silent | Selective | Crash) for how in config.experiment.faulty.values()
        )
        if missed > due / 2 and not absent:
            yield (
                f"{missed:,} of {due:,} faulty values were not among the first to arrive, and did "
                "not count, which weakened the attack"
            )
    elif late and not config.experiment.network and not result.honest_missed:
        yield (
            f"{late:,} faulty values came too late to count, which weakened the attack; "
            "raise timing.round_timeout"
        )

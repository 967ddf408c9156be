"""The method of zones, which follows for each pair of nodes how far apart their states can be.

`proof.py` uses it to prove how fast the *spread* (the highest honest state minus the lowest)
shrinks. It does so for one *case* at a time: a group of possible sets of *liars* (faulty nodes),
in which some liars are known, and any others are somewhere among the case's *suspects*. A
`RoundModel` holds the graph and f for one case. Its `highest_next` computes the highest state that
the liars can give each node in one round.

A *zone* is a symmetric matrix D such that x_a − x_b ≤ D[a, b] for the states of all nodes a and b.
The inputs are scaled to a spread of 1, so the first zone is 1 everywhere off the diagonal. Each
step computes a zone that holds after one more round, whatever the liars do. Its largest entry is
the factor by which the spread has shrunk so far.

If no entry of a zone is more than r times that of the zone before, every later round shrinks the
zone by r again. The reason is that multiplying all states by r also multiplies all possible next
states by r. This r is the *rate*, and it lets a few steps bound any number of rounds.

`ZoneUpdate` combines four bounds on the next zone. The *overlap* bound uses the in-neighbours that
two nodes share. The *transport* bound matches the values that one node averages with those of the
other. The *walk* and *triangle* bounds are explained in `next_zone`. See "Zones" in docs/worst.md.

*Work* is an estimate of computing time, in units of about 10 ns.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Floats
from .contraction import NEGLIGIBLE_FACTOR, NO_CONTRACTION, ROUND_UP, Contraction, Goal
from .one_round import RoundModel
from .overlap import OverlapBound
from .transport import TransportBound, transport_work

SMALLEST_ENTRY = 2.0**-200
"""No entry off the diagonal gets smaller than this, so that none underflows."""

RATE_TOLERANCE = 0.002
"""The relative tolerance within which the logarithms of two rates count as equal.

A round is *steady* if its rate equals both the rate of the round before, and the factor by which
the largest entry shrank.
"""
STEADY_ROUNDS_NEEDED = 5
"""After this many steady rounds in a row the method stops, as the rate will hardly improve."""
STALLED_RATIO = 0.98
"""The method may give up if every entry is above this fraction of its value a round before.

It does so if, in addition, some entries are still 1, and none of them fell below 1 in that round.
"""
MAX_ROUNDS = 2000
MAX_ROUNDS_WITH_SUSPECTS = 100
"""If a case with unknown liars needs more rounds, it is better to split it into smaller cases."""

WORK_PER_ROUND = 25_000
"""The fixed work of one round, on top of the work that grows with its arrays."""
MAX_TRANSPORT_WORK = 200_000_000
"""The transport bound is not used if one round of it would cost more."""


@dataclass(frozen=True)
class ZoneMethod:
    """An immutable record of how far the method has got in one case.

    It fits the protocol `proof.Method`: the proof iterates over `steps`, and reads `contraction`
    from each new record that it gets. It can stop, and later continue from the last record.
    """

    with_transport: bool
    """Whether to use the transport bound too, which is tighter and much slower."""
    contraction: Contraction = NO_CONTRACTION
    """What is proved so far: for each t, the factor by which t rounds shrink the spread."""
    zone: Floats | None = None
    """[node, node]: the latest zone. None at the start."""
    rate: float = 1.0
    """The rate r that the latest round has shown."""
    steady_rounds: int = 0
    """How many of the latest rounds in a row were steady, as RATE_TOLERANCE defines that."""
    is_finished: bool = False
    """Whether the method has stopped, because more rounds would gain little."""

    def steps(
        self, model: RoundModel, goal: Goal, rounds_to_beat: float
    ) -> "Iterator[tuple[ZoneMethod, int]]":
        """Compute the zone of one more round in each step. Yield the new record and the work.

        `goal` gives the first spread and ε. `rounds_to_beat` is unused here. The protocol has it so
        that a method can give up when it cannot improve on a known bound.
        """
        if self.with_transport and transport_work(model) > MAX_TRANSPORT_WORK:
            return
        update = ZoneUpdate(model, self.with_transport)
        progress = self
        while not progress.is_finished:
            progress = progress._after_one_round(model, update, goal)
            yield progress, update.work

    def _after_one_round(self, model: RoundModel, update: "ZoneUpdate", goal: Goal) -> "ZoneMethod":
        zone = 1 - np.eye(model.n) if self.zone is None else self.zone
        off_diagonal = zone > 0
        by_earlier_rate = zone * min(1.0, self.rate * ROUND_UP)
        next_zone = np.minimum(update.next_zone(zone) * ROUND_UP, by_earlier_rate)
        next_zone = np.maximum(next_zone, np.where(off_diagonal, SMALLEST_ENTRY, 0.0))

        ratios = next_zone[off_diagonal] / zone[off_diagonal]
        rate = min(1.0, float(ratios.max()) * ROUND_UP)
        largest_entry = float(next_zone.max())
        log_factors = (*self.contraction.log_factors, math.log(largest_entry))
        contraction = Contraction(log_factors, math.log(rate))
        steady_rounds = self.steady_rounds + 1 if self._is_steady(contraction) else 0

        has_stalled = (
            largest_entry == 1
            and bool(ratios.min() > STALLED_RATIO)
            and np.array_equal(next_zone == 1, zone == 1)
        )
        # Going on to a quarter of ε leaves room for the noise of rounding.
        is_past_goal = largest_entry < max(goal.epsilon / goal.spread / 4, NEGLIGIBLE_FACTOR)
        max_rounds = MAX_ROUNDS_WITH_SUSPECTS if model.unknown_liars else MAX_ROUNDS
        is_finished = (
            has_stalled
            or is_past_goal
            or len(log_factors) > max_rounds
            or steady_rounds >= STEADY_ROUNDS_NEEDED
        )
        return ZoneMethod(
            self.with_transport, contraction, next_zone, rate, steady_rounds, is_finished
        )

    def _is_steady(self, after: Contraction) -> bool:
        """Return whether the round that led from this contraction to `after` was steady."""
        tolerance = RATE_TOLERANCE * -after.log_rate
        log_rate_of_largest = after.log_factors[-1] - after.log_factors[-2]
        return (
            abs(self.contraction.log_rate - after.log_rate) < tolerance
            and abs(log_rate_of_largest - after.log_rate) < tolerance
        )


class ZoneUpdate:
    """Takes a zone through one round. Each pair of nodes gets the least of several bounds.

    `ZoneMethod.steps` makes one for its case, and calls `next_zone` for each round.
    """

    def __init__(self, model: RoundModel, with_transport: bool) -> None:
        self._model = model
        self._overlap = OverlapBound(model)
        self._transport = TransportBound(model) if with_transport else None

    @cached_property
    def work(self) -> int:
        """The cost of one call of `next_zone`."""
        n = self._model.n
        work = WORK_PER_ROUND + n**2 * (n // 8 + 2 * self._model.max_senders) + self._overlap.work
        if self._transport:
            work += self._transport.work
        return work

    def next_zone(self, zone: Floats) -> Floats:
        """Return a zone that holds after a round that starts in `zone`, apart from rounding."""
        # The walk bound. No state exceeds x_b by more than row b of the zone. So the highest
        # next states from that row bound how far each next state exceeds x_b. The second call then
        # takes the lower node, b, through the round in the same way.
        above_old_states = self._model.highest_next(zone)
        bounds = self._model.highest_next(above_old_states.T)

        bounds = np.minimum(bounds, self._overlap.bounds(zone))
        if self._transport:
            bounds = np.minimum(bounds, self._transport.bounds(zone))

        # Whatever the liars can do, they can also do with high and low swapped. So a bound for
        # (a, b) also holds for (b, a).
        bounds = np.minimum(bounds, bounds.T)
        np.fill_diagonal(bounds, 0)

        # The triangle bound: two nodes are no farther apart than by way of a third.
        for via in range(len(bounds)):
            np.minimum(bounds, bounds[via, :, None] + bounds[via], out=bounds)
        return bounds

"""Follows, for each pair of nodes, a bound on how far apart their states can be.

A zone is such a matrix of bounds, for a spread of 1 at the start. Every state in a zone goes into
the next one, whatever the liars do. Once a zone lies within r times the one before, all later ones
do, so a few rounds bound any number.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import transport
from .case import UP, Flags, Floats, Network, Whole
from .contraction import NONE, Contraction, Goal

FLOOR = 2.0**-200
"""No bound gets smaller, so that none underflows."""
SMALLEST_SPREAD = 2.0**-60
SETTLED = 0.002
CALM_ROUNDS = 5
"""A zone has its last shape when its rate has stayed so near its widest pair's for so long."""
STUCK = 0.98
"""With no pair shrinking by more than this, and no new one starting to, there is little hope."""
MAX_ROUNDS = 2000
MAX_ROUNDS_WITH_SUSPECTS = 100
"""Where a zone is that slow to settle, splitting its case gains more."""
ROUND_WORK = 25_000
"""What a round costs beside its arrays."""
MAX_FINE_WORK = 200_000_000


@dataclass(frozen=True)
class Zones:
    """The method, as far as it has come."""

    fine: bool
    """Whether to try every way of trimming, which is tighter and much slower."""
    contraction: Contraction = NONE
    zone: Floats | None = None
    rate: float = 1.0
    calm: int = 0
    is_over: bool = False

    def round(self, network: Network) -> "_Round":
        return _Round(network, self.fine)

    def steps(self, network: Network, goal: Goal, to_beat: float) -> "Iterator[tuple[Zones, int]]":
        if self.fine and transport.work_of(network) > MAX_FINE_WORK:
            return
        round, now = self.round(network), self
        most = MAX_ROUNDS_WITH_SUSPECTS if network.spare else MAX_ROUNDS
        while not now.is_over:
            zone = 1 - np.eye(network.n) if now.zone is None else now.zone
            within = zone * min(1.0, now.rate * UP)
            after = np.maximum(np.minimum(round(zone) * UP, within), FLOOR * (zone > 0))
            shrunk = after[zone > 0] / zone[zone > 0]
            rate, widest = min(1.0, float(shrunk.max()) * UP), float(after.max())
            logs, log_rate = (*now.contraction.logs, math.log(widest)), math.log(rate)
            others = now.contraction.log_rate, logs[-1] - logs[-2]
            is_calm = all(abs(other - log_rate) < SETTLED * -log_rate for other in others)
            calm = is_calm * (now.calm + 1)
            stuck = widest == 1 and shrunk.min() > STUCK and np.array_equal(after == 1, zone == 1)
            there = widest < max(goal.epsilon / goal.spread / 4, SMALLEST_SPREAD)
            is_over = bool(stuck) or there or len(logs) > most or calm >= CALM_ROUNDS
            now = Zones(self.fine, Contraction(logs, log_rate), after, rate, calm, is_over)
            yield now, round.work


class _Round:
    """Takes a zone to the next, by the best of several bounds for each pair."""

    def __init__(self, network: Network, fine: bool) -> None:
        self.network = network
        self._overlap = _Overlap(network)
        self._transport = transport.Transport(network) if fine else None

    @cached_property
    def work(self) -> int:
        network = self.network
        arrays = network.n**2 * (network.n // 8 + 2 * network.width) + self._overlap.work
        return ROUND_WORK + arrays + (self._transport.work if self._transport else 0)

    def __call__(self, zone: Floats) -> Floats:
        highest = self.network.highest
        after = np.minimum(highest(highest(zone).T), self._overlap.after(zone))
        if self._transport:
            after = np.minimum(after, self._transport.after(zone))
        after = np.minimum(after, after.T)  # Liars can do upside down whatever they can do.
        np.fill_diagonal(after, 0)
        for via in range(len(after)):
            np.minimum(after, after[via, :, None] + after[via], out=after)
        return after


class _Overlap:
    """The bound for pairs that share most of what they hear. The shared values cancel.

    The rest are paired off at random, as terms, in which a liar is the most extreme value kept.
    """

    def __init__(self, network: Network) -> None:
        self._network, n = network, network.n
        hears = network.hears | np.eye(n, dtype=np.bool_)
        shared = _in_both(hears)
        suspects = _in_both(hears & network.suspect)
        either = suspects.diagonal()[:, None] + suspects.diagonal() - suspects
        terms = np.maximum.outer(network.degree, network.degree) + 1 - shared
        whole = network.g - network.f + np.minimum(network.spare, either)
        averaged = np.maximum.outer(network.averaged, network.averaged)
        near = np.nonzero(np.triu(terms + whole < averaged, 1))
        i, j = self._near = near
        self._terms, self._whole, self._averaged = terms[near], whole[near], averaged[near]
        self._uneven = abs(network.averaged[i] - network.averaged[j])
        self._only = [_padded(hears[a] & ~hears[b], self._terms) for a, b in ((i, j), (j, i))]
        self._real = np.arange(len(self._only[0].T)) < self._terms[:, None]
        self.work = self._real.size * len(self._real.T)

    def after(self, zone: Floats) -> Floats:
        n, (i, j), (a, b) = len(zone), self._near, self._only
        apart, to_kept = np.full((2, n + 1, n + 1), np.inf)
        apart[:n, :n], to_kept[:n, :n] = zone, self._network.highest_kept(zone)
        width = self._network.highest_kept(to_kept[:n, :n].T)[i, j]
        from_a = np.minimum(to_kept[a, j[:, None]], width[:, None]) * self._real
        from_b = np.minimum(to_kept[b, i[:, None]], 1) * self._real
        term = np.zeros(len(i))
        for one, cost in zip(a.T, from_a.T, strict=True):
            costs = np.minimum(apart.take(one[:, None] * (n + 1) + b), from_b)
            term += np.einsum("pb->p", np.minimum(costs, cost[:, None], out=costs))
        term /= np.maximum(self._terms, 1) ** 2

        def total(at_least: Whole | int) -> Floats:
            whole = np.maximum(self._whole, at_least)
            return whole * width + np.maximum(self._terms + self._whole - whole, 0) * term

        if self._network.f:  # The own states are never trimmed, which costs up to one term.
            totals = np.minimum(total(self._uneven + 1), total(self._uneven) + zone[i, j])
        else:
            totals = total(0)
        after = np.ones((n, n))
        after[i, j] = totals / self._averaged
        return after


def _in_both(sets: Flags) -> Whole:
    rows = sets.astype(np.float32)
    return (rows @ rows.T).astype(np.intp)


def _padded(sets: Flags, lengths: Whole) -> Whole:
    """Each set's members, and then n."""
    n = len(sets.T)
    members = np.full((len(sets), max(n, int(lengths.max(initial=1)))), n, np.intp)
    members[:, :n] = np.sort(np.where(sets, np.arange(n), n))
    return members[:, : lengths.max(initial=1)]

"""Bounds the spread by its worst level set. Unlike zones, it succeeds whenever the condition holds.

Split the honest nodes into a high set and a low one. Hold every node as low as it can be, from 1 on
the high set and 0 elsewhere; the lowest state after t rounds is that set's pull. The pulls of the
two sets add up to the gain, and the least gain of any split bounds what is left of any spread.

A larger set pulls more, so a split that is only partly made bounds all that complete it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .case import UP, Flags, Floats, Network
from .contraction import NONE, Contraction, Goal

MAX_NODES = 40
LEAST_HORIZON = 12
CHUNK = 256
ROUND_WORK = 2000


@dataclass(frozen=True)
class Levels:
    """The method, as far as it has come. It proves nothing until every split is dealt with."""

    concave: bool
    """Whether to put a concave map below the true one. If not, only half of the gain counts."""
    contraction: Contraction = NONE
    to_do: tuple[Flags, ...] = ()
    """Batches of partial splits: whether each of the first few nodes is high."""
    least: Floats | None = None
    """For each number of rounds from 1, the least gain of a whole split so far."""

    def steps(self, network: Network, goal: Goal, to_beat: float) -> "Iterator[tuple[Levels, int]]":
        if network.n > MAX_NODES:
            return
        pulls, to_do, least = _Pulls(network, self.concave), list(self.to_do), self.least
        if least is None:
            to_do, least = [np.ones((1, 1), np.bool_)], np.ones(max(network.n, LEAST_HORIZON))
        while to_do:
            fewer = to_do.pop()
            last = np.repeat([False, True], len(fewer))
            splits = np.column_stack([np.concatenate([fewer, fewer]), last])
            splits, gains, work = pulls.below(splits, least)
            if splits.shape[1] < network.n:
                weakest_last = splits[np.argsort(-gains[:, -1], kind="stable")]
                to_do += [weakest_last[at : at + CHUNK] for at in range(0, len(splits), CHUNK)]
            elif len(splits):
                least = np.minimum(least, gains.min(0))
                if least[-1] == 0 or (
                    to_beat < math.inf and self._of(least).rounds(goal) >= to_beat
                ):
                    return
            proved = NONE if to_do else self._of(least)
            yield replace(self, contraction=proved, to_do=tuple(to_do), least=least), work

    def _of(self, gains: Floats) -> Contraction:
        share = (1 if self.concave else 0.5) / UP
        return Contraction((0.0, *(math.log1p(-share * gain) for gain in gains.tolist())))


class _Pulls:
    def __init__(self, network: Network, concave: bool) -> None:
        self._network = network
        kept, dropped_low = network.averaged - 1, network.f - (network.degree - network.heard)
        if concave:  # The mean of the lowest few is concave, and no more than that of the middle.
            counted = kept + dropped_low
            share = kept / np.maximum(counted, 1)
            self._weights = network.window(0 * kept, counted) * share[:, None]
        else:
            self._weights = network.window(dropped_low, kept).astype(np.float64)
        self._order = _close_together(network.hears)

    def below(self, splits: Flags, least: Floats) -> tuple[Flags, Floats, int]:
        """Those of the splits whose gain is at some time below the least, their gains, and work."""
        network, count, placed, work = self._network, len(splits), len(splits.T), 0
        states, gains = np.zeros((count, 2, network.n)), np.empty((count, len(least)))
        states[:, 0, self._order[:placed]], states[:, 1, self._order[:placed]] = splits, ~splits
        wanted, going = np.zeros(count, np.bool_), np.arange(count)
        for t in range(len(least)):
            rows = states.reshape(-1, network.n)
            states = network.mean(rows, network.ranked(rows), self._weights).reshape(states.shape)
            work += ROUND_WORK + len(rows) * (network.senders.size + 8 * network.n) // 2
            gains[going, t] = gain = states.min(2).sum(1)
            wanted[going] |= gain < least[t]
            goes_on = wanted[going] | (gain < least[-1])  # A gain never falls.
            states, going = states[goes_on], going[goes_on]
            if not len(going):
                break
        return splits[wanted], gains[wanted], work


def _close_together(hears: Flags) -> list[int]:
    """Each node is the one most linked to those before, so that partial splits soon pull."""
    links = hears.astype(np.intp) + hears.T
    order, score = list[int](), hears.sum(0) / (len(hears) + 1)
    for _ in hears:
        order.append(int(score.argmax()))
        score += links[order[-1]]
        score[order[-1]] = -np.inf
    return order

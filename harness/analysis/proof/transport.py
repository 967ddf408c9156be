"""The fine bound on a pair: for each way of trimming, a plan that pairs off what both average.

Node i is highest, and j lowest, for some choice of g honest values that each drops. Whatever
weights i then gives the others, up to 1 each, it does not come out lower than by trimming. So any
plan that carries i's weights to j's bounds their difference, by what it costs in the zone. Plans
are made greedily, in whole numbers, and for all choices at once.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations

import numpy as np

from .case import Floats, Network, Whole

MAX_TRIES = 4
WORK_FOR_TRIES = 2_000_000
CHUNK = 2**16
"""How many plans are made together."""
STEP_WORK = 2500


def work_of(network: Network) -> int:
    width = network.width
    plans = math.comb(network.n, 2) * math.comb(width, network.g) ** 2
    return (width + 1) ** 2 * (plans // 4 + STEP_WORK * (1 + plans // CHUNK))


class Transport:
    def __init__(self, network: Network) -> None:
        self._tries = min(MAX_TRIES, max(1, WORK_FOR_TRIES // work_of(network)))
        self.work = self._tries * work_of(network)
        n, width = network.n, network.width
        self._members = np.column_stack([np.arange(n), network.senders])
        self._averaged = network.averaged.astype(np.int16 if width < 180 else np.int32)
        self._kept = np.zeros((n, width + 1, math.comb(width, network.g)), self._averaged.dtype)
        """Whether a node keeps each member in each choice. One with fewer choices repeats them."""
        for kept, heard in zip(self._kept, network.heard.tolist(), strict=True):
            choices = np.array(list(combinations(range(1, heard + 1), network.g)), np.intp)
            columns = np.arange(len(kept.T))
            kept[: heard + 1] = 1
            kept[choices[columns % len(choices)].T, columns] = 0

    def after(self, zone: Floats) -> Floats:
        n = len(zone)
        apart = np.full((n + 1, n + 1), 2.0)
        apart[:n, :n] = zone
        after, pairs = np.ones((n, n)), np.array(np.triu_indices(n, 1))
        step = max(1, CHUNK // self._kept.shape[2] ** 2)
        for start in range(0, pairs.shape[1], step):
            i, j = pairs[:, start : start + step]
            costs = apart[self._members[i, :, None], self._members[j, None, :]]
            plans = (self._greedily(costs, i, j, costs + tilt) for tilt in self._tilts(costs))
            after[i, j] = reduce(np.minimum, plans).max(1)
        return after

    def _tilts(self, costs: Floats) -> Iterator[Floats | float]:
        """Greed can miss the cheapest plan, so further tries take the cells in other orders."""
        yield 0.0
        scale = np.where(costs < 2, costs, 0).max((1, 2), keepdims=True)
        for rows, columns in np.random.default_rng(0).random((self._tries - 1, 2, len(costs.T))):
            yield scale * np.add.outer(rows, columns)

    def _greedily(self, costs: Floats, i: Whole, j: Whole, keys: Floats) -> Floats:
        """The cost of a plan, by pair and choice. A member weighs the other node's m."""
        pair, (_, members, choices) = np.arange(len(i)), self._kept.shape
        m_i, m_j = self._averaged[i, None], self._averaged[j, None]
        supply = (self._kept[i] * m_j[:, None]).repeat(choices, 2)
        demand = np.tile(self._kept[j] * m_i[:, None], choices)
        # The own state must be carried whole, so it has one quota and the others share another.
        to_send, to_take = supply[:, :2].copy(), demand[:, :2].copy()
        to_send[:, 1], to_take[:, 1] = (m_i - 1) * m_j, (m_j - 1) * m_i

        total = np.zeros((len(i), choices**2))
        for step, cell in enumerate(keys.reshape(len(i), -1).argsort(kind="stable").T):
            a, b = np.divmod(cell, members)
            places = (supply, a), (demand, b), (to_send, a.clip(max=1)), (to_take, b.clip(max=1))
            left = [amounts[pair, row] for amounts, row in places]
            carried = np.minimum(np.minimum(left[0], left[1]), np.minimum(left[2], left[3]))
            for (amounts, row), before in zip(places, left, strict=True):
                amounts[pair, row] = before - carried
            total += carried * costs[pair, a, b][:, None]
            if step % members == 0 and not to_send.any():
                break
        return total / (m_i * m_j)

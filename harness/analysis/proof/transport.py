"""The transport bound: it matches the values that one node averages with those of another.

A *zone* is a matrix that bounds how far apart the states of each pair of nodes are. To compute the
zone after a round from the zone before it, `zones.py` takes the least of several bounds. This one
is the tightest and the slowest. See "Transport" in docs/worst.md. As there, a node averages m
values, and g is f, or 2f in asynchronous rounds.

Let the *liars* (the faulty nodes) push node i up and node j down. Each node then drops some g
honest values at the other end: i drops low values, and j drops high ones. Call such a choice a
*trimming*. Node i averages its own state with the m − 1 lowest of the remaining values.

A value's *weight* is how much it counts in the sum that the node divides by m. So i gives the
weight 1 to its own state and to those m − 1 values, and 0 to the rest. Suppose that we share the
total of m − 1 among the remaining values in another way, with at most 1 for each. Weight can then
only go from lower values to higher ones, so the mean cannot fall. Any such weights therefore give
an upper bound on i's new state. In the same way, they give a lower bound on j's new state.

A *matching* chooses weights for both nodes, and moves i's weights onto j's, as in a transport
problem. Moving a fraction s of all the weight from node a to node b costs s times the zone's entry
for (a, b), which bounds how far a is above b. So the total cost of any matching bounds how far i
ends above j. The trimmings are not known, so the bound is the largest cost over all pairs of them.

A `RoundModel` describes one round for a given set of liars. It numbers the other nodes from 0 to
n − 1, and has each node's m (`averaged_count`) and its in-neighbours among them (`senders`).
`zones.py` calls `transport_work` to learn whether it can afford a `TransportBound` for the model.

Matchings are made greedily, in whole numbers, and for many pairs of nodes at once. A node's
*sources* are itself, at position 0, and then its in-neighbours that are not liars.

*Work* is an estimate of computing time, in units of about 10 ns. Comments give an array's axes in
brackets.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..array_types import Floats, Ints
from .one_round import PADDING, RoundModel

# A greedy matching can miss the cheapest one. So up to MAX_TRIES are made, as many as the work
# allows, and the best is taken.
MAX_TRIES = 4
WORK_FOR_ALL_TRIES = 2_000_000

MATCHINGS_PER_BATCH = 2**16
WORK_PER_GREEDY_STEP = 2500
"""The fixed work of one step of a batch, on top of the work that grows with its arrays."""
INT16_SENDER_LIMIT = 180
"""Below this in-degree, the product of two nodes' m fits into 16-bit integers, which are faster."""


def transport_work(model: RoundModel) -> int:
    """Return the work of making, once, every matching that a round needs."""
    trimmings = math.comb(model.max_senders, model.g)
    matchings = math.comb(model.n, 2) * trimmings**2
    batches = 1 + matchings // MATCHINGS_PER_BATCH
    greedy_steps = (model.max_senders + 1) ** 2
    return greedy_steps * (matchings // 4 + WORK_PER_GREEDY_STEP * batches)


class TransportBound:
    """The bound for one known set of liars. Make it once, and call `bounds` in each round."""

    def __init__(self, model: RoundModel) -> None:
        work_per_try = transport_work(model)
        self._tries = min(MAX_TRIES, max(1, WORK_FOR_ALL_TRIES // work_per_try))
        self.work = self._tries * work_per_try
        """The work of one call of `bounds`."""

        amount_type = np.int16 if model.max_senders < INT16_SENDER_LIMIT else np.int32
        self._averaged_count = model.averaged_count.astype(amount_type)
        """[node]: m."""
        self._sources = np.column_stack([np.arange(model.n), model.senders])
        """[node, source]: which node that source is, padded with n."""

        trimmings = np.arange(math.comb(model.max_senders, model.g))
        self._keeps = np.zeros((model.n, model.max_senders + 1, len(trimmings)), amount_type)
        """[node, source, trimming]: 1 if the trimming keeps the source, and otherwise 0.

        If a node has too few trimmings to fill the last axis, they are repeated.
        """
        # Each `keeps` is a view of one node's part of `self._keeps`, so this fills that array.
        for keeps, senders in zip(self._keeps, model.sender_count.tolist(), strict=True):
            dropped = np.array(list(combinations(range(1, senders + 1), model.g)), np.intp)
            keeps[: senders + 1] = 1
            keeps[dropped[trimmings % len(dropped)].T, trimmings] = 0

    def bounds(self, zone: Floats) -> Floats:
        """Return [i, j]: a bound on how far i is above j after the round.

        `zone` is the zone before the round. Zones are symmetric, so only the entries with i < j are
        computed. The others are 1. That is always a valid bound, because distances are measured in
        a unit in which the highest and the lowest honest input are 1 apart.
        """
        n = len(zone)
        # Node n fills up short lists of sources. Its distance, PADDING, exceeds every real one.
        distance = np.full((n + 1, n + 1), PADDING)
        distance[:n, :n] = zone
        pairs = np.array(np.triu_indices(n, k=1))  # [i or j, pair]
        pairs_per_batch = max(1, MATCHINGS_PER_BATCH // self._keeps.shape[2] ** 2)

        bounds = np.ones((n, n))
        for start in range(0, pairs.shape[1], pairs_per_batch):
            i, j = pairs[:, start : start + pairs_per_batch]
            costs = distance[self._sources[i, :, None], self._sources[j, None, :]]
            # The tries are made side by side, as if each pair were listed once for each try.
            costs_of_tries = self._match_greedily(
                np.tile(i, self._tries),
                np.tile(j, self._tries),
                np.tile(costs, (self._tries, 1, 1)),
                np.concatenate(list(self._orders(costs))),
            )
            cheapest = costs_of_tries.reshape(self._tries, len(i), -1).min(0)
            bounds[i, j] = cheapest.max(1)
        return bounds

    def _orders(self, costs: Floats) -> Iterator[Floats]:
        """Yield, for each try, the keys by which it sorts the costs.

        The first try takes the cheapest first. The others add a random offset for each source.
        """
        yield costs
        largest_cost = np.where(costs < PADDING, costs, 0).max(axis=(1, 2), keepdims=True)
        offsets = np.random.default_rng(0).random((self._tries - 1, 2, costs.shape[2]))
        for offsets_of_i, offsets_of_j in offsets:
            yield costs + largest_cost * np.add.outer(offsets_of_i, offsets_of_j)

    def _match_greedily(self, i: Ints, j: Ints, costs: Floats, sort_keys: Floats) -> Floats:
        """Return the cost of a matching, as [pair, trimming of i and trimming of j].

        `i` and `j` are [pair]. `costs` and `sort_keys` are [pair, source of i, source of j]. In the
        order of the keys, each step moves as much weight as it can between two sources.
        """
        _, source_count, trimming_count = self._keeps.shape
        m_i, m_j = self._averaged_count[i, None], self._averaged_count[j, None]

        # Both are [pair, source, trimmings]. To keep the amounts whole, a weight of 1 counts as
        # the other node's m. Each node then has m_i·m_j to move in all.
        supply = (self._keeps[i] * m_j[:, None]).repeat(trimming_count, axis=2)
        demand = np.tile(self._keeps[j] * m_i[:, None], trimming_count)
        # A *quota* limits the weight that a group of sources moves. Both are [pair, group,
        # trimmings]. Group 0 is the node's own state, which must be moved in full. Group 1 is all
        # the other sources, which together move a weight of m − 1.
        supply_quota, demand_quota = supply[:, :2].copy(), demand[:, :2].copy()
        supply_quota[:, 1] = (m_i - 1) * m_j
        demand_quota[:, 1] = (m_j - 1) * m_i

        # Each step is bounded by four limits, and lowers them all. They are rows of one array, so
        # that a step takes few calls of NumPy.
        limits = np.concatenate([supply, demand, supply_quota, demand_quota], axis=1)
        rows_per_pair = limits.shape[1]
        demand_start, quota_start = source_count, 2 * source_count
        supply_quota = limits[:, quota_start : quota_start + 2]  # This view follows the steps.
        limit_rows = limits.reshape(-1, trimming_count**2)  # This is a view too.

        cells_in_order = sort_keys.reshape(len(i), -1).argsort(kind="stable")  # [pair, step]
        step_costs = np.take_along_axis(costs.reshape(len(i), -1), cells_in_order, axis=1)
        # [cell]: the source of i, and the source of j.
        a, b = np.divmod(np.arange(source_count**2), source_count)
        rows_of_cell = np.array(  # [limit, cell]: where that limit is among a pair's rows.
            [a, demand_start + b, quota_start + a.clip(max=1), quota_start + 2 + b.clip(max=1)]
        )
        first_row_of_pair = np.arange(len(i)) * rows_per_pair

        total_cost = np.zeros((len(i), trimming_count**2))
        for step, cell in enumerate(cells_in_order.T):
            rows: Ints = rows_of_cell.take(cell, axis=1) + first_row_of_pair  # [limit, pair]
            available = limit_rows.take(rows, axis=0)
            moved = available.min(axis=0)
            available -= moved
            limit_rows[rows] = available
            total_cost += moved * step_costs[:, step, None]
            # Checking whether all weight has been moved takes time, so only some steps do it.
            if step % source_count == 0 and not supply_quota.any():
                break
        return total_cost / (m_i * m_j)

"""The search for a witness with no liars, by branch and bound, for small dense graphs.

There, every node constrains half of the others, and a SAT solver learns little. This search adds
the constraints up instead. Give each node that has a side a weight. An undecided node then costs
the weights of its receivers on whichever side it does not join, and at least the smaller of the two
sums. If all those costs exceed the weighted slack, there is no witness below. Any weights are
sound; they are raised where the slack seems to run out. Many branches are worked on at once.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.condition import Question, Witness
from .budget import Budget

MIN_NODES, MAX_NODES, MIN_DENSITY = 20, 64, 0.3
BATCH = 1024
WORK_PER_BATCH, WORK_PER_BRANCH = 300, 2
REWEIGHTINGS, PACE = 2, np.float32(0.12)
MEAN_WEIGHT = 64
"""Weights are whole numbers, and small enough that every sum is exact in 24 bits."""

Flags = Any
Floats = Any
"""Arrays of booleans and of 32-bit floats. NumPy's own types lose track of these through axes."""


class _Branches(NamedTuple):
    may: Flags
    """By branch, side and node: whether it can still be on that side."""
    must: Flags
    weights: Floats
    """By branch and node."""

    def only(self, which: Flags | slice) -> "_Branches":
        return _Branches(self.may[which], self.must[which], self.weights[which])


def _joined(parts: list[_Branches]) -> _Branches:
    return _Branches(*map(np.concatenate, zip(*parts, strict=True)))


def suits(q: Question) -> bool:
    n = len(q.graph.nodes)
    return q.f == 0 and MIN_NODES <= n <= MAX_NODES and q.graph.edge_count >= MIN_DENSITY * n * n


def search(q: Question, budget: Budget) -> Witness[str] | None:
    """A witness, or None if there is provably none. Raises Undecided."""
    tree = _Tree(q)
    stack = [tree.roots()]
    while stack:
        batch = [stack.pop()]
        while stack and sum(len(part.may) for part in batch) < BATCH:
            batch.insert(0, stack.pop())
        branches = _joined(batch)
        if len(branches.may) > BATCH:
            stack.append(branches.only(slice(-BATCH)))
        branches = branches.only(slice(-BATCH, None))
        budget.spend(WORK_PER_BATCH + WORK_PER_BRANCH * len(branches.may))
        branches, slack = tree.peeled(branches)
        closed = ((slack >= 0) | ~branches.may).all((1, 2))
        closed &= ~(branches.may[:, 0] & branches.may[:, 1]).any(1)
        if closed.any():
            left, right = (q.graph.named(side.nonzero()[0]) for side in branches.may[closed][0])
            return q.partition([], left, right)
        if len((children := tree.children(branches, slack)).may):
            stack.append(children)
    return None


class _Tree:
    def __init__(self, q: Question) -> None:
        n = self._n = len(q.graph.nodes)
        self._sends = np.zeros((n, n), np.float32)
        self._sends[q.graph.senders, q.graph.receivers] = 1
        self._hears = self._sends.T.copy()
        heard, told = self._sends.sum(0), self._sends.sum(1)
        self._least_inside: Floats = heard - q.ignorable
        self._reach: Floats = 0.4 * heard + 0.6 * told
        """How much it settles to place a node. The farthest reaching go first."""

    def roots(self) -> _Branches:
        """L and R can swap, so the first node that has a side is in L."""
        rank = (-self._reach).argsort(kind="stable").argsort()
        first = np.arange(self._n)[::-1, None]
        may = np.stack([rank >= first, rank > first], 1)
        must = np.stack([rank == first, np.zeros_like(may[:, 0])], 1)
        return _Branches(may, must, np.full((self._n, self._n), MEAN_WEIGHT, np.float32))

    def peeled(self, branches: _Branches) -> tuple[_Branches, Floats]:
        """Without what cannot be. A node's slack is how many more in-neighbours it can lose."""
        may = branches.may & (self._slack(branches.may) >= 0)
        alive = ~(branches.must & ~may).any((1, 2)) & may.any(2).all(1)
        branches = branches._replace(may=may).only(alive)
        return branches, self._slack(branches.may)

    def children(self, branches: _Branches, slack: Floats) -> _Branches:
        (may, must, weights), cost, spare = self._bounded(branches, slack)
        least = np.minimum(cost[:, 0], cost[:, 1]) * (may[:, 0] & may[:, 1])
        must = must | (may & (cost - least[:, None] > spare[:, None, None]))
        may = may & ~must[:, ::-1]
        free = may & ~must
        is_free = free[:, 0] | free[:, 1]
        node = np.where(is_free, self._reach + least / MEAN_WEIGHT, -1).argmax(1)
        at = np.arange(len(node))

        # The node joins no side. Where none is free, this is the branch itself, to be peeled again.
        chosen = free[at, :, node]
        loss = (cost[at, :, node] * chosen).sum(1) - least[at, node] * chosen.all(1)
        without = may.copy()
        without[at, :, node] &= ~chosen
        children = [_Branches(without, must, weights).only(loss <= spare)]
        for side in (0, 1):
            child, its = _Branches(may, must, weights).only(chosen[:, side]), node[chosen[:, side]]
            child.may[np.arange(len(its)), 1 - side, its] = False
            child.must[np.arange(len(its)), side, its] = True
            children.append(child)
        return _joined(children)

    def _bounded(self, branches: _Branches, slack: Floats) -> tuple[_Branches, Floats, Floats]:
        """Those that pass the bound; what each node costs each side; and the slack left over."""
        turn = 0
        while True:
            may, must, weights = branches
            placed, torn = must.astype(np.float32), (may[:, 0] & may[:, 1]).astype(np.float32)
            weighed = placed * weights[:, None]
            cost = self._times(weighed, self._hears)
            spare = np.einsum("bsn,bsn->b", weighed, slack)
            spare -= np.einsum("bn,bn->b", np.minimum(cost[:, 0], cost[:, 1]), torn)

            to_left = np.clip((cost[:, 0] - cost[:, 1]) / (2 * MEAN_WEIGHT) + 0.5, 0, 1) * torn
            lost = self._times(np.stack([torn - to_left, to_left], 1), self._sends)
            has_side = placed[:, 0] + placed[:, 1]
            weights = weights * np.exp(PACE * np.einsum("bsn,bsn->bn", lost - slack, placed))
            mean = np.einsum("bn,bn->b", weights, has_side) / has_side.sum(1)
            weights = np.ceil(weights * (MEAN_WEIGHT / mean)[:, None])
            weights = np.where(has_side > 0, weights, np.float32(MEAN_WEIGHT))

            alive = spare >= 0
            branches, slack = _Branches(may, must, weights).only(alive), slack[alive]
            if (turn := turn + 1) == REWEIGHTINGS:
                return branches, cost[alive], spare[alive]

    def _slack(self, may: Flags) -> Floats:
        return self._times(may.astype(np.float32), self._sends) - self._least_inside

    def _times(self, rows: Floats, matrix: Floats) -> Floats:
        return (rows.reshape(-1, self._n) @ matrix).reshape(rows.shape)

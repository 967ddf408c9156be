"""Searches for a witness without liars in a small dense graph, by branch and bound.

A *witness* shows that a graph is not well enough connected. With no *liars* (faulty nodes), it is
two disjoint sets, the *sides* L and R, in which each node has at most a given number
(`Question.ignorable`) of in-neighbours outside its own side. `robustness.py` calls `find_witness`
if `suits` returns True, and otherwise uses the SAT solver. That solver is slow on dense graphs,
where every node constrains half of the others. `suits` and `find_witness` take a `Question`, which
holds the graph, the number f of liars, and `ignorable`.

A *branch* is a partial choice of the sides. In it, a node is *placed* if it must be on a certain
side, and *free* if it could still join either side. A node may also join neither. A placed
node's *slack* is how many more of its in-neighbours may still end up outside its side.

The *bound* is a test that rules branches out. Give each placed node a *weight*, which is any
positive number. The *weighted slack* is the sum of weight × slack over the placed nodes. If a node
v stays out of a side, then each placed node of that side that hears v loses one unit of slack. The
weighted slack then falls by the sum of those nodes' weights. That sum is v's *cost* for that side.

A free node must stay out of at least one side, so the smaller of its two costs, its *least
cost*, cannot be avoided. The *margin* is the weighted slack minus the least costs of all free
nodes. In a witness no slack is negative, so the weighted slack is not negative either. Therefore a
branch with a negative margin has no witness, whatever the weights are. To rule out more branches,
the search raises the weights of the nodes that are likely to run out of slack.

Many branches are processed together, as arrays whose first axis is the branch.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.condition import Question, Witness
from .budget import Budget

# The graphs on which this search beats the SAT solver. The density is edges / n².
MIN_NODES = 20
MAX_NODES = 64
MIN_DENSITY = 0.3

BRANCHES_PER_BATCH = 1024
# What a batch is charged to the `Budget`, which limits the search. A unit is about a microsecond.
WORK_PER_BATCH = 300
WORK_PER_BRANCH = 2

MEAN_WEIGHT = 64
"""Weights are whole numbers, and small enough that every sum is exact in a 32-bit float."""
REWEIGHTINGS = 2
"""How often each branch is tested against the bound, with better weights each time."""
REWEIGHTING_RATE = np.float32(0.12)
"""A weight is multiplied by exp(this rate) for each in-neighbour that its node seems to lack."""

LEFT, RIGHT = 0, 1

# Arrays of booleans and of 32-bit floats. NumPy's own types lose track of these along axes.
BoolArray = Any
FloatArray = Any


def suits(question: Question) -> bool:
    """Return whether to use this search for the question, in place of the SAT solver."""
    n = len(question.graph.nodes)
    is_dense = question.graph.edge_count >= MIN_DENSITY * n * n
    return question.f == 0 and MIN_NODES <= n <= MAX_NODES and is_dense


def find_witness(question: Question, budget: Budget) -> Witness[str] | None:
    """Return a witness, or None if there is none. Raises Undecided if the budget runs out."""
    tree = _SearchTree(question)
    stack = [tree.roots()]
    while stack:
        branches = _pop_batch(stack)
        budget.spend(WORK_PER_BATCH + WORK_PER_BRANCH * len(branches.may_join))
        branches, slack = tree.propagate(branches)

        # A branch is a witness if no node is free, and every node that may still join a side
        # has enough slack there.
        may_join = branches.may_join
        is_witness = ((slack >= 0) | ~may_join).all(axis=(1, 2))
        is_witness &= ~_may_join_either(may_join).any(axis=1)
        if is_witness.any():
            sides = may_join[is_witness][0]
            left, right = (question.graph.named(side.nonzero()[0]) for side in sides)
            return question.partition([], left, right)

        children = tree.children(branches, slack)
        if len(children.may_join):
            stack.append(children)
    return None


class _Branches(NamedTuple):
    """Some branches of the search tree."""

    may_join: BoolArray
    """[branch, side, node]: whether the node can still be on that side."""
    must_join: BoolArray
    """[branch, side, node]: whether the node is placed on that side."""
    weights: FloatArray
    """[branch, node]: the node's weight in the bound."""

    def select(self, which: BoolArray | slice) -> "_Branches":
        return _Branches(self.may_join[which], self.must_join[which], self.weights[which])


def _concatenate(parts: list[_Branches]) -> _Branches:
    return _Branches(*map(np.concatenate, zip(*parts, strict=True)))


def _pop_batch(stack: list[_Branches]) -> _Branches:
    """Take the newest branches off the stack, up to a full batch."""
    parts = [stack.pop()]
    while stack and sum(len(part.may_join) for part in parts) < BRANCHES_PER_BATCH:
        parts.insert(0, stack.pop())
    branches = _concatenate(parts)
    if len(branches.may_join) > BRANCHES_PER_BATCH:
        stack.append(branches.select(slice(-BRANCHES_PER_BATCH)))
    return branches.select(slice(-BRANCHES_PER_BATCH, None))


def _may_join_either(may_join: BoolArray) -> BoolArray:
    """Return [branch, node]: whether both sides are still open to the node."""
    return may_join[:, LEFT] & may_join[:, RIGHT]


class _SearchTree:
    """Makes, narrows and splits the branches for one question.

    `find_witness` starts from `roots`, and calls `propagate` and then `children` on each batch.
    """

    def __init__(self, question: Question) -> None:
        graph = question.graph
        n = self._n = len(graph.nodes)
        self._sends = np.zeros((n, n), np.float32)
        """[sender, receiver]: 1 for an edge."""
        self._sends[graph.senders, graph.receivers] = 1
        self._hears = self._sends.T.copy()
        in_degrees, out_degrees = self._sends.sum(0), self._sends.sum(1)
        self._needed_inside: FloatArray = in_degrees - question.ignorable
        """[node]: how many of its in-neighbours must be on its own side."""
        self._influence: FloatArray = 0.4 * in_degrees + 0.6 * out_degrees
        """[node]: a guess at how much its side affects the others. High values are tried first."""

    def roots(self) -> _Branches:
        """Return the n branches from which the search starts.

        Rank the nodes by falling influence. In each branch, a different node is the first in that
        order to be on a side. L and R can swap, so that node is placed in L.
        """
        rank = (-self._influence).argsort(kind="stable").argsort()
        first_rank = np.arange(self._n)[::-1, None]  # [branch, 1], while `rank` is [node].
        may_join = np.stack([rank >= first_rank, rank > first_rank], 1)
        must_join = np.stack([rank == first_rank, np.zeros_like(may_join[:, LEFT])], 1)
        return _Branches(may_join, must_join, np.full((self._n, self._n), MEAN_WEIGHT, np.float32))

    def propagate(self, branches: _Branches) -> tuple[_Branches, FloatArray]:
        """Close a side to each node that lacks the slack for it, and drop impossible branches.

        Returns the remaining branches, and their new slack as [branch, side, node].
        """
        may_join = branches.may_join & (self._slack(branches.may_join) >= 0)
        lost_a_placed_node = (branches.must_join & ~may_join).any(axis=(1, 2))
        both_sides_possible = may_join.any(axis=2).all(axis=1)
        branches = branches._replace(may_join=may_join)
        branches = branches.select(~lost_a_placed_node & both_sides_possible)
        return branches, self._slack(branches.may_join)

    def children(self, branches: _Branches, slack: FloatArray) -> _Branches:
        """Split each branch that passes the bound, by whether one node joins L, R or neither."""
        (may_join, must_join, weights), cost, margin = self._apply_bound(branches, slack)

        # If keeping a node out of a side would cost more than the margin, it must join that side.
        least_cost = np.minimum(cost[:, LEFT], cost[:, RIGHT]) * _may_join_either(may_join)
        extra_cost = cost - least_cost[:, None]
        must_join = must_join | (may_join & (extra_cost > margin[:, None, None]))
        may_join = may_join & ~must_join[:, ::-1]  # A placed node cannot join the other side.

        is_optional = may_join & ~must_join
        has_a_choice = is_optional[:, LEFT] | is_optional[:, RIGHT]
        priority = self._influence + least_cost / MEAN_WEIGHT
        node = np.where(has_a_choice, priority, -1).argmax(1)  # [branch]: the node to split on.
        branch = np.arange(len(node))
        options = is_optional[branch, :, node]  # [branch, side]: whether that node may join it.

        # In the first child, the node joins no side. If no node had a choice, this child is the
        # branch itself, which is then propagated again. Joining no side incurs the node's cost for
        # each side that was open to it. If both were open, its least cost has already been taken
        # off the margin, and must not count twice.
        cost_of_no_side = (cost[branch, :, node] * options).sum(1)
        cost_in_margin = least_cost[branch, node] * options.all(1)
        no_side_is_possible = cost_of_no_side - cost_in_margin <= margin
        without_node = may_join.copy()
        without_node[branch, :, node] &= ~options
        children = [_Branches(without_node, must_join, weights).select(no_side_is_possible)]

        # In the other two children, the node is placed in L or in R.
        for side, other_side in ((LEFT, RIGHT), (RIGHT, LEFT)):
            child = _Branches(may_join, must_join, weights).select(options[:, side])
            joining = node[options[:, side]]
            child.may_join[np.arange(len(joining)), other_side, joining] = False
            child.must_join[np.arange(len(joining)), side, joining] = True
            children.append(child)
        return _concatenate(children)

    def _apply_bound(
        self, branches: _Branches, slack: FloatArray
    ) -> tuple[_Branches, FloatArray, FloatArray]:
        """Drop the branches that the bound rules out, and improve the weights of the others.

        Returns the remaining branches; each node's cost, as [branch, side, node]; and each branch's
        margin.
        """
        reweightings = 0
        while True:
            may_join, must_join, weights = branches
            # In the subscripts of `einsum`, b is the branch, s the side and n the node.
            placed = must_join.astype(np.float32)
            free = _may_join_either(may_join).astype(np.float32)
            placed_weights = placed * weights[:, None]
            cost = self._multiply(placed_weights, self._hears)
            margin = np.einsum("bsn,bsn->b", placed_weights, slack)
            margin -= np.einsum("bn,bn->b", np.minimum(cost[:, LEFT], cost[:, RIGHT]), free)

            # Guess where the free nodes will go: count a fraction of each as in L and the rest
            # as in R. The side for which its cost is higher gets the larger fraction. Then raise
            # the weights of the placed nodes that would lose more in-neighbours than their slack.
            bias_to_left = (cost[:, LEFT] - cost[:, RIGHT]) / (2 * MEAN_WEIGHT)
            share_in_left = np.clip(bias_to_left + 0.5, 0, 1) * free
            share_outside = np.stack([free - share_in_left, share_in_left], 1)
            lost = self._multiply(share_outside, self._sends)
            shortfall = np.einsum("bsn,bsn->bn", lost - slack, placed)
            weights = _normalized(weights * np.exp(REWEIGHTING_RATE * shortfall), placed)

            passes = margin >= 0
            branches, slack = _Branches(may_join, must_join, weights).select(passes), slack[passes]
            reweightings += 1
            if reweightings == REWEIGHTINGS:
                return branches, cost[passes], margin[passes]

    def _slack(self, may_join: BoolArray) -> FloatArray:
        """Return [branch, side, node]: the slack that the node has, or would have, on that side."""
        return self._multiply(may_join.astype(np.float32), self._sends) - self._needed_inside

    def _multiply(self, rows: FloatArray, matrix: FloatArray) -> FloatArray:
        """Return `rows @ matrix`, as one flat product, which is faster than one for each branch."""
        return (rows.reshape(-1, self._n) @ matrix).reshape(rows.shape)


def _normalized(weights: FloatArray, placed: FloatArray) -> FloatArray:
    """Scale the placed nodes' weights to whole numbers around MEAN_WEIGHT. Reset the others."""
    has_side = placed[:, LEFT] + placed[:, RIGHT]
    mean = np.einsum("bn,bn->b", weights, has_side) / has_side.sum(1)
    weights = np.ceil(weights * (MEAN_WEIGHT / mean)[:, None])
    return np.where(has_side > 0, weights, np.float32(MEAN_WEIGHT))

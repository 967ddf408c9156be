"""The method of level sets, which bounds the spread by the worst way to split the nodes in two.

The *spread* is the highest honest state minus the lowest. `proof.py` uses this method to prove how
fast it shrinks, for one known set of *liars* (faulty nodes). The other method, in `zones.py`, is
faster, but may prove nothing even if the graph meets the paper's condition. This method does not
have that weakness. See "Level sets" in docs/worst.md.

- A *split* divides the honest nodes into a high set and a low set.
- Start one set at 1 and the other nodes at 0, and let the liars hold every node as low as they can.
  The lowest state after t rounds is that set's *pull*.
- The *gain* of a split is the sum of the pulls of its two sets.

If every split has a gain of at least p after t rounds, then those rounds shrink any spread by the
factor 1 − p/2. A variant computes the pulls with a concave update that is never above the true one.
Its gains are smaller, but they count in full: the factor is 1 − p.

The least gain is found by branch and bound. A *partial split* has assigned only the first few
nodes. Adding nodes to a set never lowers its pull, so the gain of a partial split is a lower bound
for every split that completes it.

A `RoundModel` describes one round on the graph without the liars, which has n nodes. Its method
`next_states` sorts the honest values that each node hears, and averages them with the node's own
state. A *rank* is a position in that sorted order. Its *weight* says how much the value there
counts, and is 0 for a value that is dropped.

*Work* is an estimate of computing time, in units of about 10 ns. Comments give an array's axes in
brackets.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Bools, Floats
from .contraction import NO_CONTRACTION, ROUND_UP, Contraction, Goal
from .one_round import RoundModel

MAX_NODES = 40
"""With more honest nodes, there are too many splits to try."""
MIN_ROUNDS_FOLLOWED = 12
"""Gains are computed for n rounds, or for this many if n is smaller.

If the graph meets the paper's condition, every split has a positive gain after n rounds.
"""
SPLITS_PER_BATCH = 256
WORK_PER_ROUND = 2000
"""The fixed work of one round of a batch, on top of the work that grows with its arrays."""


@dataclass(frozen=True)
class LevelSetMethod:
    """An immutable record of how far the method has got, for one set of liars.

    It fits the protocol `proof.Method`: the proof iterates over `steps`, and reads `contraction`
    from each new record that it gets. It can stop, and later continue from the last record.
    """

    concave: bool
    """Whether this is the variant with the concave update."""
    contraction: Contraction = NO_CONTRACTION
    """The proved factors by which the spread shrinks. They are 1 until all splits are done."""
    pending: tuple[Bools, ...] = ()
    """A stack of batches of partial splits, each as [split, assigned node]: whether it is high."""
    least_gains: Floats | None = None
    """[t − 1]: the least gain after t rounds of any complete split so far. None at the start."""

    def steps(
        self, model: RoundModel, goal: Goal, rounds_to_beat: float
    ) -> "Iterator[tuple[LevelSetMethod, int]]":
        """Extend a batch of partial splits by one node in each step. Yield the record and the work.

        `model` describes one round, and `goal` gives the first spread and ε. This stops early if it
        cannot prove fewer rounds than `rounds_to_beat`.
        """
        if model.n > MAX_NODES:
            return
        gain_finder = _GainFinder(model, self.concave)
        pending, least_gains = list(self.pending), self.least_gains
        if least_gains is None:
            pending = [np.ones((1, 1), np.bool_)]  # The sets can swap, so the first node is high.
            least_gains = np.ones(max(model.n, MIN_ROUNDS_FOLLOWED))

        while pending:
            splits = _with_one_more_node(pending.pop())
            splits, gains, work = gain_finder.weaker_splits(splits, least_gains)
            if splits.shape[1] < model.n:
                # The lowest gains go on top of the stack. They are likeliest to lead to the least.
                splits = splits[np.argsort(-gains[:, -1], kind="stable")]
                for start in range(0, len(splits), SPLITS_PER_BATCH):
                    pending.append(splits[start : start + SPLITS_PER_BATCH])
            elif len(splits):
                least_gains = np.minimum(least_gains, gains.min(axis=0))
                if self._is_hopeless(least_gains, goal, rounds_to_beat):
                    return
            proved = NO_CONTRACTION if pending else self._contraction_for(least_gains)
            progress = replace(
                self, contraction=proved, pending=tuple(pending), least_gains=least_gains
            )
            yield progress, work

    def _is_hopeless(self, least_gains: Floats, goal: Goal, rounds_to_beat: float) -> bool:
        """Return whether these gains are already too small. Further splits can only lower them."""
        if least_gains[-1] == 0:
            return True
        if rounds_to_beat == math.inf:
            return False
        return self._contraction_for(least_gains).rounds(goal) >= rounds_to_beat

    def _contraction_for(self, least_gains: Floats) -> Contraction:
        share = (1 if self.concave else 0.5) / ROUND_UP
        return Contraction((0.0, *(math.log1p(-share * gain) for gain in least_gains.tolist())))


def _with_one_more_node(splits: Bools) -> Bools:
    """Return each partial split twice: with the next node low, and with it high."""
    next_is_high = np.repeat([False, True], len(splits))
    return np.column_stack([np.concatenate([splits, splits]), next_is_high])


class _GainFinder:
    """Computes the gains of splits, by playing rounds in which the liars hold every node low.

    `LevelSetMethod.steps` makes one, and calls `weaker_splits` for each batch.
    """

    def __init__(self, model: RoundModel, concave: bool) -> None:
        self._model = model
        self._node_order = _closely_linked_order(model.hears)
        # These three are [node]. `kept` counts the received values that the node averages.
        kept = model.averaged_count - 1
        liars_heard = model.in_degree - model.sender_count
        dropped_low = model.f - liars_heard  # The lies are the lowest, and are dropped first.
        if concave:
            # Replace the mean of the kept values by the mean of those and all honest ones below
            # them. The mean of the lowest few is concave, and no more than that of the middle.
            counted = kept + dropped_low
            weight = kept / np.maximum(counted, 1)
            self._rank_weights = model.rank_window(np.zeros_like(kept), counted) * weight[:, None]
        else:
            self._rank_weights = model.rank_window(dropped_low, kept).astype(np.float64)

    def weaker_splits(self, splits: Bools, least_gains: Floats) -> tuple[Bools, Floats, int]:
        """Find the splits whose gain is below `least_gains` after some number of rounds.

        Returns those splits, their gains as [split, t − 1], and the work that this took.
        """
        model = self._model
        split_count, assigned_count = len(splits), int(splits.shape[1])
        assigned = self._node_order[:assigned_count]
        states = np.zeros((split_count, 2, model.n))  # [split, the set that starts at 1, node]
        states[:, 0, assigned] = splits
        states[:, 1, assigned] = ~splits

        gains = np.empty((split_count, len(least_gains)))
        is_weaker = np.zeros(split_count, np.bool_)
        active = np.arange(split_count)  # The splits that `states` still holds.
        work = 0
        for t in range(len(least_gains)):
            rows = states.reshape(-1, model.n)
            states = model.next_states(rows, self._rank_weights).reshape(states.shape)
            work += WORK_PER_ROUND + len(rows) * (model.senders.size + 8 * model.n) // 2
            gain = states.min(axis=2).sum(axis=1)
            gains[active, t] = gain
            is_weaker[active] |= gain < least_gains[t]
            # A gain never falls from round to round. Once it has reached `least_gains[-1]`, it
            # cannot be below the least gain of any later round.
            stays_active = is_weaker[active] | (gain < least_gains[-1])
            states, active = states[stays_active], active[stays_active]
            if not len(active):
                break
        return splits[is_weaker], gains[is_weaker], work


def _closely_linked_order(hears: Bools) -> list[int]:
    """Return the order in which to assign the nodes.

    The next node is always the one with the most edges to and from the nodes before it, so that
    even a short partial split has some pull.
    """
    edges_between = hears.astype(np.intp) + hears.T
    score = hears.sum(0) / (len(hears) + 1)  # The out-degree, scaled below 1, settles ties.
    order: list[int] = []
    for _ in range(len(hears)):
        node = int(score.argmax())
        order.append(node)
        score += edges_between[node]
        score[node] = -np.inf
    return order

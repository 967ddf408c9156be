"""Computes how far the liars can move each node in one round. Both methods of proof build on this.

The proof bounds the rounds to agreement of the paper's algorithm, the *trimmed mean*. It treats one
*case* at a time: a group of possible sets of *liars* (faulty nodes). Some liars of a case are
*known*. The others are *unknown*, and are somewhere among its *suspects*. `proof.py` makes a
`RoundModel` for the case, and the methods in `zones.py` and `level_sets.py` compute with it.

A `Question` gives the graph and f, and says whether the rounds are asynchronous.

Let g (`Question.ignorable`) be f, or 2f in asynchronous rounds. A node with d in-neighbours
averages m = d − f − g + 1 values, its own among them. Its next state is highest if the liars send
+∞ and, in asynchronous rounds, the f lowest values come too late. Then it drops the g lowest of its
d values and the f highest. Call that next state hi(x), where x holds the states of all nodes. The
lowest next state is lo(x) = −hi(−x). See "One round" in docs/worst.md.

The proof scales the inputs to [0, 1], so all states lie in that range. Comments give an array's
axes in brackets: [row, node] has one entry for each row and node. A *row* is one vector x, and many
are processed at once. A *rank* is a position among the sorted values that a node hears.
"""

from functools import cached_property

import numpy as np

from ...model.condition import Question
from ..array_types import Bools, Floats, Ints
from .faulty_sets import Case, hearing_matrix

PADDING = 2.0
"""Fills the unused entries of an array. It is above every state and every distance of states."""


class RoundModel:
    """One round of the trimmed mean, for the faulty sets of one case.

    The methods of proof call `highest_next` for hi(x), and `highest_kept` for the largest value
    that goes into hi(x). For another update, they pick ranks with `rank_window`, and pass those as
    weights to `next_states`. All three computations start from `sorted_values`.

    The case's known liars are left out, and the other nodes are numbered from 0 to n − 1. A suspect
    that lies still has a state here: the state that it would have if it were honest.
    """

    def __init__(self, question: Question, case: Case) -> None:
        graph = question.graph
        followed = np.delete(np.arange(len(graph.nodes)), case.liars)
        self.n = len(followed)
        self.f = question.f
        self.g = question.ignorable
        self.unknown_liars = case.unknown_liars
        """How many of the suspects are liars."""

        self.hears = hearing_matrix(graph)[followed][:, followed]
        """[receiver, sender]: whether there is an edge."""
        self.is_suspect = np.isin(followed, case.suspects)
        """[node]: whether it may be one of the unknown liars."""
        self.in_degree = graph.in_degrees[followed]
        """[node]: d, which counts the known liars too."""
        self.sender_count = self.hears.sum(axis=1)
        """[node]: how many of its in-neighbours are not known liars."""
        self.averaged_count = self.in_degree - self.f - self.g + 1
        """[node]: m, the number of values that it averages."""

        self.max_senders = max(1, int(self.sender_count.max()))
        padded_senders = np.sort(np.where(self.hears, np.arange(self.n), self.n))
        self.senders = padded_senders[:, : self.max_senders]
        """[node, max_senders]: its in-neighbours that are not known liars, padded with n."""

    def sorted_values(self, states: Floats) -> Floats:
        """Take states as [row, node], and return [row, node, rank]: what each node hears.

        The values are in ascending order, with PADDING after the last. Known liars are left out.
        """
        padded_states = np.full((len(states), self.n + 1), PADDING)
        padded_states[:, :-1] = states
        values = padded_states.take(self.senders, axis=1)
        values.sort()
        return values

    def rank_window(self, first: Ints, length: Ints) -> Bools:
        """Return [node, rank]: whether the rank is among the node's `length` ranks from `first`."""
        rank = np.arange(self.max_senders)
        return (first[:, None] <= rank) & (rank < (first + length)[:, None])

    def next_states(self, states: Floats, rank_weights: Floats) -> Floats:
        """Return [row, node]: the mean of each node's own state and of the values that it keeps.

        `rank_weights` is [node, rank]. Each of the `sorted_values` is multiplied by its weight: 1
        keeps the value, and 0 drops it. The sum, with the node's own state, is divided by m.
        """
        kept_sum = np.einsum("sir,ir->si", self.sorted_values(states), rank_weights)
        return (states + kept_sum) / self.averaged_count

    def highest_next(self, states: Floats) -> Floats:
        """Return hi(x) for each row x of `states`, as [row, node]."""
        return self.next_states(states, self._weights_at_highest)

    def highest_kept(self, states: Floats) -> Floats:
        """Return [row, node]: the largest of the m values that the node averages in hi(x)."""
        # The node keeps m − 1 received values, so the last is m − 2 ranks after the first.
        last_kept_rank = np.maximum(self._dropped_at_highest + self.averaged_count - 2, 0)
        last_kept = self.sorted_values(states)[:, np.arange(self.n), last_kept_rank]
        return np.maximum(states, np.where(self.averaged_count > 1, last_kept, 0))

    @cached_property
    def _dropped_at_highest(self) -> Ints:
        """[node]: how many of the lowest sorted values it drops in hi.

        An unknown liar does most harm by replacing a low value with a high one. The effect is that
        one more of the low values is dropped.
        """
        suspects_heard = (self.hears & self.is_suspect).sum(axis=1)
        return self.g + np.minimum(self.unknown_liars, suspects_heard)

    @cached_property
    def _weights_at_highest(self) -> Floats:
        """[node, rank]: 1 for the m − 1 sorted values that it keeps in hi, and 0 for the others."""
        kept = self.rank_window(self._dropped_at_highest, self.averaged_count - 1)
        return kept.astype(np.float64)

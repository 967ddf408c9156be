"""The overlap bound: two nodes that hear mostly the same nodes get nearly the same next state.

A *zone* is a matrix that bounds how far apart the states of each pair of nodes are. To compute the
zone after a round from the zone before it, `zones.py` takes the least of several bounds, and this
is one of them. "Overlap" in docs/worst.md derives the bound, and this module uses its terms.

Let the *liars* (the faulty nodes) push node i up and node j down. Write x_a for node a's state. X
is then the highest value that i averages, and Y the lowest that j averages. The *width* w is a
bound on X − Y. List the in-neighbours of i, with i itself, and do the same for j. Remove the honest
nodes that are in both lists, because their values cancel. That leaves two lists, which are padded
to equal length. Liars and padding stand for X in i's list, and Y in j's.

A *term* pairs an entry a of i's list with an entry b of j's list. It adds at most x_a − x_b to the
difference of the two nodes' sums. A *whole term* adds the full width. Any pairing gives a bound, so
the mean over all pairings does too.

The `RoundModel` describes one round for a *case*: a group of possible sets of liars. Some of its
liars are *unknown*, and are somewhere among its *suspects*. A node averages m values. The model's g
is f, or 2f in asynchronous rounds, in which f values may come late. Comments give an array's axes
in brackets.
"""

import numpy as np

from ..array_types import Bools, Floats, Ints
from .one_round import RoundModel


class OverlapBound:
    """The overlap bound for one graph and case. Make it once, and call `bounds` in each round.

    It covers only the pairs (i, j) that share enough in-neighbours for the bound to be useful.
    """

    def __init__(self, model: RoundModel) -> None:
        self._model = model
        # These matrices are [i, j], for all pairs.
        hears = model.hears | np.eye(model.n, dtype=np.bool_)
        terms = np.maximum.outer(model.in_degree, model.in_degree) + 1 - _common_counts(hears)
        common_suspects = _common_counts(hears & model.is_suspect)
        own_suspects = common_suspects.diagonal()
        suspects_of_either = own_suspects[:, None] + own_suspects - common_suspects
        whole_terms = model.g - model.f + np.minimum(model.unknown_liars, suspects_of_either)
        larger_m = np.maximum.outer(model.averaged_count, model.averaged_count)

        # Keep the pairs with i < j that have fewer terms than the larger m.
        i, j = np.nonzero(np.triu(terms + whole_terms < larger_m, k=1))
        self._i, self._j = i, j
        """[pair]: the two nodes."""
        self._terms = terms[i, j]
        """[pair]: the length of each of the two lists."""
        self._whole_terms = whole_terms[i, j]
        """[pair]: how many whole terms are added, for late values and for unknown liars."""
        self._larger_m = larger_m[i, j]
        """[pair]: the larger of the two numbers of values that the nodes average."""
        self._m_difference = abs(model.averaged_count[i] - model.averaged_count[j])
        """[pair]: by how much those numbers differ."""

        self._list_of_i = _padded_members(hears[i] & ~hears[j], self._terms)
        self._list_of_j = _padded_members(hears[j] & ~hears[i], self._terms)
        """[pair, entry]: the two lists. Node n stands for a liar or for padding."""
        longest_list: int = self._list_of_i.shape[1]
        self._is_in_list = np.arange(longest_list) < self._terms[:, None]
        """[pair, entry]: False where a list is shorter than the array is wide."""
        self.work = self._is_in_list.size * longest_list
        """The estimated time of one call of `bounds`, in units of about 10 ns."""

    def bounds(self, zone: Floats) -> Floats:
        """Return [i, j]: a bound on how far i is above j after the round, or 1 if there is none."""
        model, n, i, j = self._model, len(zone), self._i, self._j
        # Both matrices have an extra row and column for node n, with infinity for "no bound".
        distance, to_extreme = np.full((2, n + 1, n + 1), np.inf)
        distance[:n, :n] = zone
        # to_extreme[b, i] bounds X − x_b. By symmetry, to_extreme[a, j] bounds x_a − Y.
        to_extreme[:n, :n] = model.highest_kept(zone)
        width = model.highest_kept(to_extreme[:n, :n].T)[i, j]
        mean_term = self._mean_term(distance, to_extreme, width)

        def sum_of_terms(least_whole_terms: Ints | int) -> Floats:
            """Bound the difference of the two sums, if at least this many terms are whole."""
            whole = np.maximum(self._whole_terms, least_whole_terms)
            others = np.maximum(self._terms + self._whole_terms - whole, 0)
            return whole * width + others * mean_term

        if model.f > 0:
            # A node never trims its own state. To allow for that, either count one more term as
            # whole, or add the term (i, j). Both give a bound, so take the smaller.
            difference = np.minimum(
                sum_of_terms(self._m_difference + 1), sum_of_terms(self._m_difference) + zone[i, j]
            )
        else:
            difference = sum_of_terms(0)
        bounds = np.ones((n, n))
        bounds[i, j] = difference / self._larger_m
        return bounds

    def _mean_term(self, distance: Floats, to_extreme: Floats, width: Floats) -> Floats:
        """Return [pair]: the mean of what the term (a, b) can add, over all entries a and b.

        A term adds at most the least of x_a − x_b, x_a − Y, X − x_b and the width.
        """
        list_of_i, list_of_j = self._list_of_i, self._list_of_j
        # The limits are [pair, entry]. They are 0 beyond the end of a list, so nothing adds there.
        limits_by_a = np.minimum(to_extreme[list_of_i, self._j[:, None]], width[:, None])
        limits_by_a *= self._is_in_list
        limits_by_b = np.minimum(to_extreme[list_of_j, self._i[:, None]], 1)
        limits_by_b *= self._is_in_list

        total = np.zeros(len(width))
        for a, limit_by_a in zip(list_of_i.T, limits_by_a.T, strict=True):
            # These pick distance[a, b] for every b of the pair, faster than two indices would.
            flat_indices: Ints = a[:, None] * len(distance) + list_of_j
            terms = np.minimum(distance.take(flat_indices), limits_by_b)
            np.minimum(terms, limit_by_a[:, None], out=terms)
            total += np.einsum("pb->p", terms)
        return total / np.maximum(self._terms, 1) ** 2


def _common_counts(sets: Bools) -> Ints:
    """Take sets as [set, node], and return [set, set]: how many nodes the two have in common."""
    rows = sets.astype(np.float32)  # A product of floats is far faster, and exact at these sizes.
    return (rows @ rows.T).astype(np.intp)


def _padded_members(sets: Bools, lengths: Ints) -> Ints:
    """Take sets as [set, node], and list each one's nodes, padded with n to the longest length."""
    n: int = sets.shape[1]
    longest = int(lengths.max(initial=1))
    members = np.full((len(sets), max(n, longest)), n, np.intp)
    members[:, :n] = np.sort(np.where(sets, np.arange(n), n))
    return members[:, :longest]

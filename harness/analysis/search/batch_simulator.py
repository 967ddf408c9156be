"""Plays many attacks on the trimmed mean at once, and improves them along their gradients.

The *trimmed mean* is the paper's update rule. An attack is better if it leaves a larger *spread*:
the highest honest state minus the lowest. `hill_climbing.py` passes an `AttackBatch` to
`BatchSimulator.play`, gives the resulting `BatchHistory` to `BatchSimulator.improve`, and repeats.

In each round, the *liars* (the faulty nodes) tell each node either a very high value or a very low
one. That choice is the *move*. It decides which of the node's honest in-neighbours are trimmed.
With the order of the states held fixed, a round is therefore a matrix, and the final spread has a
gradient in every earlier state. The sign of that gradient says whether the liars should push the
node up or down.

States are rescaled to [0, 1] after each round. They are sorted and summed as integers, with ties
broken by the node's index, so that a seed finds the same attack on any machine. A node is given as
its index in `Graph.nodes`. Comments give an array's axes in brackets.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.graph import Graph
from ..array_types import Bools, Floats, Ints

# A sort key is an integer with a node's state in its high bits, and the node in its low bits.
NODE_BITS = 21
NODE_MASK = 2**NODE_BITS - 1
STATE_SCALE = 2.0**40
"""The integer that stands for a state of 1."""
LAST_KEY = 2**41 << NODE_BITS
"""The key of a liar, and of padding. It sorts after every state."""

TINY = 1e-300
"""Takes the place of a divisor of zero."""
PADDING_ALLOWANCE = 1000
"""All nodes form one group if their padded matrix has at most this many cells beyond 2 × edges."""

SortedKeys = NDArray[np.int32]
"""[attack, node of a group, rank]: the low bits of the keys that the node heard, in their order."""


@dataclass
class AttackBatch:
    """Many attacks, each with the same number of rounds."""

    faulty: Bools
    """[attack, node]: whether the node is a liar."""
    inputs: Floats
    """[attack, node]: its input, in [0, 1]."""
    moves: Bools
    """[attack, round, node]: whether the node is told a high value."""
    plays_split: Bools
    """[attack]: whether to ignore `moves`, and push each node away from the middle of the range.

    The built-in attack named `split` does that. `play` writes the resulting moves down, and clears
    this flag.
    """

    def __len__(self) -> int:
        return len(self.faulty)

    @property
    def rounds(self) -> int:
        return self.moves.shape[1]

    def select(self, attacks: Ints) -> "AttackBatch":
        """Return a copy of the attacks at these indices."""
        return AttackBatch(
            self.faulty[attacks],
            self.inputs[attacks],
            self.moves[attacks],
            self.plays_split[attacks],
        )


@dataclass
class BatchHistory:
    """What happened when a batch was played. Index t means "after t rounds"."""

    states: Floats
    """[attack, t, node]: the state, rescaled so that the honest ones span [0, 1]."""
    log_spread: Floats
    """[attack, t]: the logarithm of the honest states' spread, without that rescaling."""
    sorted_keys: list[list[SortedKeys]]
    """For each round and each group of nodes, the order of what they heard. `improve` needs it."""


class _DegreeGroup:
    """Nodes of about the same in-degree, whose in-neighbours fit one matrix with little padding.

    `BatchSimulator` divides the nodes into such groups, and updates a whole group at once.
    """

    def __init__(self, graph: Graph, nodes: Ints, dropped: int) -> None:
        """`dropped` is how many of its in-neighbours' values each node leaves out of its mean."""
        self.nodes = nodes
        in_degrees = graph.in_degrees[nodes]
        columns = np.arange(max(1, int(in_degrees.max())))
        is_edge = columns < in_degrees[:, None]
        self.senders = np.full(is_edge.shape, len(graph.nodes))
        """[node of the group, column]: its in-neighbours, padded with n."""
        self.senders[is_edge] = graph.senders[(graph.starts[nodes, None] + columns)[is_edge]]

        kept_counts = in_degrees - dropped
        self.weight = 1 / (kept_counts + 1)
        """[node of the group]: the weight of each value in its mean."""
        kept_columns = np.arange(int(kept_counts.max()))
        self.is_kept = (kept_columns < kept_counts[:, None]).astype(np.int64)
        """[node of the group, kept value]: 1, or 0 where the node keeps fewer than others do."""
        self._lowest_cells = np.arange(len(nodes))[:, None] * len(columns) + kept_columns

    def lowest_cells(self, attack_count: int) -> Ints:
        """Return [attack, node of the group, kept value]: indices into the flattened sorted keys.

        The indices point to each node's lowest values. After adding the number of low values that
        the node drops, they point to the values that it keeps.
        """
        return np.arange(attack_count)[:, None, None] * self.senders.size + self._lowest_cells


class _Trimming(NamedTuple):
    """Says which values the nodes of one group keep, in the attacks of one batch."""

    group: _DegreeGroup
    lowest_cells: Ints
    """What `group.lowest_cells` returns for this batch."""
    dropped_if_told_high: int
    """How many of its lowest honest values a node drops if the lies are high."""
    dropped_if_told_low: Ints
    """[attack, node of the group]: the same if the lies are low, and so are dropped first."""

    def kept_cells(self, moves: Bools, t: int) -> Ints:
        """Return where the values kept in round t are, in the flattened sorted keys."""
        told_high = moves[:, t, self.group.nodes]
        dropped = np.where(told_high, self.dropped_if_told_high, self.dropped_if_told_low)
        return self.lowest_cells + dropped[..., None]


class BatchSimulator:
    """Plays and improves batches of attacks on one graph.

    Call `play` on a batch, and then `improve` with the history that `play` returned.

    A node drops f + `ignorable` values. `ignorable` is f, or 2f in asynchronous rounds, where the
    adversary also delays the f values that would help it least, so that they come too late.
    """

    def __init__(self, graph: Graph, f: int, ignorable: int) -> None:
        self._n = len(graph.nodes)
        self._f = f
        self._ignorable = ignorable
        self._groups = [_DegreeGroup(graph, nodes, f + ignorable) for nodes in _by_degree(graph)]
        self.round_work = sum(group.senders.size for group in self._groups) + 4 * self._n
        """The estimated time of one round of one attack, in units of about 10 ns."""

    def play(self, batch: AttackBatch, will_improve: bool = True) -> BatchHistory:
        """Play every attack. Without `will_improve`, the history leaves out `sorted_keys`."""
        attack_count, rounds, n = len(batch), batch.rounds, self._n
        all_states = np.empty((attack_count, rounds + 1, n))
        shrink_factors = np.empty((attack_count, rounds + 1))
        all_sorted_keys: list[list[SortedKeys]] = []

        # A liar's state is a copy of the first honest node's, so that it never widens the spread.
        first_honest = batch.faulty.argmin(axis=1)[:, None]
        state_source = np.where(batch.faulty, first_honest, np.arange(n))
        state_source += np.arange(attack_count)[:, None] * n  # Indices into the flattened states.
        node_bits = np.where(batch.faulty, LAST_KEY, np.arange(n))
        keys = np.full((attack_count, n + 1), LAST_KEY)  # Column n is for the padding.
        trimmings = self._trimmings(batch.faulty)
        splitting = np.flatnonzero(batch.plays_split)

        states = batch.inputs
        for t in range(rounds + 1):
            states = states.take(state_source)
            states -= states.min(axis=1, keepdims=True)
            spread = np.maximum(states.max(axis=1), 1 / STATE_SCALE)
            states /= spread[:, None]
            all_states[:, t], shrink_factors[:, t] = states, spread
            if t == rounds:
                break

            if len(splitting):
                batch.moves[splitting, t] = states[splitting] >= 0.5
            keys[:, :n] = (states * STATE_SCALE).astype(np.int64) << NODE_BITS | node_bits
            all_sorted_keys.append([])
            for trimming in trimmings:
                group = trimming.group
                heard = keys.take(group.senders, axis=1)  # [attack, node of the group, column]
                heard.sort()
                kept = heard.take(trimming.kept_cells(batch.moves, t)) >> NODE_BITS
                kept_sum = np.einsum("aik,ik->ai", kept, group.is_kept) / STATE_SCALE
                states[:, group.nodes] = (states[:, group.nodes] + kept_sum) * group.weight
                if will_improve:
                    all_sorted_keys[-1].append(heard.astype(np.int32))
        batch.plays_split[:] = False
        return BatchHistory(all_states, np.log(shrink_factors).cumsum(axis=1), all_sorted_keys)

    def improve(
        self, batch: AttackBatch, history: BatchHistory, attacks: Ints, vary_inputs: bool
    ) -> AttackBatch:
        """Return the attacks at these indices, with the moves that their gradients ask for.

        With `vary_inputs`, the inputs follow the gradient too. `history` is from playing `batch`.
        """
        improved, states = batch.select(attacks), history.states[attacks]
        attack_count = len(attacks)
        trimmings = self._trimmings(improved.faulty)
        row_starts = np.arange(attack_count)[:, None, None] * self._n

        # The gradient is [attack, node]. The final spread is the highest state minus the lowest.
        gradient = np.zeros((attack_count, self._n))
        for extreme_state, sign in ((1, +1), (0, -1)):
            is_extreme = (states[:, -1] == extreme_state) & ~improved.faulty
            gradient[np.arange(attack_count), is_extreme.argmax(axis=1)] += sign

        for t in reversed(range(len(history.sorted_keys))):
            # A node that has no effect on the final spread is pushed away from the middle.
            improved.moves[:, t] = np.where(gradient == 0, states[:, t] >= 0.5, gradient > 0)

            # Each node passes its gradient back, in equal shares, to the values that it averages.
            earlier = np.zeros((attack_count, self._n))
            for trimming, sorted_keys in zip(trimmings, history.sorted_keys[t], strict=True):
                group = trimming.group
                kept_cells = trimming.kept_cells(improved.moves, t)
                kept_senders = sorted_keys[attacks].take(kept_cells) & NODE_MASK
                share = gradient[:, group.nodes] * group.weight
                earlier[:, group.nodes] += share
                shares = (share[..., None] * group.is_kept).ravel()
                # Add up the shares that each sender gets, in the flattened [attack, node].
                passed = np.bincount((kept_senders + row_starts).ravel(), shares, earlier.size)
                earlier += passed.reshape(earlier.shape)
            gradient = _balanced(earlier)

        if vary_inputs:
            improved.inputs = np.where(gradient == 0, improved.inputs, gradient > 0)
        return improved

    def _trimmings(self, faulty: Bools) -> list[_Trimming]:
        """Return each group's trimming, for attacks with these liars."""
        attack_count = len(faulty)
        padded_faulty = np.column_stack([faulty, np.zeros(attack_count, np.bool_)])
        return [
            _Trimming(
                group,
                group.lowest_cells(attack_count),
                dropped_if_told_high=self._ignorable,
                dropped_if_told_low=self._f - padded_faulty.take(group.senders, axis=1).sum(axis=2),
            )
            for group in self._groups
        ]


def _by_degree(graph: Graph) -> list[Ints]:
    """Divide the nodes into groups, so that padding at most about doubles the work."""
    n, in_degrees = len(graph.nodes), graph.in_degrees
    if n * in_degrees.max() <= 2 * graph.edge_count + PADDING_ALLOWANCE:
        return [np.arange(n)]
    bit_lengths = np.frexp(in_degrees)[1]  # In a group, in-degrees differ by less than a factor 2.
    return [np.flatnonzero(bit_lengths == length) for length in np.unique(bit_lengths)]


def _balanced(gradient: Floats) -> Floats:
    """Scale each row's positive entries to a sum of 1, and its negative entries to a sum of −1.

    The spread depends only on differences, so a row's exact sum is 0. This keeps rounding errors in
    that sum from growing round by round.
    """
    positive, negative = gradient.clip(min=0), -gradient.clip(max=0)
    balanced = positive / positive.sum(axis=1, keepdims=True).clip(min=TINY)
    balanced -= negative / negative.sum(axis=1, keepdims=True).clip(min=TINY)
    return balanced

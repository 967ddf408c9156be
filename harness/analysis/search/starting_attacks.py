"""Draws the attacks from which `hill_climbing` starts.

The search looks for *slow* attacks, which delay agreement for many rounds. Each run of hill
climbing makes one `StartingAttacks`, and calls `draw` once for its first batch.

An attack consists of the *liars* (the faulty nodes), the inputs, and the *moves*, which say for
each round who is told a high value and who a low one. There are two sorts of starting attack:

- A *fresh* attack is random. Its inputs are 1 on a *cluster*, a set of nodes that mostly hear each
  other, and 0 elsewhere.
- A *variant* is one of the slowest attacks so far, its *parent*, with one random change.

An attack of either sort may use the built-in strategy `split` instead of listed moves. Its liars
then push each node away from the middle of the honest range. A *hint* is a set of liars that the
caller thinks is promising.

A node is given as its index in `Graph.nodes`. Comments give an array's axes in brackets. The order
of the random draws decides which attack a seed finds, so it must not change.
"""

from collections.abc import Sequence

import numpy as np

from ..array_types import Bools, Floats, Ints
from .attack_script import AttackScript
from .batch_simulator import AttackBatch
from .search_space import SearchSpace

FRESH_SHARE = 0.5
"""The part of a batch that is fresh, if it has both sorts."""

# Each fresh attack draws a number in [0, 1) that decides its moves. Below the first limit, it
# plays the behaviour `split`. Above the second, its moves are random. Between them, each node is
# always pushed towards its own input.
SPLIT_BELOW = 0.4
RANDOM_MOVES_ABOVE = 0.7

FLIP_PROBABILITIES = (0.5, 0.2, 0.05)
"""In random moves, the chance that a node's move changes in a round. An attack uses one of them."""
ATTACKS_PER_HINT = 3
"""One in this many fresh attacks takes its liars from a hint."""
MAX_SMOOTHING_STEPS = 16
MAX_CLUSTER_SHARE = 0.6
"""A cluster has at most about this part of the nodes."""

# A variant draws a number from 1 to 5, which selects its change: 1 or 2 replaces a liar, 3 changes
# some inputs, 4 shifts the moves in time, and 5 makes some moves random. If the search space fixes
# the liars, 1 and 2 change the inputs instead. If it fixes the inputs, a change of inputs is
# replaced by random moves.
CHANGES = 5
LAST_LIAR_CHANGE = 2
INPUT_CHANGE = 3
SHIFT_CHANGE = 4

MAX_INPUTS_CHANGED = 4
RANDOM_MOVES_FOR_VARIANTS = 8
"""The variants of a batch share this many sets of random moves."""
VARIANT_SPLIT_PROBABILITY = 0.2
"""The chance that a variant plays the behaviour `split`, in place of its parent's moves."""
NEARBY_LIAR_PROBABILITY = 0.7
"""The chance that a new liar is picked near one of the others, and not just anywhere."""


class StartingAttacks:
    """Draws batches of attacks on the search space's graph, each with moves for `rounds` rounds.

    `space` gives the graph and f. It may also hold the liars and inputs of the user's experiment,
    and say that every attack must keep them.
    """

    def __init__(self, space: SearchSpace, rng: np.random.Generator, rounds: int) -> None:
        self._space = space
        self._rng = rng
        self._rounds = rounds
        self._graph = space.question.graph
        self._n = len(self._graph.nodes)

    def draw(
        self,
        count: int,
        parents: Sequence[AttackScript],
        hints: Sequence[tuple[int, ...]],
        include_fresh: bool,
    ) -> AttackBatch:
        """Return `count` attacks. `hints` are faulty sets that fresh attacks should try.

        An `AttackScript` is one attack, and an `AttackBatch` holds many attacks in arrays.

        Without parents, all attacks are fresh. With parents, `include_fresh` says whether some are.
        """
        space = self._space
        batch = self._fresh_attacks(count, hints)
        if parents:
            fresh_count = int(count * FRESH_SHARE) if include_fresh else 0
            self._overwrite_with_variants(batch, fresh_count, parents)
        elif space.inputs is not None:
            # The first attack is the user's own experiment, with liars that play `split`.
            batch.faulty[0] = self._as_flags(np.array([space.faulty], np.intp))[0]
            batch.inputs[0] = space.inputs
            batch.plays_split[0] = True
        return batch

    def _fresh_attacks(self, count: int, hints: Sequence[tuple[int, ...]]) -> AttackBatch:
        space, rng = self._space, self._rng
        if space.keeps_inputs:
            assert space.inputs is not None
            inputs = np.tile(space.inputs, (count, 1))
        else:
            inputs = self._cluster_inputs(count)

        moves = np.repeat(inputs[:, None] >= 0.5, self._rounds, axis=1)
        kind_of_moves = rng.random(count)
        with_random_moves = np.flatnonzero(kind_of_moves > RANDOM_MOVES_ABOVE)
        moves[with_random_moves] = self._random_moves(len(with_random_moves))

        liars = self._fresh_liars(count)
        if hints:
            for attack in range(0, count, ATTACKS_PER_HINT):
                liars[attack] = hints[int(rng.integers(len(hints)))]
        return AttackBatch(self._as_flags(liars), inputs, moves, kind_of_moves < SPLIT_BELOW)

    def _overwrite_with_variants(
        self, batch: AttackBatch, first: int, parents: Sequence[AttackScript]
    ) -> None:
        """Replace the attacks from index `first` on. The one at `first` copies `parents[0]`."""
        space, rng, rounds = self._space, self._rng, self._rounds
        # A variant may skip some of its parent's moves, so it needs more rounds of them.
        parents_moves = [parent.moves_for(2 * rounds + 2) for parent in parents]
        random_moves = self._random_moves(min(len(batch), RANDOM_MOVES_FOR_VARIANTS))

        for attack in range(first, len(batch)):
            is_exact_copy = attack == first
            parent = 0 if is_exact_copy else int(rng.integers(len(parents)))
            liars = list(parents[parent].faulty)
            inputs = parents[parent].inputs.copy()
            moves = parents_moves[parent][:rounds].copy()

            change = rng.integers(CHANGES) + 1
            # A change of the moves affects a stretch of rounds, of up to a quarter of them all.
            start = rng.integers(rounds)
            length = 1 + rng.integers(max(2, rounds // 4))
            if is_exact_copy:
                pass
            elif change <= LAST_LIAR_CHANGE and liars and not space.keeps_faulty:
                self._replace_a_liar(liars)
            elif change <= INPUT_CHANGE and not space.keeps_inputs:
                self._change_some_inputs(inputs, moves)
            elif change == SHIFT_CHANGE:  # Repeat the stretch before `start`, or skip the next.
                resume_at = abs(start + length * rng.choice([-1, 1]))
                moves[start:] = parents_moves[parent][resume_at : resume_at + rounds - start]
            else:
                stretch = slice(start, start + length)
                moves[stretch] = random_moves[attack % len(random_moves), stretch]

            batch.faulty[attack] = False
            batch.faulty[attack, liars] = True
            batch.inputs[attack] = inputs
            batch.moves[attack] = moves
            batch.plays_split[attack] = (
                not is_exact_copy and rng.random() < VARIANT_SPLIT_PROBABILITY
            )

    def _cluster_inputs(self, count: int) -> Floats:
        """Return [attack, node]: 1 on a set of nodes that mostly hear each other, and 0 elsewhere.

        Each node gets a random *heat*, which is averaged with its in-neighbours' for a few steps.
        The hottest nodes are the cluster.
        """
        graph, rng, n = self._graph, self._rng, self._n
        heat = rng.random((count, n))
        # In every second attack, one very hot node makes the cluster form around it.
        heat[np.arange(0, count, 2), rng.integers(n, size=(count + 1) // 2)] = n

        smoothing_steps = rng.integers(MAX_SMOOTHING_STEPS, size=count)
        flat_receivers = (np.arange(count)[:, None] * n + graph.receivers).ravel()
        for step in range(smoothing_steps.max()):
            heat_sent = heat.take(graph.senders, axis=1).ravel()
            heat_heard = np.bincount(flat_receivers, heat_sent, heat.size).reshape(heat.shape)
            smoothed = (heat + heat_heard) / (graph.in_degrees + 1)
            heat = np.where((step < smoothing_steps)[:, None], smoothed, heat)

        cluster_sizes = 1 + ((n - 1) * MAX_CLUSTER_SHARE * rng.random(count)).astype(np.intp)
        # Go by rank and not by a threshold, because on a dense graph all heats can be equal.
        rank = heat.argsort(kind="stable").argsort()
        return (rank >= n - cluster_sizes[:, None]).astype(np.float64)

    def _random_moves(self, count: int) -> Bools:
        """Return [attack, round, node]: moves that change at random, often or seldom."""
        rng = self._rng
        flip_probability = rng.choice(FLIP_PROBABILITIES, (count, 1, 1))
        flips = rng.random((count, self._rounds, self._n), np.float32) < flip_probability
        flips[:, 0] = rng.random((count, self._n)) < 0.5
        return np.logical_xor.accumulate(flips, axis=1)

    def _fresh_liars(self, count: int) -> Ints:
        """Return [attack, liar]: the faulty nodes.

        In half of the attacks they are picked near one random node, the *victim*, because two lies
        to one node do more harm than one lie each to two nodes.
        """
        space, rng = self._space, self._rng
        if space.keeps_faulty:
            return np.tile(np.array(space.faulty, np.intp), (count, 1))
        lots = rng.random((count, self._n))  # The f nodes with the lowest lots are the liars.
        victims = rng.integers(self._n, size=count)[: count // 2]
        for _ in range(space.question.f):  # Move nodes near each victim to the front of the draw.
            lots[np.arange(len(victims)), self._self_or_in_neighbor(victims)] -= 1
        return lots.argsort(kind="stable")[:, : space.question.f]

    def _replace_a_liar(self, liars: list[int]) -> None:
        """Replace one of the liars in the list, often by a node near another liar."""
        rng, reverse = self._rng, self._graph.reverse
        new_liar = int(rng.integers(self._n))
        accomplice = liars[rng.integers(len(liars))]
        # The victims are the accomplice's out-neighbours.
        victims = reverse.senders[reverse.starts[accomplice] : reverse.starts[accomplice + 1]]
        if len(victims) and rng.random() < NEARBY_LIAR_PROBABILITY:
            new_liar = int(self._self_or_in_neighbor(rng.choice(victims, size=1))[0])
        if new_liar not in liars:
            liars[rng.integers(len(liars))] = new_liar

    def _change_some_inputs(self, inputs: Floats, moves: Bools) -> None:
        """Set the inputs of a few nearby nodes all to 0 or all to 1, and push them that way."""
        rng = self._rng
        center = rng.integers(self._n, size=1)
        nodes = self._self_or_in_neighbor(center.repeat(rng.integers(1, MAX_INPUTS_CHANGED + 1)))
        inputs[nodes] = rng.integers(2)
        moves[:, nodes] = inputs[nodes] > 0

    def _self_or_in_neighbor(self, nodes: Ints) -> Ints:
        """Pick at random, for each of the nodes, either itself or one of its in-neighbours."""
        graph = self._graph
        pick = self._rng.integers(graph.in_degrees[nodes] + 1)  # 0 is the node itself.
        in_neighbors = graph.senders[(graph.starts[nodes] + pick - 1).clip(min=0)]
        return np.where(pick == 0, nodes, in_neighbors)

    def _as_flags(self, liars: Ints) -> Bools:
        """Take the liars as [attack, liar], and return [attack, node]: whether it is a liar."""
        faulty = np.zeros((len(liars), self._n), np.bool_)
        faulty[np.arange(len(liars))[:, None], liars] = True
        return faulty

"""Where climbs begin: fresh attacks of several kinds, and variations on the best so far."""

from collections.abc import Sequence

import numpy as np

from .arena import Batch, Flags, Floats, Whole
from .plan import Game, Plan

FRESH_SHARE = 0.5
MAX_SMOOTHING = 16


class Starts:
    def __init__(self, game: Game, chance: np.random.Generator, rounds: int) -> None:
        self._game, self._chance, self._rounds = game, chance, rounds
        self._graph, self._n = game.q.graph, len(game.q.graph.nodes)

    def batch(
        self, count: int, parents: Sequence[Plan], hints: Sequence[tuple[int, ...]], fresh: bool
    ) -> Batch:
        """`hints` are faulty sets worth a try. Without `fresh`, all descend from the parents."""
        game, chance = self._game, self._chance
        inputs = self._clusters(count) if not game.keeps_inputs else self._own_inputs(count)
        moves = np.repeat(inputs[:, None] >= 0.5, self._rounds, 1)
        kind = chance.random(count)
        noisy = np.flatnonzero(kind > 0.7)
        moves[noisy] = self._noise(len(noisy))
        liars = self._liars(count)
        for at in range(0, count, 3) if hints else ():
            liars[at] = hints[int(chance.integers(len(hints)))]
        batch = Batch(self._marked(liars), inputs, moves, kind < 0.4)
        if parents:
            self._descend(batch, int(count * FRESH_SHARE) * fresh, parents)
        elif game.inputs is not None:  # The user's own experiment, under `split`.
            batch.faulty[0] = self._marked(np.array([game.faulty], np.intp))[0]
            batch.inputs[0], batch.improvises[0] = game.inputs, True
        return batch

    def _descend(self, batch: Batch, first: int, parents: Sequence[Plan]) -> None:
        """The first descendant is the first parent itself."""
        game, chance, rounds = self._game, self._chance, self._rounds
        unrolled = [parent.unrolled(2 * rounds + 2) for parent in parents]
        noise = self._noise(min(len(batch), 8))
        for at in range(first, len(batch)):
            which = 0 if at == first else int(chance.integers(len(parents)))
            liars, inputs = list(parents[which].faulty), parents[which].inputs.copy()
            moves, change = unrolled[which][:rounds].copy(), chance.integers(5) + 1
            t, length = chance.integers(rounds), 1 + chance.integers(max(2, rounds // 4))
            if at == first:
                change = 0
            elif change <= 2 and liars and not game.keeps_faulty:
                self._move_a_liar(liars)
            elif change <= 3 and not game.keeps_inputs:
                flipped = self._near(chance.integers(self._n, size=1).repeat(chance.integers(1, 5)))
                inputs[flipped] = chance.integers(2)
                moves[:, flipped] = inputs[flipped] > 0
            elif change == 4:
                moves[t:] = unrolled[which][abs(t + length * chance.choice([-1, 1])) :][
                    : rounds - t
                ]
            else:
                moves[t : t + length] = noise[at % len(noise), t : t + length]
            batch.faulty[at] = False
            batch.faulty[at, liars], batch.inputs[at], batch.moves[at] = True, inputs, moves
            batch.improvises[at] = change > 0 and chance.random() < 0.2

    def _own_inputs(self, count: int) -> Floats:
        assert self._game.inputs is not None
        return np.tile(self._game.inputs, (count, 1))

    def _clusters(self, count: int) -> Floats:
        """1 on a set of nodes that mostly hear each other: the top of some smoothed noise."""
        graph, chance, n = self._graph, self._chance, self._n
        heat = chance.random((count, n))
        heat[np.arange(0, count, 2), chance.integers(n, size=(count + 1) // 2)] = n
        steps = chance.integers(MAX_SMOOTHING, size=count)
        receivers = (np.arange(count)[:, None] * n + graph.receivers).ravel()
        for step in range(steps.max()):
            heard = np.bincount(receivers, heat.take(graph.senders, 1).ravel(), heat.size)
            smoothed = (heat + heard.reshape(heat.shape)) / (graph.in_degrees + 1)
            heat = np.where((step < steps)[:, None], smoothed, heat)
        size = 1 + ((n - 1) * 0.6 * chance.random(count)).astype(np.intp)
        rank = heat.argsort(kind="stable").argsort()  # On a dense graph all heats can be equal.
        return (rank >= n - size[:, None]).astype(np.float64)

    def _noise(self, count: int) -> Flags:
        """Moves that change at random, some often and some seldom."""
        chance = self._chance
        often = chance.choice([0.5, 0.2, 0.05], (count, 1, 1))
        flips = chance.random((count, self._rounds, self._n), np.float32) < often
        flips[:, 0] = chance.random((count, self._n)) < 0.5
        return np.logical_xor.accumulate(flips, 1)

    def _liars(self, count: int) -> Whole:
        """Often some that share receivers, since two lies to one node do more than two to two."""
        game, chance = self._game, self._chance
        if game.keeps_faulty:
            return np.tile(np.array(game.faulty, np.intp), (count, 1))
        rank = chance.random((count, self._n))
        receivers = chance.integers(self._n, size=count)
        for _ in range(game.q.f):
            rank[np.arange(count // 2), self._near(receivers[: count // 2])] -= 1
        return rank.argsort(kind="stable")[:, : game.q.f]

    def _move_a_liar(self, liars: list[int]) -> None:
        chance, outward = self._chance, self._graph.reverse
        new, other = int(chance.integers(self._n)), liars[chance.integers(len(liars))]
        told = outward.senders[outward.starts[other] : outward.starts[other + 1]]
        if len(told) and chance.random() < 0.7:
            new = int(self._near(chance.choice(told, 1))[0])
        if new not in liars:
            liars[chance.integers(len(liars))] = new

    def _near(self, nodes: Whole) -> Whole:
        """For each, itself or one of its in-neighbours."""
        graph = self._graph
        pick = self._chance.integers(graph.in_degrees[nodes] + 1)
        heard = graph.senders[(graph.starts[nodes] + pick - 1).clip(min=0)]
        return np.where(pick == 0, nodes, heard)

    def _marked(self, liars: Whole) -> Flags:
        faulty = np.zeros((len(liars), self._n), np.bool_)
        faulty[np.arange(len(liars))[:, None], liars] = True
        return faulty

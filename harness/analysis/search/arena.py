"""Many attacks at once, played forward and then improved backward.

A move tells each node either a very high value or a very low one. With the order of the states held
fixed, a round is a matrix, so the last spread has a gradient in every earlier state. Its sign says
which way to push. States are scaled to [0, 1] after each round and sorted as whole numbers, with
ties going by node, so that a seed finds the same attack on any machine.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...model.graph import Graph

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Whole = NDArray[np.intp]

NODE_BITS = 21
ONE = 2.0**40
"""A state of 1, as a whole number."""
LAST = 2**41 << NODE_BITS
"""Sorts after every state."""


@dataclass
class Batch:
    """The first axis counts the attacks, and the last the nodes."""

    faulty: Flags
    inputs: Floats
    moves: Flags
    """By round: whether the node is told a high value."""
    improvises: Flags
    """Whether to play `split` instead. `play` then writes down the moves."""

    def __len__(self) -> int:
        return len(self.faulty)

    @property
    def rounds(self) -> int:
        return self.moves.shape[1]

    def pick(self, which: Whole) -> Self:
        return type(self)(*(getattr(self, key.name)[which] for key in fields(self)))


@dataclass
class Played:
    states: Floats
    """By attack, round from 0 and node, scaled."""
    log_spread: Floats
    """By attack and round."""
    ranked: list[list[NDArray[np.int32]]]
    """By round and group: each node's honest in-neighbours, from the lowest to the highest."""


class _Group:
    """Nodes of about the same in-degree, whose in-neighbours make one padded matrix."""

    def __init__(self, graph: Graph, nodes: Whole, dropped: int) -> None:
        degrees = graph.in_degrees[nodes]
        rank = np.arange(max(1, int(degrees.max())))
        real = rank < degrees[:, None]
        self.nodes = nodes
        self.senders = np.full(real.shape, len(graph.nodes))
        self.senders[real] = graph.senders[(graph.starts[nodes, None] + rank)[real]]
        self.weight = 1 / (degrees - dropped + 1)
        kept = np.arange(int(degrees.max()) - dropped)
        self.kept = (kept < (degrees - dropped)[:, None]).astype(np.int64)
        self._kept_at = np.arange(len(nodes))[:, None] * len(rank) + kept

    def places(self, count: int) -> Whole:
        """Where, in `count` matrices laid flat, the values kept are if none is dropped below."""
        return np.arange(count)[:, None, None] * self.senders.size + self._kept_at


class Arena:
    def __init__(self, graph: Graph, f: int, ignorable: int) -> None:
        self.n, self._f, self._ignorable = len(graph.nodes), f, ignorable
        degrees = graph.in_degrees
        even = self.n * degrees.max() <= 2 * graph.edge_count + 1000
        sizes = np.frexp(degrees)[1] * (not even)
        nodes = (np.flatnonzero(sizes == size) for size in np.unique(sizes))
        self._groups = [_Group(graph, some, f + ignorable) for some in nodes]
        self.size = sum(group.senders.size for group in self._groups) + 4 * self.n
        """About the work of one round of one attack."""

    def play(self, batch: Batch, to_improve: bool = True) -> Played:
        count, rounds, n, faulty = len(batch), batch.rounds, self.n, batch.faulty
        states, shrink = np.empty((count, rounds + 1, n)), np.empty((count, rounds + 1))
        # A liar copies some honest node, so that it is never the highest or the lowest.
        copied = np.where(faulty, faulty.argmin(1)[:, None], np.arange(n))
        copied += np.arange(count)[:, None] * n
        tags = np.where(faulty, LAST, np.arange(n))
        keys, ranked = np.full((count, n + 1), LAST), list[list[NDArray[np.int32]]]()
        windows, improvising = self._windows(faulty), np.flatnonzero(batch.improvises)
        now = batch.inputs
        for t in range(rounds + 1):
            now = now.take(copied)
            now -= now.min(1, keepdims=True)
            shrink[:, t] = spread = np.maximum(now.max(1), 1 / ONE)
            now /= spread[:, None]
            states[:, t] = now
            if t == rounds:
                break
            if len(improvising):
                batch.moves[improvising, t] = now[improvising] >= 0.5
            keys[:, :n] = (now * ONE).astype(np.int64) << NODE_BITS | tags
            ranked.append([])
            for group, (places, low) in zip(self._groups, windows, strict=True):
                heard = keys.take(group.senders, 1)
                heard.sort()
                first = np.where(batch.moves[:, t, group.nodes], self._ignorable, low)
                kept = heard.take(places + first[..., None]) >> NODE_BITS
                total = np.einsum("aik,ik->ai", kept, group.kept) / ONE
                now[:, group.nodes] = (now[:, group.nodes] + total) * group.weight
                if to_improve:
                    ranked[-1].append(heard.astype(np.int32))
        batch.improvises[:] = False
        return Played(states, np.log(shrink).cumsum(1), ranked)

    def improve(self, batch: Batch, played: Played, which: Whole, inputs_too: bool) -> Batch:
        """These of the attacks, each with the moves that the gradient of its last spread asks."""
        better, states, count = batch.pick(which), played.states[which], len(which)
        pull = np.zeros((count, self.n))
        for end, sign in ((states[:, -1] == 1, 1), (states[:, -1] == 0, -1)):
            pull[np.arange(count), (end & ~better.faulty).argmax(1)] += sign
        windows, rows = self._windows(better.faulty), np.arange(count)[:, None, None] * self.n
        for t in reversed(range(len(played.ranked))):
            better.moves[:, t] = np.where(pull == 0, states[:, t] >= 0.5, pull > 0)
            before = np.zeros((count, self.n))
            for group, (places, low), ranked in zip(
                self._groups, windows, played.ranked[t], strict=True
            ):
                first = np.where(better.moves[:, t, group.nodes], self._ignorable, low)
                senders = ranked[which].take(places + first[..., None]) & (2**NODE_BITS - 1)
                share = pull[:, group.nodes] * group.weight
                before[:, group.nodes] += share
                shares = share[..., None] * group.kept
                passed = np.bincount((senders + rows).ravel(), shares.ravel(), before.size)
                before += passed.reshape(before.shape)
            # Only differences matter, so the pulls add up to 0. Rounding must not build on that.
            up, down = before.clip(min=0), -before.clip(max=0)
            pull = up / up.sum(1, keepdims=True).clip(min=1e-300)
            pull -= down / down.sum(1, keepdims=True).clip(min=1e-300)
        if inputs_too:
            better.inputs = np.where(pull == 0, better.inputs, pull > 0)
        return better

    def _windows(self, faulty: Flags) -> list[tuple[Whole, Whole]]:
        """For each group, `places`, and how many honest values a node drops below when told low."""
        lying = np.column_stack([faulty, np.zeros(len(faulty), np.bool_)])
        return [
            (group.places(len(faulty)), self._f - lying.take(group.senders, 1).sum(2))
            for group in self._groups
        ]

"""A case of the proof: some faulty sets, and how far they can move each node in a round.

Below, g is `Question.ignorable`. A node with d in-neighbours averages m = d − f − g + 1 values,
its own among them. At its highest it has dropped the g lowest of the d and the f highest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...model.condition import Question

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Whole = NDArray[np.intp]

UP = 1 + 2.0**-36
"""Covers the proof's own rounding: 2¹⁷ operations in a row, where a step takes a few hundred."""


@dataclass(frozen=True)
class Case:
    """Every faulty set made of `liars` and `spare` of the `suspects`. Nodes are their places."""

    liars: tuple[int, ...]
    suspects: tuple[int, ...]
    spare: int

    @classmethod
    def every(cls, q: Question, twins: list[int]) -> "Case":
        """Fewer than f liars need no case: a liar may tell the truth."""
        return cls((), tuple(sorted(range(len(twins)), key=twins.__getitem__)), q.f)

    def split(self, twins: list[int]) -> Iterator["Case"]:
        """By the first suspect that lies. Of twins, which stand together, that is the first."""
        for at, node in enumerate(self.suspects[: len(self.suspects) - self.spare + 1]):
            if at == 0 or twins[node] != twins[self.suspects[at - 1]]:
                later = self.suspects[at + 1 :] if self.spare > 1 else ()
                yield Case((*self.liars, node), later, self.spare - 1)


def hearing(q: Question) -> Flags:
    """Row i says whom node i hears."""
    hears = np.zeros((len(q.graph.nodes),) * 2, np.bool_)
    hears[q.graph.receivers, q.graph.senders] = True
    return hears


def find_twins(q: Question) -> list[int]:
    """For each node, the first with which it can trade places and leave the graph the same."""
    hears = hearing(q)
    twins = list(range(len(hears)))
    for links in (hears, hears | np.eye(len(hears), dtype=np.bool_)):
        first: dict[bytes, int] = {}
        for i in range(len(hears)):
            both_ways = links[i].tobytes() + links[:, i].tobytes()
            twins[i] = min(twins[i], first.setdefault(both_ways, i))
    return twins


class Network:
    """The nodes of a case that are not known to lie.

    A suspect that lies is followed all the same, with the state that it would have if it did not.
    """

    def __init__(self, q: Question, case: Case) -> None:
        rest = np.delete(np.arange(len(q.graph.nodes)), case.liars)
        self.n, self.f, self.g, self.spare = len(rest), q.f, q.ignorable, case.spare
        self.hears = hearing(q)[rest][:, rest]
        self.suspect = np.isin(rest, case.suspects)
        self.degree = q.graph.in_degrees[rest]
        self.heard = self.hears.sum(1)
        """How many of a node's in-neighbours are not known to lie."""
        self.averaged = self.degree - self.f - self.g + 1
        self.width = max(1, int(self.heard.max()))
        self.senders = np.sort(np.where(self.hears, np.arange(self.n), self.n))[:, : self.width]
        """Padded with n."""

    def window(self, first: Whole, length: Whole) -> Flags:
        """For each node, these ranks among the values that `ranked` gives."""
        rank = np.arange(self.width)
        return (first[:, None] <= rank) & (rank < (first + length)[:, None])

    def ranked(self, states: Floats) -> Floats:
        """For each row of states in [0, 1] and each node, what it hears, in ascending order."""
        padded = np.full((len(states), self.n + 1), 2.0)
        padded[:, :-1] = states
        heard = padded.take(self.senders, 1)
        heard.sort()
        return heard

    def mean(self, states: Floats, ranked: Floats, weights: Floats) -> Floats:
        return (states + np.einsum("sir,ir->si", ranked, weights)) / self.averaged

    def highest(self, states: Floats) -> Floats:
        """For each row of states, the highest next state of each node: hi."""
        return self.mean(states, self.ranked(states), self._kept_high)

    def highest_kept(self, states: Floats) -> Floats:
        """The same for the highest of the values that a node averages."""
        last = np.maximum(self._dropped_low + self.averaged - 2, 0)
        top = self.ranked(states)[:, np.arange(self.n), last]
        return np.maximum(states, np.where(self.averaged > 1, top, 0))

    @cached_property
    def _dropped_low(self) -> Whole:
        """An unknown liar does most if it replaces a low value by a high one."""
        return self.g + np.minimum(self.spare, (self.hears & self.suspect).sum(1))

    @cached_property
    def _kept_high(self) -> Floats:
        return self.window(self._dropped_low, self.averaged - 1).astype(np.float64)

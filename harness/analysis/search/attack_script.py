"""An attack as the search writes it down, and its translation into a config's [[faulty]] entries.

The search for the slowest attack returns `AttackScript`s. To play one in a real run, a caller
writes a config, with the `behavior_keys` for each *liar* (faulty node).

In each round, all liars tell a node the same thing: a very high value or a very low one. That
choice is the round's *move* for that node. A script lists the moves of the first rounds, and then
repeats the last few for ever, so an attack of any length is short to write down. Comments give an
array's axes in brackets.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....faults.behavior import beyond
from ....faults.scripted import spell
from ...model.graph import Graph
from ..array_types import Bools, Floats, Ints


@dataclass(frozen=True)
class AttackScript:
    """A complete attack. A node is given as its index in `Graph.nodes`."""

    faulty: tuple[int, ...]
    """The liars."""
    inputs: Floats
    """[node]: its input, on a scale on which the honest inputs lie between 0 and 1."""
    moves: Bools
    """[round, node]: whether the node is told a high value."""
    period: int
    """After the last round of `moves`, the last `period` rounds repeat for ever."""
    rounds: float
    """The search's estimate of the rounds to agreement. More is slower.

    It need not be a whole number. Its fractional part orders attacks that take equally many rounds.
    """
    slow_edges: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    """In asynchronous rounds, the edges whose values come too late, as indices into the edges."""

    def moves_for(self, rounds: int) -> Bools:
        """Return [round, node]: the moves of the first `rounds`, with the repeats written out."""
        return self.moves[looped_rounds(len(self.moves), self.period, rounds)]


def looped_rounds(length: int, period: int, rounds: int) -> Ints:
    """Return [round]: which of `length` listed rounds is played, if the last `period` repeat."""
    t = np.arange(rounds)
    return np.where(t < length, t, length - period + (t - length) % period)


def behavior_keys(
    liar: str, attack: AttackScript, graph: Graph, faulty: Collection[str], low: float, high: float
) -> dict[str, Any]:
    """Return the keys of the [[faulty]] entry that makes one liar play its part of the attack.

    The keys are for `behavior = "worst"`, and give the moves for each receiver as a short text.
    `faulty` names all the liars, and the honest inputs lie between `low` and `high`.
    """
    low_lie, high_lie = beyond(low, high)  # One value below that range, and one above it.
    moves = {
        receiver: spell(attack.moves[:, graph.place[receiver]].tolist(), attack.period)
        for receiver in graph.out_neighbors[liar]
        if receiver not in faulty
    }
    return {"low": low_lie, "high": high_lie, "moves": moves}

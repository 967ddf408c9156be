"""Divides the possible sets of liars into cases, so that the proof need not visit every set.

`proof.py` bounds the rounds to agreement for every choice of the f *liars* (the faulty nodes). It
starts with `Case.of_all_sets`, and refines a case with `Case.split`.

A *case* stands for many sets of f liars at once. Some of its liars are known, and the others are
somewhere among its *suspects*. The proof starts with the one case in which every node is a suspect,
and splits a case only when its bound on the rounds is among the highest, because the highest bound
is the result. See "Every set of liars" in docs/worst.md.

Two nodes are *interchangeable* if they can trade places and leave the graph the same. It makes no
difference which of them lies. If several faulty sets differ only by such trades, just one of those
sets gets a case. `find_representatives` finds interchangeable nodes, and both methods of `Case`
take its result.

A node is given as its index in `Graph.nodes`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.graph import Graph
from ..array_types import Bools


@dataclass(frozen=True)
class Case:
    """All faulty sets made of the known `liars` plus `unknown_liars` nodes from the `suspects`."""

    liars: tuple[int, ...]
    suspects: tuple[int, ...]
    """They are ordered so that interchangeable nodes are next to each other."""
    unknown_liars: int
    """If this is 0, the case is a single faulty set."""

    @classmethod
    def of_all_sets(cls, f: int, representatives: list[int]) -> "Case":
        """Return the case that covers all sets of f liars.

        Smaller sets need no case of their own, because a liar may tell the truth.
        """
        nodes = sorted(range(len(representatives)), key=representatives.__getitem__)
        return cls(liars=(), suspects=tuple(nodes), unknown_liars=f)

    def split(self, representatives: list[int]) -> Iterator["Case"]:
        """Yield a smaller case for each choice of the first suspect that lies."""
        # Enough suspects must come after the chosen one to supply the other unknown liars.
        choices = self.suspects[: len(self.suspects) - self.unknown_liars + 1]
        for position, node in enumerate(choices):
            if position > 0 and representatives[node] == representatives[choices[position - 1]]:
                continue  # The case of the interchangeable node before it covers this one.
            later_suspects = self.suspects[position + 1 :] if self.unknown_liars > 1 else ()
            yield Case((*self.liars, node), later_suspects, self.unknown_liars - 1)


def hearing_matrix(graph: Graph) -> Bools:
    """Return a matrix with the axes [receiver, sender]: whether the graph has that edge."""
    n = len(graph.nodes)
    hears = np.zeros((n, n), np.bool_)
    hears[graph.receivers, graph.senders] = True
    return hears


def find_representatives(graph: Graph) -> list[int]:
    """Return each node's *representative*: the first node that is interchangeable with it."""
    hears = hearing_matrix(graph)
    n = len(hears)
    representatives = list(range(n))
    # Interchangeable nodes that are not linked have equal rows and equal columns. For those that
    # are linked both ways, the same is true after adding an edge from every node to itself.
    for matrix in (hears, hears | np.eye(n, dtype=np.bool_)):
        first_with: dict[bytes, int] = {}
        for i in range(n):
            row_and_column = matrix[i].tobytes() + matrix[:, i].tobytes()
            representatives[i] = min(representatives[i], first_with.setdefault(row_and_column, i))
    return representatives

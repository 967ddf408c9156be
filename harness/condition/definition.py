"""Theorem 1 as the paper states it, in plain code. Every witness is checked against this.

The condition holds if, for every partition F, L, C, R of the nodes with |F| ≤ f and with L and R
not empty, C ∪ R ⇒ L or L ∪ C ⇒ R. A partition for which neither is true is a witness.
"""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..graphs.graph import Graph

N = TypeVar("N", bound=Hashable)


@dataclass(frozen=True)
class Witness(Generic[N]):
    F: list[N]
    L: list[N]
    C: list[N]
    R: list[N]


@dataclass(frozen=True)
class Question:
    graph: Graph
    f: int
    asynchronous: bool = False

    @property
    def ignorable(self) -> int:
        """How many in-links from a set are still too few for ⇒: f, or 2f by Section 7."""
        return 2 * self.f if self.asynchronous else self.f

    def reaches(self, a: Collection[str], b: Iterable[str]) -> bool:
        """Definition 1, A ⇒ B: some node of B has enough incoming links from A."""
        senders = set(a)
        return len(senders) > self.ignorable and any(
            len(senders.intersection(self.graph.in_neighbors[v])) > self.ignorable for v in b
        )

    def refuted_by(self, w: Witness[str]) -> bool:
        return (
            len(named := w.F + w.L + w.C + w.R) == len(self.graph.nodes)
            and set(named).issuperset(self.graph.nodes)
            and len(w.F) <= self.f
            and bool(w.L and w.R)
            and not self.reaches(w.C + w.R, w.L)
            and not self.reaches(w.L + w.C, w.R)
        )

    def partition(
        self, faulty: Iterable[str], left: Iterable[str], right: Iterable[str]
    ) -> Witness[str]:
        """These as F, L and R, and the rest as C, each in node order."""
        parts: dict[str, list[str]] = {part: [] for part in "FLCR"}
        where = dict.fromkeys(faulty, "F") | dict.fromkeys(left, "L") | dict.fromkeys(right, "R")
        for node in self.graph.nodes:
            parts[where.get(node, "C")].append(node)
        return Witness(**parts)

"""The condition, in plain code, for all four fault models. Every witness is checked against this.

Theorem 1 holds if, for every partition F, L, C, R of the nodes with |F| ≤ f and with L and R not
empty, C ∪ R ⇒ L or L ∪ C ⇒ R. A partition for which neither is true is a witness.

The other models change two things. A liar that must broadcast helps only one side, and counts
against the other as C does. And F may be bounded in each honest node's in-neighbourhood instead.
"""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Generic, Literal, TypeVar

from .graph import Graph

N = TypeVar("N", bound=Hashable)
Verdict = Literal["holds", "fails", "unknown"]


@dataclass(frozen=True)
class Witness(Generic[N]):
    F: list[N]
    L: list[N]
    C: list[N]
    R: list[N]

    def helpers(self, side: str) -> list[N]:
        """The liars that back "L" or "R"."""
        return self.F

    def opponents(self, side: str) -> list[N]:
        """All nodes that are neither on that side nor back it."""
        backing = set(self.helpers(side))
        return [
            *self.C,
            *(self.R if side == "L" else self.L),
            *(i for i in self.F if i not in backing),
        ]

    def renamed(self, name: Callable[[N], Any]) -> "Witness[Any]":
        return type(self)(*(list(map(name, getattr(self, part.name))) for part in fields(self)))


@dataclass(frozen=True)
class BroadcastWitness(Witness[N]):
    F_L: list[N]
    F_R: list[N]

    def helpers(self, side: str) -> list[N]:
        return self.F_L if side == "L" else self.F_R


@dataclass(frozen=True)
class Question:
    graph: Graph
    f: int
    asynchronous: bool = False
    broadcast: bool = False
    """Whether a liar tells all its out-neighbours the same: the malicious model."""
    local: bool = False
    """Whether f bounds the liars that each honest node hears, and not all liars."""
    trimmed: int | None = None
    """In the place of f, how many values a node ignores. Robustness varies the two apart."""

    @property
    def ignorable(self) -> int:
        """How many in-links from a set are still too few for ⇒: f, or 2f by Section 7."""
        if self.trimmed is not None:
            return self.trimmed
        return 2 * self.f if self.asynchronous else self.f

    @property
    def two_faced(self) -> int:
        """How many in-neighbours of a node can help both sides."""
        return 0 if self.broadcast else self.f

    def reaches(self, a: Collection[str], b: Iterable[str]) -> bool:
        """Definition 1, A ⇒ B: some node of B has enough incoming links from A."""
        return self._any_hears(b, a, self.ignorable)

    def allows(self, faulty: Collection[str]) -> bool:
        if len(faulty) <= self.f or not self.local:
            return len(faulty) <= self.f
        return not self._any_hears(set(self.graph.nodes).difference(faulty), faulty, self.f)

    def refuted_by(self, w: Witness[str]) -> bool:
        one_side_each = sorted(w.helpers("L") + w.helpers("R")) == sorted(w.F)
        return (
            len(named := w.F + w.L + w.C + w.R) == len(self.graph.nodes)
            and set(named).issuperset(self.graph.nodes)
            and self.allows(w.F)
            and (one_side_each or not self.broadcast)
            and bool(w.L and w.R)
            and not self.reaches(w.opponents("L"), w.L)
            and not self.reaches(w.opponents("R"), w.R)
        )

    def partition(
        self,
        faulty: Iterable[str],
        left: Iterable[str],
        right: Iterable[str],
        backing_right: Collection[str] = (),
    ) -> Witness[str]:
        """These as F, L and R, and the rest as C, each in node order."""
        parts: dict[str, list[str]] = {part: [] for part in "FLCR"}
        where = dict.fromkeys(faulty, "F") | dict.fromkeys(left, "L") | dict.fromkeys(right, "R")
        for node in self.graph.nodes:
            parts[where.get(node, "C")].append(node)
        if not self.broadcast:
            return Witness(**parts)
        parts["F_L"] = [i for i in parts["F"] if i not in backing_right]
        parts["F_R"] = [i for i in parts["F"] if i in backing_right]
        return BroadcastWitness(**parts)

    def _any_hears(self, nodes: Iterable[str], of: Collection[str], more_than: int) -> bool:
        senders = set(of)
        return len(senders) > more_than and any(
            len(senders.intersection(self.graph.in_neighbors[v])) > more_than for v in nodes
        )

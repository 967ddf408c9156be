"""Defines the condition under which a graph tolerates f faults, in each of four fault models.

The condition of the paper's Theorem 1 holds if, for every partition F, L, C, R of the nodes with
|F| ≤ f and with L and R not empty, C ∪ R ⇒ L or L ∪ C ⇒ R. A partition for which neither is true is
a *witness*: the *liars* (the faulty nodes) in F can then keep its two *sides*, L and R, apart for
ever.

A liar *helps* a side by sending it values that hold it away from the other side. The paper's liars
are *Byzantine*: they can send different values to different nodes, and so help both sides at once.
That is the first fault model. The other three make one or both of these changes:

- In the *malicious* model, a liar must broadcast one value. It can then help only one side, and
  counts against the other side as C does.
- In the *local* model, f limits the liars among each honest node's in-neighbours, and not the
  total number of liars.

This module does not search for witnesses; `analysis.condition` does. It states the definition as
plainly as it can, and every witness that a search finds is checked against it.
"""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Generic, Literal, TypeVar

from .graph import Graph

N = TypeVar("N", bound=Hashable)
"""The type of a node: its name, or the user's own object."""
Verdict = Literal["holds", "fails", "unknown"]


@dataclass(frozen=True)
class Witness(Generic[N]):
    """A partition of the nodes that refutes the condition. The parts have the paper's names."""

    F: list[N]
    L: list[N]
    C: list[N]
    R: list[N]

    def helpers(self, side: str) -> list[N]:
        """Return the liars that help the side "L" or "R". A Byzantine liar helps both."""
        return self.F

    def opponents(self, side: str) -> list[N]:
        """Return all nodes that are neither on the side "L" or "R", nor liars that help it."""
        other_side = self.R if side == "L" else self.L
        helpers = set(self.helpers(side))
        return [*self.C, *other_side, *(liar for liar in self.F if liar not in helpers)]

    def renamed(self, name: Callable[[N], Any]) -> "Witness[Any]":
        """Return a copy in which each node is replaced by `name(node)`."""
        parts = (getattr(self, part.name) for part in fields(self))
        return type(self)(*(list(map(name, nodes)) for nodes in parts))


@dataclass(frozen=True)
class BroadcastWitness(Witness[N]):
    """A witness in the malicious model. Each liar of F helps only one side."""

    F_L: list[N]
    """The liars that help L."""
    F_R: list[N]
    """The liars that help R."""

    def helpers(self, side: str) -> list[N]:
        return self.F_L if side == "L" else self.F_R


@dataclass(frozen=True)
class Question:
    """The question whether `graph` tolerates `f` liars, in the model that the other fields select.

    A caller builds one and passes it to `analysis.condition.decide`. A search that finds sets F, L
    and R makes a `Witness` of them with `partition`. `refuted_by` then checks that witness, with
    `allows` for F and `reaches` for the relation ⇒.
    """

    graph: Graph
    f: int
    asynchronous: bool = False
    """Whether a node goes on without its f slowest in-neighbours, as in the paper's Section 7."""
    broadcast: bool = False
    """Whether a liar tells all its out-neighbours the same: the malicious model."""
    local: bool = False
    """Whether f limits the liars that each honest node hears, and not their total number."""
    trimmed: int | None = None
    """Overrides `ignorable`. Measuring a graph's robustness varies that independently of f."""

    @property
    def ignorable(self) -> int:
        """How many in-neighbours a node of B may have in A while A ⇒ B is still false.

        The node can ignore that many values. The number is f, or 2f in the asynchronous model.
        """
        if self.trimmed is not None:
            return self.trimmed
        return 2 * self.f if self.asynchronous else self.f

    @property
    def two_faced(self) -> int:
        """The most in-neighbours of a node that can be liars who help both sides."""
        return 0 if self.broadcast else self.f

    def reaches(self, senders: Collection[str], receivers: Iterable[str]) -> bool:
        """Return whether `senders` ⇒ `receivers`, by the paper's Definition 1."""
        return self._any_hears_more_than(self.ignorable, senders, receivers)

    def allows(self, faulty: Collection[str]) -> bool:
        """Return whether the model allows all these nodes to be liars at once."""
        if len(faulty) <= self.f:
            return True
        if not self.local:
            return False
        honest = set(self.graph.nodes).difference(faulty)
        return not self._any_hears_more_than(self.f, faulty, honest)

    def refuted_by(self, witness: Witness[str]) -> bool:
        """Return whether this really is a witness, so that the condition fails."""
        nodes = self.graph.nodes
        members = witness.F + witness.L + witness.C + witness.R
        is_partition = len(members) == len(nodes) and set(members).issuperset(nodes)
        if not (is_partition and witness.L and witness.R and self.allows(witness.F)):
            return False
        if self.broadcast:
            helpers = witness.helpers("L") + witness.helpers("R")
            if sorted(helpers) != sorted(witness.F):  # Each liar must help exactly one side.
                return False
        return not (
            self.reaches(witness.opponents("L"), witness.L)
            or self.reaches(witness.opponents("R"), witness.R)
        )

    def partition(
        self,
        faulty: Iterable[str],
        left: Iterable[str],
        right: Iterable[str],
        helping_right: Collection[str] = (),
    ) -> Witness[str]:
        """Build the partition with these nodes as F, L and R, and the rest as C. It is not checked.

        Each part is in the order of the graph's nodes. In the malicious model, the liars that are
        in `helping_right` help R, and the others help L.
        """
        part_of = dict.fromkeys(faulty, "F") | dict.fromkeys(left, "L") | dict.fromkeys(right, "R")
        parts: dict[str, list[str]] = {part: [] for part in "FLCR"}
        for node in self.graph.nodes:
            parts[part_of.get(node, "C")].append(node)
        if not self.broadcast:
            return Witness(**parts)
        parts["F_L"] = [liar for liar in parts["F"] if liar not in helping_right]
        parts["F_R"] = [liar for liar in parts["F"] if liar in helping_right]
        return BroadcastWitness(**parts)

    def _any_hears_more_than(
        self, limit: int, senders: Collection[str], receivers: Iterable[str]
    ) -> bool:
        """Return whether some receiver has more than `limit` in-neighbours among the senders."""
        sender_set = set(senders)
        if len(sender_set) <= limit:
            return False
        in_neighbors = self.graph.in_neighbors
        return any(len(sender_set.intersection(in_neighbors[node])) > limit for node in receivers)

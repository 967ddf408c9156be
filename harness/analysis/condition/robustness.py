"""The largest r for which a graph is r-robust, and the largest s for which it is (r, s)-robust.

Call a node of a set *reached* if it has at least r in-neighbours outside the set. Two disjoint
sets refute (r, s)-robustness if each has a node that is not reached, and fewer than s are reached
in all. That is a witness for s − 1 liars that broadcast, against nodes that ignore r − 1 values:
the liars are the nodes that are reached.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ...model.condition import Question
from ...model.graph import Graph
from . import dense, sat, shortcuts
from .budget import Budget, Undecided

N = TypeVar("N", bound=Hashable)
Pair = tuple[list[str], list[str]]

GLANCE_WORK = 150_000


@dataclass(frozen=True)
class Bounds(Generic[N]):
    least: int
    most: int
    sets: tuple[list[N], list[N]] | None
    """The pair that shows that it is no more than `most`. None where that is n."""

    @property
    def value(self) -> int | None:
        return self.most if self.least == self.most else None

    def renamed(self, name: Callable[[N], Any]) -> "Bounds[Any]":
        sets = self.sets and (list(map(name, self.sets[0])), list(map(name, self.sets[1])))
        return Bounds(self.least, self.most, sets)


@dataclass(frozen=True)
class Robustness(Generic[N]):
    r_bounds: Bounds[N]
    s_bounds: Bounds[N] | None
    """None until r is known."""

    @property
    def r(self) -> int | None:
        return self.r_bounds.value

    @property
    def s(self) -> int | None:
        return self.s_bounds and self.s_bounds.value


def robustness(graph: Graph, budget: Budget) -> tuple[Robustness[str], str | None]:
    """Also why the bounds did not meet, if they did not."""
    of_r, why = largest_r(graph, budget)
    if of_r.value is None:
        return Robustness(of_r, None), why
    of_s, why = largest_s(graph, of_r.value, budget)
    return Robustness(of_r, of_s), why


def largest_r(graph: Graph, budget: Budget) -> tuple[Bounds[str], str | None]:
    def most(pair: Pair) -> int:
        return max(_outside(graph, pair))

    nodes, half = list(graph.nodes), len(graph.nodes) // 2
    loneliest = nodes[int(graph.in_degrees.argmin())]
    alone = [loneliest], [i for i in nodes if i != loneliest]
    pair = min((nodes[:half], nodes[half:]), alone, key=most)
    return _Search(Bounds(0, most(pair), pair), lambda r: _question(graph, r, 1), most).close(
        budget
    )


def largest_s(graph: Graph, r: int, budget: Budget) -> tuple[Bounds[str], str | None]:
    """For a graph that is r-robust. With r = 0, every node is reached."""

    def most(pair: Pair) -> int:
        return sum(count >= r for count in _outside(graph, pair))

    bounds = Bounds[str](1 if r else len(graph.nodes), len(graph.nodes), None)
    return _Search(bounds, lambda s: _question(graph, r, s), most).close(budget)


def _question(graph: Graph, r: int, s: int) -> Question:
    return Question(graph, s - 1, broadcast=True, trimmed=r - 1)


def _outside(graph: Graph, pair: Pair) -> list[int]:
    """For each node of either set, its in-neighbours outside that set."""
    return [len(set(graph.in_neighbors[i]) - one) for one in map(set, pair) for i in one]


class _Search:
    """For the largest number whose question has no witness. `most` says what a pair allows."""

    def __init__(
        self, bounds: Bounds[str], question: Callable[[int], Question], most: Callable[[Pair], int]
    ) -> None:
        self.bounds, self._question, self._most = bounds, question, most

    def close(self, budget: Budget) -> tuple[Bounds[str], str | None]:
        """Glances first, which leave the numbers near the truth. Proofs get dearer as they rise."""
        try:
            skipped = 0
            while (least := max(self.bounds.least, skipped)) < self.bounds.most:
                number = (least + self.bounds.most + 1) // 2
                try:
                    self._try(number, _Glance(budget))
                except _Skipped:
                    skipped = number
            while gap := self.bounds.most - self.bounds.least:
                self._try(self.bounds.least + max(1, gap // 3), budget)
        except Undecided as why:
            return self.bounds, str(why)
        return self.bounds, None

    def _try(self, number: int, budget: Budget) -> None:
        q = self._question(number)
        if q.f == q.ignorable == 0:
            witness = shortcuts.two_closed_groups(q, budget)
        elif shortcuts.no_room_for_the_smaller_side(q, budget):
            witness = None
        else:
            witness = (dense if dense.suits(q) else sat).search(q, budget)
        if witness is None:
            self.bounds = replace(self.bounds, least=number)
            return
        pair = witness.L + witness.helpers("L"), witness.R + witness.helpers("R")
        if not q.refuted_by(witness) or not self.bounds.least <= self._most(pair) < number:
            raise AssertionError(f"a bug in iabc: {witness} is no witness")
        self.bounds = replace(self.bounds, most=self._most(pair), sets=pair)


class _Skipped(Exception):
    pass


class _Glance:
    """A little of a budget."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._left = budget, float(GLANCE_WORK)

    def spend(self, work: float = 0) -> None:
        self._budget.spend(work)
        if work:  # Another thread may look meanwhile.
            self._left -= work
        if self._left < 0:
            raise _Skipped

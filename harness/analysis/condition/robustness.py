"""Measures a graph's robustness, as LeBlanc and others define it, for `iabc check --robustness`.

Call a node of a set *reached* if it has at least r in-neighbours outside that set. Two disjoint
sets *refute* (r, s)-robustness if each set has a node that is not reached, and the two sets
together have fewer than s reached nodes. A graph is (r, s)-robust if no two sets refute that, and
r-robust if it is (r, 1)-robust. This module finds the largest r, and then the largest s for that r.

Callers use `measure_robustness`. It reuses the searches for a *witness*: a partition F, L, C, R
that refutes the condition of the paper's Theorem 1. Take the variant of that condition in which
s − 1 faulty nodes each broadcast one value, and each honest node ignores r − 1 values. Its
witnesses are exactly the pairs of refuting sets, with the reached nodes as F.

A `Budget` limits the time or the work of a search. Its `spend` raises Undecided when the budget is
used up. A unit of *work* takes about a microsecond.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ...model.condition import Question, Witness
from ...model.graph import Graph
from . import branch_and_bound, sat, shortcuts
from .budget import Budget, Undecided, WorkLimit

N = TypeVar("N", bound=Hashable)
"""The type of a node: its name, or the user's own object."""
SetPair = tuple[list[str], list[str]]

QUICK_TRY_WORK = 150_000
"""The work allowed for a *quick try*: a first, short test of one value of r or s."""


@dataclass(frozen=True)
class Bounds(Generic[N]):
    """What is known of the largest r, or of the largest s: it is from `least` to `most`."""

    least: int
    most: int
    sets: tuple[list[N], list[N]] | None
    """Two sets that refute `most` + 1. None if `most` is n, the largest value that is tried."""

    @property
    def value(self) -> int | None:
        """The exact number, or None if the bounds have not met."""
        return self.most if self.least == self.most else None

    def renamed(self, name: Callable[[N], Any]) -> "Bounds[Any]":
        """Return a copy in which each node is replaced by `name(node)`."""
        if self.sets is None:
            return self
        first, second = self.sets
        return Bounds(self.least, self.most, (list(map(name, first)), list(map(name, second))))


@dataclass(frozen=True)
class Robustness(Generic[N]):
    """The result of `measure_robustness`: the graph is (r, s)-robust.

    `r` or `s` is None if the budget ran out before it was found. Its bounds then say what is known.
    """

    r_bounds: Bounds[N]
    s_bounds: Bounds[N] | None
    """None unless r is known."""

    @property
    def r(self) -> int | None:
        return self.r_bounds.value

    @property
    def s(self) -> int | None:
        return self.s_bounds.value if self.s_bounds else None


def measure_robustness(graph: Graph, budget: Budget) -> tuple[Robustness[str], str | None]:
    """Return the robustness, and the reason for giving up if r or s was not found exactly."""
    r_bounds, reason = largest_r(graph, budget)
    if r_bounds.value is None:
        return Robustness(r_bounds, None), reason
    s_bounds, reason = largest_s(graph, r_bounds.value, budget)
    return Robustness(r_bounds, s_bounds), reason


def largest_r(graph: Graph, budget: Budget) -> tuple[Bounds[str], str | None]:
    """Return bounds on the largest r, and the reason for giving up if they have not met."""

    def largest_r_allowed(sets: SetPair) -> int:
        return max(_in_degrees_from_outside(graph, sets))

    # The better of two obvious pairs gives the first upper bound.
    nodes, half = list(graph.nodes), len(graph.nodes) // 2
    two_halves = nodes[:half], nodes[half:]
    least_connected = nodes[int(graph.in_degrees.argmin())]
    one_and_the_rest = [least_connected], [i for i in nodes if i != least_connected]
    sets = min(two_halves, one_and_the_rest, key=largest_r_allowed)

    bounds = Bounds(0, largest_r_allowed(sets), sets)
    search = _LargestValueSearch(bounds, lambda r: _as_question(graph, r, s=1), largest_r_allowed)
    return search.run(budget)


def largest_s(graph: Graph, r: int, budget: Budget) -> tuple[Bounds[str], str | None]:
    """Return what `largest_r` does, but for the largest s. The graph must be r-robust."""

    def largest_s_allowed(sets: SetPair) -> int:
        return sum(in_degree >= r for in_degree in _in_degrees_from_outside(graph, sets))

    n = len(graph.nodes)
    least = 1 if r > 0 else n  # With r = 0, every node is reached.
    bounds = Bounds[str](least, n, None)
    search = _LargestValueSearch(bounds, lambda s: _as_question(graph, r, s), largest_s_allowed)
    return search.run(budget)


def _as_question(graph: Graph, r: int, s: int) -> Question:
    """Return the question that has no witness exactly if the graph is (r, s)-robust."""
    return Question(graph, s - 1, broadcast=True, trimmed=r - 1)


def _in_degrees_from_outside(graph: Graph, sets: SetPair) -> list[int]:
    """Return, for each node of either set, how many in-neighbours it has outside that set."""
    return [
        len(set(graph.in_neighbors[node]) - members)
        for members in map(set, sets)
        for node in members
    ]


def _find_witness(question: Question, budget: Budget) -> Witness[str] | None:
    """Search with the method that suits the question best. Raises Undecided."""
    if question.f == question.ignorable == 0:
        return shortcuts.two_closed_groups(question, budget)
    if shortcuts.no_room_for_the_smaller_side(question, budget):
        return None
    if branch_and_bound.suits(question):
        return branch_and_bound.find_witness(question, budget)
    return sat.find_witness(question, budget)


class _LargestValueSearch:
    """Narrows the bounds on r or on s, by testing values between them.

    `question_for(value)` has a witness exactly if the value is too large. `largest_allowed(sets)`
    is the largest value that two sets do not refute. Make a search, and call `run` once.
    """

    def __init__(
        self,
        bounds: Bounds[str],
        question_for: Callable[[int], Question],
        largest_allowed: Callable[[SetPair], int],
    ) -> None:
        self._bounds = bounds
        self._question_for = question_for
        self._largest_allowed = largest_allowed

    def run(self, budget: Budget) -> tuple[Bounds[str], str | None]:
        """Return the final bounds, and the reason for giving up if they have not met."""
        try:
            self._bisect_with_quick_tries(budget)
            # Proving a value gets slower as the value rises, so approach it from below.
            while gap := self._bounds.most - self._bounds.least:
                self._test(self._bounds.least + max(1, gap // 3), budget)
        except Undecided as undecided:
            return self._bounds, str(undecided)
        return self._bounds, None

    def _bisect_with_quick_tries(self, budget: Budget) -> None:
        """Narrow the bounds cheaply. If a value takes too long to test, go on with larger ones."""
        highest_skipped = 0
        while (low := max(self._bounds.least, highest_skipped)) < self._bounds.most:
            value = (low + self._bounds.most + 1) // 2
            try:
                self._test(value, _QuickTryBudget(budget))
            except _QuickTryOver:
                highest_skipped = value

    def _test(self, value: int, budget: Budget) -> None:
        """Raise the lower bound to `value`, or bring the upper bound below it."""
        question = self._question_for(value)
        witness = _find_witness(question, budget)
        if witness is None:
            self._bounds = replace(self._bounds, least=value)
            return
        # Each refuting set is L or R, together with the nodes of F that are assigned to it.
        sets = witness.L + witness.helpers("L"), witness.R + witness.helpers("R")
        most = self._largest_allowed(sets)
        if not (question.refuted_by(witness) and self._bounds.least <= most < value):
            raise AssertionError(f"a bug in iabc: {witness} is not a witness")
        self._bounds = replace(self._bounds, most=most, sets=sets)


class _QuickTryOver(Exception):
    """A quick try has used up its work. Unlike Undecided, this does not end the whole search."""


class _QuickTryBudget:
    """The `Budget` of one quick try: a small part of the whole budget. Work is charged to both.

    `spend` raises _QuickTryOver if the part is used up, and Undecided if the whole is.
    """

    def __init__(self, whole: Budget) -> None:
        self._whole = whole
        self._part = WorkLimit(QUICK_TRY_WORK)

    def spend(self, work: float = 0) -> None:
        self._whole.spend(work)
        try:
            self._part.spend(work)
        except Undecided:
            raise _QuickTryOver from None

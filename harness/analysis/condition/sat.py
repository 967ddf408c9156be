"""The search for a witness, as a SAT problem for CaDiCaL.

With k = `Question.ignorable`, the definition is: at most f nodes are in F, or heard by any honest
one, and a node of a side has at most k in-neighbours that are neither in its side nor help it.
Three additions leave the answer alone and make the proof that there is no witness much shorter:

- A node of a side has at most f + k in-neighbours outside it. That helps only where liars
  are Byzantine.
- Two nodes with more than f + 2k in-neighbours in common are not on opposite sides: each common
  one is in F or counts against one of them. So does an edge between the two. Where liars
  broadcast, 2k are enough.
- L and R can swap, so the first node of L comes before the first node of R.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import chain, combinations

from ...model.condition import Question, Witness
from .budget import Budget, Undecided
from .solver_process import in_a_process, in_a_thread

MAX_SIZE = 3_000_000
"""Of edges × (f + k). The solver would need gigabytes beyond it."""
MAX_SIZE_IN_A_THREAD = 125_000
"""Beyond it, a slice can take more than a second."""
WORK_PER_SIZE, WORK_PER_NODE = 11, 100
"""To build the formula, and for the solver to take it in."""
SLICE = 100_000_000
"""Conflicts × clauses between looks at the budget. Not a time, so that answers repeat.

Shorter slices would let Ctrl-C in sooner, but the search would take longer.
"""


Clauses = Sequence[Sequence[int]]


def search(q: Question, budget: Budget) -> Witness[str] | None:
    """A witness, or None if there is provably none. Raises Undecided."""
    size = q.graph.edge_count * (q.two_faced + q.ignorable) + q.broadcast * q.f * len(q.graph.nodes)
    if size > MAX_SIZE:
        raise Undecided("the graph is too large for the solver, and no shortcut settles it")
    budget.spend(WORK_PER_SIZE * size + WORK_PER_NODE * len(q.graph.nodes))
    aside = in_a_thread if size <= MAX_SIZE_IN_A_THREAD else in_a_process
    return aside(partial(_solve, q), budget)


def _solve(q: Question, budget: Budget) -> Witness[str] | None:
    with import_module("pysat.solvers").Cadical153() as solver:
        formula, paid = _Formula(q, solver.append_formula, budget), 0
        per_propagation = 0.1 + formula.clauses / 3e6  # A large formula misses the caches.
        while True:
            solver.conf_budget(min(3000, max(50, SLICE // formula.clauses)))
            satisfiable = solver.solve_limited()
            if satisfiable is False:  # None means that the slice ran out.
                return None
            if satisfiable:
                return formula.witness(set(solver.get_model()))
            work = solver.accum_stats()["propagations"] * per_propagation
            budget.spend(work - paid)
            paid = work


class _Formula:
    def __init__(self, q: Question, sink: Callable[[Clauses], None], budget: Budget) -> None:
        self.clauses = 0
        self._q, self._sink, self._budget = q, sink, budget
        self._top = 0
        self._faulty, self._left, self._right = (self._variables() for _ in "FLR")
        self._add([[-self._left[i], -self._right[i]] for i in q.graph.nodes])
        self._helping = self._take_sides() if q.broadcast else (self._faulty, self._faulty)
        if not q.local:
            self._at_most(q.f, list(self._faulty.values()))
        for i, heard in q.graph.in_neighbors.items() if q.local else ():
            self._at_most(q.f, [self._faulty[j] for j in heard], self._faulty[i])
        self._side(self._left, self._helping[0])
        self._side(self._right, self._helping[1])
        self._close_pairs_stay_together()
        self._left_comes_first()

    def witness(self, model: set[int]) -> Witness[str]:
        parts = (self._faulty, self._left, self._right, self._helping[1])
        return self._q.partition(*([i for i in part if part[i] in model] for part in parts))

    def _take_sides(self) -> tuple[dict[str, int], dict[str, int]]:
        """Each liar helps exactly one: it never hurts to help."""
        left, right = self._variables(), self._variables()
        for i, faulty in self._faulty.items():
            three = left[i], right[i], -faulty
            self._add([list(three), *([-a, -b] for a, b in combinations(three, 2))])
            self._add([[-faulty, -self._left[i]], [-faulty, -self._right[i]]])
        return left, right

    def _side(self, inside: dict[str, int], helping: dict[str, int]) -> None:
        q, against = self._q, self._variables()
        self._add([list(inside.values())])
        for i, heard in q.graph.in_neighbors.items():
            three = inside[i], helping[i], against[i]
            self._add([list(three), *([-a, -b] for a, b in combinations(three, 2))])
            self._at_most(q.ignorable, [against[j] for j in heard], -inside[i])
            if not q.broadcast:
                self._at_most(q.ignorable + q.f, [-inside[j] for j in heard], -inside[i])

    def _close_pairs_stay_together(self) -> None:
        graph, most = self._q.graph, self._q.two_faced + 2 * self._q.ignorable
        for i, heard in graph.in_neighbors.items():
            told = (graph.out_neighbors[j] for j in (i, *heard))
            shared = Counter(chain(heard, *told))
            self._budget.spend(shared.total() / 10)
            close = (j for j, count in shared.items() if count > most and j != i)
            self._add([[-self._left[i], -self._right[j]] for j in close])

    def _left_comes_first(self) -> None:
        graph, seen = self._q.graph, self._variables()
        earlier: list[int] = []
        for i in sorted(graph.nodes, key=lambda i: -len(graph.out_neighbors[i])):
            self._add([[-self._right[i], *earlier], [-seen[i], self._left[i], *earlier]])
            earlier = [seen[i]]

    def _at_most(self, bound: int, literals: list[int], *unless: int) -> None:
        if len(literals) > bound:
            with import_module("pysat.card").ITotalizer(literals, bound, self._top) as counter:
                self._top = counter.top_id
                self._add([*counter.cnf.clauses, [-counter.rhs[bound], *unless]])

    def _variables(self) -> dict[str, int]:
        first, nodes = self._top + 1, self._q.graph.nodes
        self._top += len(nodes)
        return {node: first + i for i, node in enumerate(nodes)}

    def _add(self, clauses: Clauses) -> None:
        self._budget.spend()
        self.clauses += len(clauses)
        self._sink(clauses)

"""Searches for a witness with the SAT solver CaDiCaL, if cheaper arguments gave no answer.

`decide.py` and `robustness.py` call `find_witness`. A *witness* is a partition F, L, C, R that
refutes the condition of the paper's Theorem 1. L and R are its *sides*, and the nodes of F are
*liars*. A liar *helps* a side by sending it values that hold it away from the other side.

A `Question` gives the graph, f and the fault model. The paper's liars are *Byzantine*: each can
send different values to different nodes, and so helps both sides. If liars must `broadcast` one
value instead, each helps only one side. In a `local` model, f limits the liars that each honest
node hears, and not their total number. Let k be `Question.ignorable`, the number of honest
in-neighbours outside its side that a node can ignore: f, or 2f in the asynchronous model.

The formula is satisfiable exactly when a witness exists. It says:

- At most f nodes are in F. In a local model, each honest node hears at most f nodes of F.
- Neither side is empty.
- A node of a side has at most k in-neighbours that are neither in its side nor liars that help it.

Three more constraints do not change the answer, and let the solver refute the formula much sooner:

- A node of a side has at most f + k in-neighbours outside it. This is added only if the liars are
  Byzantine.
- Two nodes with more than f + 2k in-neighbours in common are not on opposite sides, because each
  common in-neighbour is in F or counts against one of the two. An edge between the two counts in
  the same way. If liars broadcast, the limit is 2k instead of f + 2k.
- L and R can swap, so the first node of L comes before the first node of R.

A `Budget` limits the time or the work of a search. Its `spend` raises Undecided when the budget is
used up. A unit of *work* takes about a microsecond.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import chain, combinations

from ...model.condition import Question, Witness
from .budget import Budget, Undecided
from .solver_process import solve_in_process, solve_in_thread

MAX_SIZE = 3_000_000
"""The limit on `_formula_size`. Beyond it, the solver would need gigabytes."""
MAX_SIZE_IN_A_THREAD = 125_000
"""Beyond this size, one call of the solver can take over a second, so it runs in a process."""

# The solver runs in short calls, or *slices*, and the budget is checked between them. A slice is
# measured in the solver's conflicts and not in seconds, so that answers are reproducible. With
# shorter slices, Ctrl-C would take effect sooner, but the search would take longer.
CONFLICTS_TIMES_CLAUSES_PER_SLICE = 100_000_000
MIN_CONFLICTS_PER_SLICE = 50
MAX_CONFLICTS_PER_SLICE = 3000

# What the budget is charged for building the formula and loading it into the solver.
WORK_PER_SIZE = 11
WORK_PER_NODE = 100
PAIRS_COUNTED_PER_WORK = 10
# What it is charged for solving. A propagation costs more in a large formula, which misses the
# processor's caches.
WORK_PER_PROPAGATION = 0.1
CLAUSES_PER_EXTRA_WORK = 3e6

Clauses = Sequence[Sequence[int]]
"""As the solver takes them: a variable is a positive number, and its negation is the negative."""
NodeVariables = dict[str, int]
"""One variable for each node, which says whether the node is in some set."""


def find_witness(question: Question, budget: Budget) -> Witness[str] | None:
    """Return a witness, or None if there is none. Raises Undecided if the search is given up."""
    size = _formula_size(question)
    if size > MAX_SIZE:
        raise Undecided("the graph is too large for the solver, and no shortcut settles it")
    budget.spend(WORK_PER_SIZE * size + WORK_PER_NODE * len(question.graph.nodes))
    if size <= MAX_SIZE_IN_A_THREAD:
        return solve_in_thread(partial(_solve, question), budget)
    return solve_in_process(partial(_solve, question), budget)


def _formula_size(question: Question) -> int:
    """Estimate the size of the formula, which is about edges × (f + k)."""
    # `two_faced` is how many liars can help both sides: f, or 0 if liars broadcast.
    size = question.graph.edge_count * (question.two_faced + question.ignorable)
    if question.broadcast:
        size += question.f * len(question.graph.nodes)
    return size


def _solve(question: Question, budget: Budget) -> Witness[str] | None:
    with import_module("pysat.solvers").Cadical153() as solver:
        formula = _WitnessFormula(question, solver.append_formula, budget)
        conflicts = CONFLICTS_TIMES_CLAUSES_PER_SLICE // formula.clause_count
        conflicts = min(MAX_CONFLICTS_PER_SLICE, max(MIN_CONFLICTS_PER_SLICE, conflicts))
        work_per_propagation = WORK_PER_PROPAGATION + formula.clause_count / CLAUSES_PER_EXTRA_WORK
        work_charged = 0
        while True:
            solver.conf_budget(conflicts)
            satisfiable = solver.solve_limited()  # None means that the slice ran out.
            if satisfiable is False:
                return None
            if satisfiable:
                return formula.witness(set(solver.get_model()))
            work_done = solver.accum_stats()["propagations"] * work_per_propagation
            budget.spend(work_done - work_charged)
            work_charged = work_done


class _WitnessFormula:
    """The formula for one question. Creating it passes all its clauses to `add_to_solver`.

    If the solver then finds an assignment, `witness` turns that into a partition.
    """

    def __init__(
        self, question: Question, add_to_solver: Callable[[Clauses], None], budget: Budget
    ) -> None:
        self.clause_count = 0
        self._question = question
        self._add_to_solver = add_to_solver
        self._budget = budget
        self._last_variable = 0

        self._faulty = self._new_variables()
        self._left = self._new_variables()
        self._right = self._new_variables()
        self._add([[-self._left[i], -self._right[i]] for i in question.graph.nodes])
        if question.broadcast:
            self._helps_left, self._helps_right = self._make_liars_choose_a_side()
        else:
            self._helps_left = self._helps_right = self._faulty
        self._limit_liars()
        self._isolate_side(self._left, self._helps_left)
        self._isolate_side(self._right, self._helps_right)
        self._keep_close_pairs_together()
        self._put_left_first()

    def witness(self, true_literals: set[int]) -> Witness[str]:
        """Read the witness from the solver's satisfying assignment."""

        def members(variables: NodeVariables) -> list[str]:
            return [node for node, variable in variables.items() if variable in true_literals]

        return self._question.partition(
            members(self._faulty),
            members(self._left),
            members(self._right),
            members(self._helps_right),
        )

    def _make_liars_choose_a_side(self) -> tuple[NodeVariables, NodeVariables]:
        """Require each liar to help exactly one side. Return the variables for L and for R.

        A liar would gain nothing by helping neither side, so that choice is left out.
        """
        helps_left, helps_right = self._new_variables(), self._new_variables()
        for i, faulty in self._faulty.items():
            self._exactly_one([helps_left[i], helps_right[i], -faulty])
            self._add([[-faulty, -self._left[i]], [-faulty, -self._right[i]]])
        return helps_left, helps_right

    def _limit_liars(self) -> None:
        question, faulty = self._question, self._faulty
        if question.local:
            for i, in_neighbors in question.graph.in_neighbors.items():
                self._at_most(question.f, [faulty[j] for j in in_neighbors], unless=[faulty[i]])
        else:
            self._at_most(question.f, list(faulty.values()))

    def _isolate_side(self, inside: NodeVariables, helps: NodeVariables) -> None:
        """Require that the side is not empty, and that its nodes hear at most k opponents.

        An *opponent* is a node that is neither `inside` the side, nor a liar that `helps` it.
        """
        question, opposes = self._question, self._new_variables()
        self._add([list(inside.values())])
        for i, in_neighbors in question.graph.in_neighbors.items():
            self._exactly_one([inside[i], helps[i], opposes[i]])
            opponents = [opposes[j] for j in in_neighbors]
            self._at_most(question.ignorable, opponents, unless=[-inside[i]])
            if not question.broadcast:
                outsiders = [-inside[j] for j in in_neighbors]
                self._at_most(question.ignorable + question.f, outsiders, unless=[-inside[i]])

    def _keep_close_pairs_together(self) -> None:
        """Forbid two nodes to be on opposite sides if they share too many in-neighbours."""
        graph = self._question.graph
        most_shared = self._question.two_faced + 2 * self._question.ignorable
        for i, in_neighbors in graph.in_neighbors.items():
            # shared[j] counts the in-neighbours that i and j have in common, and their own edges.
            audiences = (graph.out_neighbors[sender] for sender in (i, *in_neighbors))
            shared = Counter(chain(in_neighbors, *audiences))
            self._budget.spend(shared.total() / PAIRS_COUNTED_PER_WORK)
            close = (j for j, count in shared.items() if count > most_shared and j != i)
            self._add([[-self._left[i], -self._right[j]] for j in close])

    def _put_left_first(self) -> None:
        """Require a node of L before any node of R, in the order of falling out-degree."""
        graph = self._question.graph
        left_so_far = self._new_variables()  # This node, or an earlier one, is in L.
        left_earlier: list[int] = []  # The previous node's variable. The first node has none.
        for i in sorted(graph.nodes, key=lambda node: -len(graph.out_neighbors[node])):
            self._add(
                [[-self._right[i], *left_earlier], [-left_so_far[i], self._left[i], *left_earlier]]
            )
            left_earlier = [left_so_far[i]]

    def _exactly_one(self, literals: list[int]) -> None:
        not_both = ([-first, -second] for first, second in combinations(literals, 2))
        self._add([literals, *not_both])

    def _at_most(self, bound: int, literals: list[int], unless: Sequence[int] = ()) -> None:
        """Require that at most `bound` of the literals are true, or else one of `unless`."""
        if len(literals) <= bound:
            return
        # A totalizer counts in unary: its output `rhs[i]` is true if more than i literals are.
        totalizer = import_module("pysat.card").ITotalizer
        with totalizer(literals, bound, self._last_variable) as counter:
            self._last_variable = counter.top_id
            exceeds_bound = counter.rhs[bound]
            self._add([*counter.cnf.clauses, [-exceeds_bound, *unless]])

    def _new_variables(self) -> NodeVariables:
        first, nodes = self._last_variable + 1, self._question.graph.nodes
        self._last_variable += len(nodes)
        return {node: first + place for place, node in enumerate(nodes)}

    def _add(self, clauses: Clauses) -> None:
        self._budget.spend()
        self.clause_count += len(clauses)
        self._add_to_solver(clauses)

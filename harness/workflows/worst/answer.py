"""Answers how many rounds a graph needs against any attack, for `iabc worst` and for `worst()`.

A `WorstCaseAnalysis` first decides the paper's condition. If the condition fails, no number of
rounds is enough, and the *witness*, a partition F, L, C, R that violates it, gives an attack.
Otherwise the analysis improves two bounds until its time is up: the rounds of the slowest attack
*found* by a search, and the rounds *proved* to be enough. `Worst` is its public answer. Python
users call `worst`, and the command line uses `WorstCaseAnalysis` directly.

A *liar* is a faulty node. A *replay* runs an attack in the simulator, to count its rounds exactly.
"Theorem 3" is the paper's convergence theorem, whose proof gives a much weaker bound.

A `Problem` is the input of the analysis. Its `question` has the graph and f, and its `goal` has ε
and the range of the inputs. Its `premises` are the facts that decide which theorems apply.
"""

import math
import time
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from ...analysis.condition.budget import TimeLimit
from ...analysis.condition.decide import Decision, decide
from ...analysis.condition.witness_attack import attack_tables, graph_table
from ...analysis.proof.contraction import Contraction
from ...analysis.proof.proof import BLOCKED_BY_ROUNDING
from ...analysis.search.search import why_search_cannot_run
from ...config.load import Config
from ...formats.graph_objects import graph_of
from ...model.condition import Verdict, Witness
from ...model.coverage import coverage_of
from ...model.graph import Graph
from ...model.theorem3 import Theorem3Bound, round_bound
from ...util.errors import InputError
from ...util.names import name_of
from ...util.processes import usable_cores
from ..check import DEFAULT_TIME_LIMIT_S, require_time_limit
from .groups import held_apart
from .problem import ConfigFacts, Problem, WorstOptions, build_problem
from .replay import ReplayResult
from .tighten_bounds import WorstCaseBounds

N = TypeVar("N", bound=Hashable)
"""The type of a node: its name, or the user's own object."""

CONDITION_SHARE_OF_TIME = 0.25
"""Deciding the condition gets this share of the time limit, but at least MIN_CONDITION_TIME_S."""
MIN_CONDITION_TIME_S = 1
MAX_CORES = 1024


@dataclass(frozen=True)
class Worst(Generic[N]):
    """What `worst` found. All rounds are counted until the honest states lie within ε."""

    found: int | None
    """The rounds of the slowest attack that was found, as counted in a replay.

    This is None if no attack was found, or if the attack did not end in agreement.
    """
    proved: int | None
    """No attack takes more rounds than this. It is None if no bound was proved."""
    verdict: Verdict
    """Whether the graph meets the paper's condition."""
    outlasted: int | None
    """The rounds of the slowest replay if it was stopped before agreement, and otherwise None."""
    liars: list[N]
    """The faulty nodes of the attack."""
    low: list[N]
    """The lower of the two groups of honest nodes that the liars hold apart."""
    high: list[N]
    """The higher of those groups."""
    steps: int
    """How many steps of search and proof were taken. Pass it as `steps` to reproduce this."""
    _attack_tables: Mapping[str, Any] | str = field(repr=False, compare=False)
    """The config of the attack without its graph, or the reason why there is none."""
    _graph: Graph = field(repr=False, compare=False)
    _summary: tuple[str, list[tuple[str, str]]] = field(default=("", []), repr=False, compare=False)
    """A headline and labelled lines, which a notebook shows."""

    @property
    def exact(self) -> bool:
        """Whether the two bounds have met, so that the worst case is known."""
        return self.found is not None and self.found == self.proved

    def plot(self, ax: Any = None) -> Any:
        """Draw the liars and the groups on these Matplotlib axes or new ones; return the figure."""
        from ...reports.figures.graph import draw_graph
        from ...reports.figures.notebook import plotted

        groups = {"low": self.low, "high": self.high, "F": self.liars}
        parts = {part: list(map(name_of, nodes)) for part, nodes in groups.items()}
        return plotted(partial(draw_graph, graph=self._graph, parts=parts), ax)

    def _repr_html_(self) -> str:
        from ...reports.figures.notebook import as_html

        return as_html(*self._summary)

    def attack(self) -> dict[str, Any]:
        """Return a config for `load_config` that replays the attack. Raises InputError if none."""
        if isinstance(self._attack_tables, str):
            raise InputError(self._attack_tables)
        return {**self._attack_tables, "graph": graph_table(self._graph)}


class WorstCaseAnalysis:
    """The analysis of one `Problem`. Call `run`, and then `answer`.

    `answer` may also be called from another thread meanwhile, or after Ctrl-C has ended `run`. It
    then says what is known so far. The properties give the details for the text that the user sees.
    """

    def __init__(
        self, problem: Problem, time_limit_s: float, steps: int | None, cores: int | None
    ) -> None:
        """Raises InputError if an argument is out of range.

        A *step* is a small piece of the search or the proof. With `steps`, the analysis stops after
        that many steps, and not at the time limit. `cores` is how many processes work at once,
        and None means one for each usable core.
        """
        require_time_limit(time_limit_s)
        if steps is not None and (type(steps) is not int or steps < 1):
            raise InputError(f"steps must be a whole number, 1 or more; not {steps!r}")
        if cores is not None and (type(cores) is not int or not 1 <= cores <= MAX_CORES):
            raise InputError(f"cores must be a whole number, 1 to {MAX_CORES}; not {cores!r}")
        self.problem = problem
        self.cores = cores or usable_cores()
        self.decision = Decision("unknown", "it was not checked")
        """What the checker said of the condition. `verdict` may know more."""
        self._time_limit_s = time_limit_s
        self._max_steps = steps
        self._bounds: WorstCaseBounds | None = None

    def run(self) -> None:
        """Do the work. Raises InputError, or ClusterError if a process dies."""
        problem, deadline = self.problem, time.monotonic() + self._time_limit_s
        if not problem.premises.graph_is_fixed:
            return  # The problem's graph has the edges of all rounds, so no verdict on it applies.
        condition_time_s = max(MIN_CONDITION_TIME_S, CONDITION_SHARE_OF_TIME * self._time_limit_s)
        self.decision = decide(problem.question, TimeLimit(condition_time_s))
        fails = self.decision.verdict == "fails"
        if problem.why_not_covered or fails or problem.inputs_already_agree:
            return
        if why := why_search_cannot_run(problem.question):
            raise InputError(f"the search cannot run, as {why}")

        bounds = self._bounds = WorstCaseBounds(problem, self.cores)
        if max_steps := self._max_steps:
            bounds.tighten(lambda: bounds.steps < max_steps)
        else:
            bounds.tighten(lambda: time.monotonic() < deadline)

    @property
    def rounds_by_proof(self) -> float:
        """The upper bound without Theorem 3.

        It is infinite if nothing is proved. It is the huge number BLOCKED_BY_ROUNDING if the states
        converge, but floating-point rounding could keep them more than ε apart.
        """
        _, _, rounds = self._progress
        return rounds

    @property
    def proof_is_over(self) -> bool:
        """Whether more time could not improve the upper bound."""
        return self._bounds is not None and self._bounds.proof_is_over

    @property
    def verdict(self) -> Verdict:
        """Whether the condition holds. A proof that the states converge also shows that it does."""
        return "holds" if self.rounds_by_proof < math.inf else self.decision.verdict

    @property
    def theorem_3(self) -> Theorem3Bound | None:
        """The bound of Theorem 3, which assumes exact arithmetic and that the condition holds."""
        question, goal = self.problem.question, self.problem.goal
        coverage = coverage_of(replace(self.problem.premises, verdict=self.verdict))
        if not coverage.theorem_3_applies or why_search_cannot_run(question):
            return None
        return round_bound(question.graph, question.f, goal.spread, goal.epsilon)

    def answer(self) -> Worst[str]:
        problem = self.problem
        if why := problem.why_not_covered:
            return self._without_attack(why)
        if problem.inputs_already_agree:
            return replace(self._without_attack("the inputs already agree"), found=0, proved=0)
        if witness := self.decision.witness:
            return self._from_witness(witness)

        steps, slowest, rounds_by_proof = self._progress
        least_rounds = min(rounds_by_proof, self._rounds_by_theorem_3())
        proved = int(least_rounds) if least_rounds < BLOCKED_BY_ROUNDING else None
        if slowest is None:
            return replace(self._without_attack("none was found in the time"), proved=proved)
        low, high = held_apart(slowest.final, slowest.tables["inputs"]["values"])
        return Worst(
            found=slowest.rounds if slowest.agreed else None,
            proved=proved,
            verdict=self.verdict,
            outlasted=None if slowest.agreed else slowest.rounds,
            liars=[entry["node"] for entry in slowest.tables["faulty"]],
            low=low,
            high=high,
            steps=steps,
            _attack_tables=slowest.tables,
            _graph=problem.question.graph,
        )

    @property
    def _progress(self) -> tuple[int, ReplayResult | None, float]:
        """The steps, the slowest attack and the proof's bound, all as of the same moment."""
        return self._bounds.known if self._bounds else (0, None, math.inf)

    def _without_attack(self, why: str) -> Worst[str]:
        return Worst(
            found=None,
            proved=None,
            verdict=self.verdict,
            outlasted=None,
            liars=[],
            low=[],
            high=[],
            steps=0,
            _attack_tables=f"no attack can be staged: {why}",
            _graph=self.problem.question.graph,
        )

    def _from_witness(self, witness: Witness[str]) -> Worst[str]:
        """Return the answer for a graph that fails the condition. Its attack never ends."""
        problem = self.problem
        tables: Mapping[str, Any] | str
        try:
            attack = attack_tables(problem.question, witness, problem.low, problem.high)
            tables = {"epsilon": problem.goal.epsilon, **attack}
        except InputError as why:
            tables = str(why)
        groups = {"liars": witness.F, "low": witness.L, "high": witness.R}
        return replace(self._without_attack(""), **groups, _attack_tables=tables)

    def _rounds_by_theorem_3(self) -> float:
        """Return Theorem 3's bound, with floating-point rounding included.

        There is seldom such a bound, because rounding errors are usually larger than the tiny
        contraction that the theorem promises.
        """
        bound = self.theorem_3
        if self.verdict != "holds" or bound is None or bound.rounds is None:
            return math.inf
        # The theorem promises nothing for l − 1 rounds, and a factor of 1 − αˡ/2 after l rounds.
        log_factors = (0.0,) * bound.l + (math.log1p(-(bound.alpha**bound.l) / 2),)
        return Contraction(log_factors).rounds(self.problem.goal)


def worst(
    graph: Any,
    f: int | None = None,
    *,
    epsilon: float | None = None,
    spread: float | None = None,
    magnitude: float | None = None,
    keep: Collection[str] = (),
    asynchronous: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
    seed: int | None = None,
    steps: int | None = None,
    cores: int | None = None,
) -> Worst[Any]:
    """Bound the rounds that a networkx graph, a matrix or a `Config` needs against any attack.

    The answer names the graph's own node objects. Raises InputError, or ClusterError if a process
    of the analysis dies. The arguments are the options of `iabc worst`. A `Config` supplies the
    defaults for `f`, `epsilon`, `spread` and `seed`.

    - `spread` is the gap between the lowest and the highest honest input.
    - `magnitude` makes the proof cover inputs up to this absolute value, with their rounding.
    - `keep` may have "faulty" and "inputs": the parts of a `Config` that the search must not vary.
    - `asynchronous` lets each node go on without its f slowest in-neighbours.
    - `time_limit` is in seconds. With `steps`, the analysis stops after that many steps instead.
    - `cores` is how many processes work at once.
    """
    from ...reports.text.worst import details, headline

    if isinstance(graph, Config):
        # `prepare` is not needed: neither `max_rounds` nor what the config's liars send matters.
        config = ConfigFacts.from_experiment(graph.experiment)
        named_graph, node_objects = graph.graph, {node: node for node in graph.graph.nodes}
    else:
        config = None
        named_graph, node_objects = graph_of(graph)
    if isinstance(keep, str):
        keep = [keep]
    options = WorstOptions(f, epsilon, spread, magnitude, keep, asynchronous, seed)
    problem = build_problem(named_graph, config, options)
    analysis = WorstCaseAnalysis(problem, time_limit, steps, cores)
    analysis.run()
    answer = analysis.answer()
    return replace(
        answer,
        liars=[node_objects[name] for name in answer.liars],
        low=[node_objects[name] for name in answer.low],
        high=[node_objects[name] for name in answer.high],
        _summary=(headline(analysis, answer), list(details(analysis, answer))),
    )

"""`worst`: the condition, the bracket, and what to make of them, for the command and for Python."""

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
from ...model.condition import Verdict
from ...model.graph import Graph
from ...model.theorem3 import Theorem3Bound, round_bound
from ...util.errors import InputError
from ...util.names import name_of
from ...util.processes import usable_cores
from ..check import DEFAULT_TIME_LIMIT_S, require_time_limit
from .groups import held_apart
from .problem import Own, Problem, pose
from .tighten_bounds import WorstCaseBounds

N = TypeVar("N", bound=Hashable)

CONDITION_SHARE = 0.25
"""Of the time limit."""
MAX_CORES = 1024


@dataclass(frozen=True)
class Worst(Generic[N]):
    """What `worst` found. Rounds are those until the honest states lie within ε."""

    found: int | None
    """The rounds of the slowest attack found, as replayed."""
    proved: int | None
    """No attack takes more."""
    verdict: Verdict
    outlasted: int | None
    """In place of `found`: the slowest attack was still going after so many rounds."""
    liars: list[N]
    low: list[N]
    high: list[N]
    """The two groups that the liars hold apart."""
    steps: int
    _tables: Mapping[str, Any] | str = field(repr=False, compare=False)
    """The attack without its graph, or why there is none."""
    _graph: Graph = field(repr=False, compare=False)
    _words: tuple[str, list[tuple[str, str]]] = field(default=("", []), repr=False, compare=False)

    @property
    def exact(self) -> bool:
        return self.found is not None and self.found == self.proved

    def plot(self, ax: Any = None) -> Any:
        """The liars and the groups, on these Matplotlib axes or on new ones. Returns the figure."""
        from ...reports.figures.graph import draw_graph
        from ...reports.figures.notebook import plotted

        named = {"low": self.low, "high": self.high, "F": self.liars}
        parts = {part: list(map(name_of, nodes)) for part, nodes in named.items()}
        return plotted(partial(draw_graph, graph=self._graph, parts=parts), ax)

    def _repr_html_(self) -> str:
        from ...reports.figures.notebook import as_html

        return as_html(*self._words)

    def attack(self) -> dict[str, Any]:
        """A config for `load_config` that replays the attack. Raises InputError if none does."""
        if isinstance(self._tables, str):
            raise InputError(self._tables)
        return {**self._tables, "graph": graph_table(self._graph)}


class Inquiry:
    """One question. `answer` says what is known, at any time and from any thread."""

    def __init__(
        self, problem: Problem, time_limit_s: float, steps: int | None, cores: int | None
    ) -> None:
        """Raises InputError."""
        require_time_limit(time_limit_s)
        for name, value, most in (("steps", steps, math.inf), ("cores", cores, MAX_CORES)):
            if value is not None and (type(value) is not int or not 0 < value <= most):
                limit = "or more" if most == math.inf else f"to {most}"
                raise InputError(f"{name} must be a whole number, 1 {limit}; not {value!r}")
        self.problem, self.cores = problem, cores or usable_cores()
        self.decision = Decision("unknown", "it was not checked")
        self._time_limit_s, self._steps = time_limit_s, steps
        self._bracket: WorstCaseBounds | None = None

    def pursue(self) -> None:
        """Raises InputError, or ClusterError if a process dies."""
        problem, until = self.problem, time.monotonic() + self._time_limit_s
        if problem.scheduled:
            return
        self.decision = decide(
            problem.question, TimeLimit(max(1, CONDITION_SHARE * self._time_limit_s))
        )
        if problem.uncovered or self.decision.verdict == "fails" or self.agreed_at_once:
            return
        if why := why_search_cannot_run(problem.question):
            raise InputError(f"the search cannot run, as {why}")
        bracket = self._bracket = WorstCaseBounds(problem, self.cores)
        steps = self._steps
        bracket.tighten(lambda: bracket.steps < steps if steps else time.monotonic() < until)

    @property
    def agreed_at_once(self) -> bool:
        return self.problem.goal.spread <= self.problem.goal.epsilon

    @property
    def own_bound(self) -> float:
        """As `Proof.rounds`."""
        return self._bracket.known[2] if self._bracket else math.inf

    @property
    def proof_is_over(self) -> bool:
        return bool(self._bracket and self._bracket.proof_is_over)

    @property
    def verdict(self) -> Verdict:
        """A spread that shrinks under every attack shows that there is no witness."""
        return "holds" if self.own_bound < math.inf else self.decision.verdict

    @property
    def theorem_3(self) -> Theorem3Bound | None:
        """In exact arithmetic, if the condition holds."""
        q, goal = self.problem.question, self.problem.goal
        if (
            q.asynchronous
            or self.problem.uncovered
            or self.verdict == "fails"
            or why_search_cannot_run(q)
        ):
            return None
        return round_bound(q.graph, q.f, goal.spread, goal.epsilon)

    def answer(self) -> Worst[str]:
        problem, graph = self.problem, self.problem.question.graph
        none = "no attack can be staged: "
        nothing = Worst[str](None, None, self.verdict, None, [], [], [], 0, none, graph)
        if problem.uncovered:
            return replace(nothing, _tables=none + problem.uncovered)
        if self.agreed_at_once:
            return replace(nothing, found=0, proved=0, _tables=none + "the inputs already agree")
        if witness := self.decision.witness:
            groups = {"liars": witness.F, "low": witness.L, "high": witness.R}
            return replace(nothing, **groups, _tables=self._staged_witness())
        steps, slowest, proved = self._bracket.known if self._bracket else (0, None, math.inf)
        proved = min(proved, self._by_theorem_3())
        answer = replace(nothing, proved=int(proved) if proved < BLOCKED_BY_ROUNDING else None)
        if slowest is None:
            return replace(answer, _tables=none + "none was found in the time")
        low, high = held_apart(slowest.final, slowest.tables["inputs"]["values"])
        return replace(
            answer,
            found=slowest.rounds if slowest.agreed else None,
            outlasted=None if slowest.agreed else slowest.rounds,
            liars=[entry["node"] for entry in slowest.tables["faulty"]],
            low=low,
            high=high,
            steps=steps,
            _tables=slowest.tables,
        )

    def _by_theorem_3(self) -> float:
        """With rounding, which its tiny gain seldom survives."""
        bound = self.theorem_3
        if self.verdict != "holds" or not bound or bound.rounds is None:
            return math.inf
        logs = (0.0,) * bound.l + (math.log1p(-(bound.alpha**bound.l) / 2),)
        return Contraction(logs).rounds(self.problem.goal)

    def _staged_witness(self) -> Mapping[str, Any] | str:
        problem, witness = self.problem, self.decision.witness
        assert witness
        try:
            tables = attack_tables(problem.question, witness, problem.low, problem.high)
        except InputError as why:
            return str(why)
        return {"epsilon": problem.goal.epsilon, **tables}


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
    """WorstCaseBounds the rounds that a networkx graph, a matrix or a `Config` needs against any attack.

    The arguments are the options of `iabc worst`. The answer names the graph's own node objects.
    Raises InputError, or ClusterError if one of its processes dies.
    """
    from ...reports.text.worst import details, headline

    if isinstance(graph, Config):
        own = Own(graph.settings, list(graph.experiment.faulty), graph.experiment.inputs)
        simple, originals = graph.graph, {node: node for node in graph.graph.nodes}
    else:
        (simple, originals), own = graph_of(graph), None
    keep = [keep] if isinstance(keep, str) else keep
    problem = pose(simple, own, f, epsilon, spread, magnitude, keep, asynchronous, seed)
    inquiry = Inquiry(problem, time_limit, steps, cores)
    inquiry.pursue()
    answer = inquiry.answer()
    answer = replace(answer, _words=(headline(inquiry, answer), list(details(inquiry, answer))))
    parts = {part: getattr(answer, part) for part in ("liars", "low", "high")}
    return replace(answer, **{key: [originals[i] for i in nodes] for key, nodes in parts.items()})

"""`check`: the condition, the largest f and a repair, for the command line and for Python."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import count
from numbers import Integral, Real
from typing import Any, Generic, Literal, TypeVar

from ..analysis.condition.attack import attack_tables, listed
from ..analysis.condition.budget import TimeLimit, Undecided
from ..analysis.condition.decide import Decision, decide, if_liars_broadcast
from ..analysis.condition.repair import Repair, repair
from ..analysis.condition.robustness import Robustness, robustness
from ..formats.graph_objects import graph_of
from ..model.condition import Question, Verdict, Witness
from ..model.graph import Graph
from ..util.errors import InputError, suggestion

N = TypeVar("N", bound=Hashable)

DEFAULT_F = 1
DEFAULT_TIME_LIMIT_S = 60.0
REMARK_WORK = 5_000_000
ADVERSARIES = ("byzantine", "malicious")


@dataclass(frozen=True)
class Asked:
    """The options of `check`."""

    f: int | None
    asynchronous: bool
    adversary: str
    local: bool
    max_f: bool
    repair: bool
    robustness: bool
    time_limit_s: float


@dataclass(frozen=True)
class Check(Generic[N]):
    """What `check` found. True only if the verdict is "holds"."""

    verdict: Verdict
    f: int
    asynchronous: bool
    adversary: str
    local: bool
    nodes: int
    edges: int
    reason: str
    witness: Witness[N] | None
    max_f: int | None
    """None if it was not asked for, if no f is tolerated, or if it is in `unanswered`."""
    repair: Repair[N] | None
    """None if it was not asked for, if there are too few nodes, or if it is in `unanswered`."""
    robustness: Robustness[N] | None
    """None if it was not asked for."""
    unanswered: dict[str, str]
    """Which of "verdict" and the three above were asked for and not found, and why."""
    _asked: Asked = field(repr=False, compare=False)
    _question: Question = field(repr=False, compare=False)
    _decision: Decision = field(repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.verdict == "holds"

    @cached_property
    def remark(self) -> str:
        """What else to know of the verdict: that a milder model holds, or which rule it is for."""
        q = self._question
        if self and q.broadcast and q.f and q.graph.in_degrees.min() <= 2 * q.f:
            node = q.graph.nodes[q.graph.in_degrees.argmin()]
            return (
                f"W-MSR attains this. The trimmed mean also needs an in-degree of 2f+1 = "
                f"{2 * q.f + 1}, which node {node!r} lacks."
            )
        return if_liars_broadcast(q, self._decision.witness, REMARK_WORK)

    def plot(self, ax: Any = None) -> Any:
        """Draws the graph and any witness, on `ax` or on new axes. Returns the figure."""
        from ..reports.figures.graph import draw_graph
        from ..reports.figures.notebook import plotted

        witness = self._decision.witness
        parts = {part: getattr(witness, part) for part in "LCRF"} if witness else None
        return plotted(partial(draw_graph, graph=self._question.graph, parts=parts), ax)

    def _repr_html_(self) -> str:
        from ..reports.figures.notebook import as_html
        from ..reports.text.check import details, headline

        return as_html(headline(self), details(self, self._question.graph.directed, self._asked))

    def attack(self) -> dict[str, Any]:
        """A config for `load_config` that stages the witness. Raises InputError if none can."""
        if self._decision.witness is None:
            raise InputError(f"no attack can be staged: the verdict is {self.verdict!r}")
        q = self._question
        return {**attack_tables(q, self._decision.witness), "graph": listed(q.graph)}


def check(
    graph: Any,
    f: int | None = None,
    *,
    asynchronous: bool = False,
    adversary: Literal["byzantine", "malicious"] = "byzantine",
    local: bool = False,
    max_f: bool = False,
    repair: bool = False,
    robustness: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
) -> Check[Any]:
    """Decide whether a networkx graph, or a matrix, meets the condition. Raises InputError.

    The edge (i, j) means that i sends to j. Self-loops and links of weight 0 are no edges.
    Without `f` it is 1, or with `max_f` the largest that is tolerated. `time_limit` is in
    seconds, for everything asked. The answer names the graph's own node objects.
    """
    simple, originals = graph_of(graph, names_matter=False)
    asked = Asked(f, asynchronous, adversary, local, max_f, repair, robustness, time_limit)
    return _renamed(check_graph(simple, asked), originals.__getitem__)


def whole_f(f: object) -> int | None:
    """Raises InputError."""
    if f is not None and (type(f) is bool or not isinstance(f, Integral) or int(f) < 0):
        raise InputError(f"f must be a whole number, 0 or more, not {f!r}")
    return None if f is None else int(f)


def require_time_limit(time_limit_s: object) -> None:
    if not (isinstance(time_limit_s, Real) and float(time_limit_s) > 0):
        raise InputError(f"the time limit must be more than 0 seconds, not {time_limit_s!r}")


def check_graph(graph: Graph, asked: Asked) -> Check[str]:
    f, broadcast = whole_f(asked.f), asked.adversary == "malicious"
    if asked.adversary not in ADVERSARIES:
        hint = suggestion(str(asked.adversary), ADVERSARIES)
        raise InputError(f"there is no adversary {asked.adversary!r}; {hint}")
    if asked.asynchronous and (broadcast or asked.local):
        raise InputError("the asynchronous condition is only for f Byzantine nodes in all")
    if f is None and asked.max_f and asked.repair:
        raise InputError("beside max_f, give the f to repair for")
    require_time_limit(asked.time_limit_s)
    budget = TimeLimit(asked.time_limit_s)
    question = partial(Question, graph, asynchronous=asked.asynchronous)
    question = partial(question, broadcast=broadcast, local=asked.local)
    decisions: dict[int, Decision] = {}
    unanswered: dict[str, str] = {}

    def at(f: int) -> Decision:
        if f not in decisions:
            decisions[f] = decide(question(f), budget)
        return decisions[f]

    if f is not None:
        at(f)  # First, so that the other questions cannot use up its time.
    largest = None
    if asked.max_f:
        # A witness for f is one for f + 1 as well, so the first f that fails settles it.
        first = next(g for g in count() if at(g).verdict != "holds")
        if at(first).verdict == "unknown":
            known = f"it holds for f = {first - 1}; " * (first > 0)
            unanswered["max_f"] = f"{known}for f = {first}, {at(first).reason}"
        elif first > 0:
            largest = first - 1
        if f is None:
            f = first if largest is None else largest
    q = question(DEFAULT_F if f is None else f)
    decision = at(q.f)
    if decision.verdict == "unknown":
        unanswered["verdict"] = decision.reason
    mended = None
    if asked.repair:
        try:
            mended = Repair[str]([], 0, True) if decision.verdict == "holds" else repair(q, budget)
        except Undecided as why:
            unanswered["repair"] = str(why)
    robust, why = robustness(graph, budget) if asked.robustness else (None, None)
    if why:
        unanswered["robustness"] = why
    return Check(
        verdict=decision.verdict,
        f=q.f,
        asynchronous=q.asynchronous,
        adversary=asked.adversary,
        local=q.local,
        nodes=len(graph.nodes),
        edges=graph.edge_count,
        reason=decision.reason,
        witness=decision.witness,
        max_f=largest,
        repair=mended,
        robustness=robust,
        unanswered=unanswered,
        _asked=asked,
        _question=q,
        _decision=decision,
    )


def _renamed(found: Check[str], original: Callable[[str], Any]) -> Check[Any]:
    w, mended, robust = found.witness, found.repair, found.robustness
    return replace(
        found,
        witness=w and w.renamed(original),
        robustness=robust
        and Robustness(
            robust.r_bounds.renamed(original), robust.s_bounds and robust.s_bounds.renamed(original)
        ),
        repair=mended
        and replace(mended, added=[(original(i), original(j)) for i, j in mended.added]),
    )

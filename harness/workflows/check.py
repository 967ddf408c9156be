"""Checks whether a graph tolerates f faults. This is `iabc check`, and `check` in Python.

The *verdict* says whether the graph meets the paper's condition: "holds", "fails", or "unknown" if
the checker gave up. A *witness* of a failure is a partition F, L, C, R that violates the condition.
A *liar* is a faulty node. The paper's liars are *Byzantine*: they may send a different value to
each out-neighbour. A *malicious* liar is weaker, because it must send the same value to all.

Besides the verdict, a check can find the largest f that is tolerated, links that repair a graph
that fails, and the graph's robustness (in the sense of r-robust graphs). One time limit covers all
that was asked.

`check` is the public function, which takes a user's graph object. The command line has already read
a `Graph`, so it calls `check_graph`. Both return a `Check`. docs/checking.md is the user's guide.
`iabc worst`, another command, uses `whole_f` and `require_time_limit` to check its own options.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from numbers import Integral, Real
from typing import Any, Generic, Literal, TypeVar

from ..analysis.condition.budget import TimeLimit, Undecided
from ..analysis.condition.decide import Decision, decide, malicious_model_remark
from ..analysis.condition.repair import Repair, repair
from ..analysis.condition.robustness import Robustness, measure_robustness
from ..analysis.condition.witness_attack import attack_tables, graph_table
from ..formats.graph_objects import graph_of
from ..model.condition import Question, Verdict, Witness
from ..model.graph import Graph
from ..util.errors import InputError, suggestion

N = TypeVar("N", bound=Hashable)
"""The type of a node: its name, or the user's own object."""

DEFAULT_F = 1
DEFAULT_TIME_LIMIT_S = 60.0
ADVERSARIES = ("byzantine", "malicious")
REMARK_WORK = 5_000_000
"""How long `Check.remark` may check the malicious model, in work units of about a microsecond."""


@dataclass(frozen=True)
class CheckOptions:
    """The options of a check, as the user gave them. The function `check` below explains each."""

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
    """What `check` found. As a boolean, it is true only if the verdict is "holds"."""

    verdict: Verdict
    f: int
    """The f that the verdict is about. The next three fields repeat the options of `check`."""
    asynchronous: bool
    adversary: str
    local: bool
    nodes: int
    """The number of nodes."""
    edges: int
    """The number of directed edges."""
    reason: str
    """How the verdict was reached."""
    witness: Witness[N] | None
    """If the verdict is "fails", a partition in which the liars can keep two sides apart."""
    max_f: int | None
    """The largest tolerated f. None if not asked for, if there is none, or if in `unanswered`."""
    repair: Repair[N] | None
    """The links to add. None if not asked for, if there are too few nodes, or if `unanswered`."""
    robustness: Robustness[N] | None
    """None if it was not asked for."""
    unanswered: dict[str, str]
    """Maps "verdict", "max_f", "repair" or "robustness" to the reason why it was not found."""
    _asked: CheckOptions = field(repr=False, compare=False)
    # These two always use the nodes' names, even where the fields above have the user's objects.
    _question: Question = field(repr=False, compare=False)
    _decision: Decision = field(repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.verdict == "holds"

    @cached_property
    def remark(self) -> str:
        """A sentence that qualifies the verdict, or an empty string.

        There are two such sentences. One says that a verdict of "holds" is true only for W-MSR, an
        update rule that needs fewer in-neighbours than the paper's trimmed mean. The other says
        that a graph which fails against Byzantine liars would tolerate malicious liars.
        """
        question = self._question
        graph, f = question.graph, question.f
        holds_for_broadcasts = self.verdict == "holds" and question.broadcast
        if holds_for_broadcasts and f > 0 and graph.in_degrees.min() <= 2 * f:
            node = graph.nodes[graph.in_degrees.argmin()]
            return (
                f"W-MSR attains this. The trimmed mean also needs an in-degree of 2f+1 = "
                f"{2 * f + 1}, which node {node!r} lacks."
            )
        return malicious_model_remark(question, self._decision.witness, REMARK_WORK)

    def plot(self, ax: Any = None) -> Any:
        """Draw the graph and any witness, on the axes `ax` or on new ones. Return the figure."""
        from ..reports.figures.graph import draw_graph
        from ..reports.figures.notebook import plotted

        witness = self._decision.witness
        parts = {part: getattr(witness, part) for part in "LCRF"} if witness else None
        return plotted(partial(draw_graph, graph=self._question.graph, parts=parts), ax)

    def _repr_html_(self) -> str:
        """Return the HTML with which a notebook shows this check."""
        from ..reports.figures.notebook import as_html
        from ..reports.text.check import details, headline

        return as_html(headline(self), details(self, self._question.graph.directed, self._asked))

    def attack(self) -> dict[str, Any]:
        """Return a config for `load_config` in which the witness's liars prevent agreement.

        Raises InputError if there is no witness, or if the update rule cannot run on the graph.
        """
        question, witness = self._question, self._decision.witness
        if witness is None:
            raise InputError(f"no attack can be staged: the verdict is {self.verdict!r}")
        return {**attack_tables(question, witness), "graph": graph_table(question.graph)}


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
    """Decide whether a networkx graph, or a matrix, tolerates f faults. Raises InputError.

    The edge (i, j) means that i sends to j. Self-loops and links of weight 0 are not edges. The
    answer names the graph's own node objects.

    - `f` is 1 if it is not given, or with `max_f` the largest that is tolerated.
    - `asynchronous` lets each node go on without its f slowest in-neighbours.
    - `adversary="malicious"` makes each liar send the same value to all its out-neighbours.
    - `local` allows f liars among each honest node's in-neighbours, in place of f in all.
    - `max_f`, `repair` and `robustness` each ask for the field of the answer with that name.
    - `time_limit` is in seconds, for all that is asked.
    """
    named_graph, node_objects = graph_of(graph, names_matter=False)
    asked = CheckOptions(f, asynchronous, adversary, local, max_f, repair, robustness, time_limit)
    return _with_node_objects(check_graph(named_graph, asked), node_objects.__getitem__)


def check_graph(graph: Graph, asked: CheckOptions) -> Check[str]:
    """Answer all that is asked about the graph, as far as the time allows. Raises InputError."""
    f = whole_f(asked.f)
    _validate_options(asked)
    budget = TimeLimit(asked.time_limit_s)
    unanswered: dict[str, str] = {}

    def question_for(f: int) -> Question:
        broadcast = asked.adversary == "malicious"
        return Question(graph, f, asked.asynchronous, broadcast, asked.local)

    @cache
    def decision_for(f: int) -> Decision:
        return decide(question_for(f), budget)

    if f is not None:
        decision_for(f)  # This comes first, so that the other questions cannot use up the time.

    max_f = None
    if asked.max_f:
        # A graph that fails for f also fails for f + 1, so the search stops at the first failure.
        last_tried = 0
        while decision_for(last_tried).verdict == "holds":
            last_tried += 1
        if decision_for(last_tried).verdict == "unknown":
            unanswered["max_f"] = _why_max_f_is_unknown(last_tried, decision_for(last_tried))
        elif last_tried > 0:
            max_f = last_tried - 1
        if f is None:
            f = last_tried if max_f is None else max_f
    if f is None:
        f = DEFAULT_F

    question, decision = question_for(f), decision_for(f)
    if decision.verdict == "unknown":
        unanswered["verdict"] = decision.reason

    found_repair = None
    if asked.repair and decision.verdict == "holds":
        found_repair = Repair[str]([], lower_bound=0, minimum=True)
    elif asked.repair:
        try:
            found_repair = repair(question, budget)
        except Undecided as undecided:
            unanswered["repair"] = str(undecided)

    robustness = None
    if asked.robustness:
        robustness, why_inexact = measure_robustness(graph, budget)
        if why_inexact:
            unanswered["robustness"] = why_inexact

    return Check(
        verdict=decision.verdict,
        f=f,
        asynchronous=asked.asynchronous,
        adversary=asked.adversary,
        local=asked.local,
        nodes=len(graph.nodes),
        edges=graph.edge_count,
        reason=decision.reason,
        witness=decision.witness,
        max_f=max_f,
        repair=found_repair,
        robustness=robustness,
        unanswered=unanswered,
        _asked=asked,
        _question=question,
        _decision=decision,
    )


def whole_f(f: object) -> int | None:
    """Return the user's f as an int, or None if none was given. Raises InputError for a bad one."""
    if f is None:
        return None
    if isinstance(f, bool) or not isinstance(f, Integral) or int(f) < 0:
        raise InputError(f"f must be a whole number, 0 or more, not {f!r}")
    return int(f)


def require_time_limit(time_limit_s: object) -> None:
    """Raise InputError unless the user's time limit is a positive number."""
    if not (isinstance(time_limit_s, Real) and float(time_limit_s) > 0):
        raise InputError(f"the time limit must be more than 0 seconds, not {time_limit_s!r}")


def _validate_options(asked: CheckOptions) -> None:
    """Raise InputError if an option is wrong, or if the options do not go together."""
    if asked.adversary not in ADVERSARIES:
        hint = suggestion(str(asked.adversary), ADVERSARIES)
        raise InputError(f"there is no adversary {asked.adversary!r}; {hint}")
    if asked.asynchronous and (asked.adversary == "malicious" or asked.local):
        raise InputError(
            "the asynchronous condition is only for f Byzantine nodes in all, "
            "so it cannot be combined with the malicious or the local model"
        )
    if asked.f is None and asked.max_f and asked.repair:
        raise InputError("with both max_f and repair, you must also give the f to repair for")
    require_time_limit(asked.time_limit_s)


def _why_max_f_is_unknown(undecided_f: int, decision: Decision) -> str:
    reason = f"for f = {undecided_f}, {decision.reason}"
    if undecided_f > 0:
        return f"it holds for f = {undecided_f - 1}; {reason}"
    return reason


def _with_node_objects(found: Check[str], node_object: Callable[[str], Any]) -> Check[Any]:
    """Return the check with the user's own node objects in the place of the nodes' names."""
    changes: dict[str, Any] = {}
    if found.witness:
        changes["witness"] = found.witness.renamed(node_object)
    if found.repair:
        added = [(node_object(i), node_object(j)) for i, j in found.repair.added]
        changes["repair"] = replace(found.repair, added=added)
    if found.robustness:
        r_bounds, s_bounds = found.robustness.r_bounds, found.robustness.s_bounds
        changes["robustness"] = Robustness(
            r_bounds.renamed(node_object), s_bounds.renamed(node_object) if s_bounds else None
        )
    return replace(found, **changes)

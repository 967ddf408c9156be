"""`check`: the condition, the largest f and a repair, for the command line and for Python."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Generic, TypeVar

from ..errors import InputError
from ..graphs.graph import Graph
from .attack import attack_tables, listed
from .budget import TimeLimit, Undecided
from .decide import Decision, Verdict, decide
from .definition import Question, Witness
from .repair import Repair, repair

N = TypeVar("N", bound=Hashable)

DEFAULT_F = 1
DEFAULT_TIME_LIMIT_S = 60.0


@dataclass(frozen=True)
class Check(Generic[N]):
    """What `check` found. True only if the verdict is "holds"."""

    verdict: Verdict
    f: int
    asynchronous: bool
    nodes: int
    edges: int
    reason: str
    witness: Witness[N] | None
    max_f: int | None
    """None if it was not asked for, if no f is tolerated, or if it is in `unanswered`."""
    repair: Repair[N] | None
    """None if it was not asked for, if there are too few nodes, or if it is in `unanswered`."""
    unanswered: dict[str, str]
    """Which of "verdict", "max_f" and "repair" were asked for and not found, and why."""
    _question: Question = field(repr=False, compare=False)
    _decision: Decision = field(repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.verdict == "holds"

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
    max_f: bool = False,
    repair: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
) -> Check[Any]:
    """Decide whether a networkx graph meets the condition of Theorem 1. Raises InputError.

    The edge (i, j) means that i sends to j. Self-loops and links of weight 0 are no edges.
    Without `f` it is 1, or with `max_f` the largest that is tolerated. `time_limit` is in
    seconds, for everything asked. The answer names the graph's own node objects.
    """
    simple, originals = from_networkx(graph)
    found = check_graph(simple, f, asynchronous, max_f, repair, time_limit)
    return _renamed(found, originals.__getitem__)


def from_networkx(graph: Any) -> tuple[Graph, dict[str, Any]]:
    """Also the node object behind each name. Raises InputError."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    originals = {str(node): node for node in graph}
    if len(originals) < len(graph):  # Such as 1 and "1".
        originals = {str(place): node for place, node in enumerate(graph)}
    if len(originals) < 2:
        raise InputError("a graph needs at least 2 nodes")
    name = {node: key for key, node in originals.items()}
    weighted = graph.edges(data="weight", default=1)
    edges = [(name[i], name[j]) for i, j, weight in weighted if i != j and weight != 0]
    return Graph.of(originals, edges, directed=graph.is_directed()), originals


def require_f(f: int | None) -> None:
    if f is not None and (type(f) is not int or f < 0):
        raise InputError(f"f must be a whole number, 0 or more, not {f!r}")


def require_time_limit(time_limit_s: float) -> None:
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be more than 0 seconds, not {time_limit_s!r}")


def check_graph(
    graph: Graph,
    f: int | None,
    asynchronous: bool,
    wants_max_f: bool,
    wants_repair: bool,
    time_limit_s: float,
) -> Check[str]:
    require_f(f)
    if f is None and wants_max_f and wants_repair:
        raise InputError("beside max_f, give the f to repair for")
    require_time_limit(time_limit_s)
    budget = TimeLimit(time_limit_s)
    decisions: dict[int, Decision] = {}
    unanswered: dict[str, str] = {}

    def at(f: int) -> Decision:
        if f not in decisions:
            decisions[f] = decide(Question(graph, f, asynchronous), budget)
        return decisions[f]

    if f is not None:
        at(f)  # First, so that the other questions cannot use up its time.
    largest = None
    if wants_max_f:
        # A witness for f is one for f + 1 as well, so the first f that fails settles it.
        first = next(g for g in count() if at(g).verdict != "holds")
        if at(first).verdict == "unknown":
            known = f"it holds for f = {first - 1}; " * (first > 0)
            unanswered["max_f"] = f"{known}for f = {first}, {at(first).reason}"
        elif first > 0:
            largest = first - 1
        if f is None:
            f = first if largest is None else largest
    q = Question(graph, DEFAULT_F if f is None else f, asynchronous)
    decision = at(q.f)
    if decision.verdict == "unknown":
        unanswered["verdict"] = decision.reason
    mended = None
    if wants_repair:
        try:
            mended = Repair[str]([], 0, True) if decision.verdict == "holds" else repair(q, budget)
        except Undecided as why:
            unanswered["repair"] = str(why)
    return Check(
        verdict=decision.verdict,
        f=q.f,
        asynchronous=asynchronous,
        nodes=len(graph.nodes),
        edges=graph.edge_count,
        reason=decision.reason,
        witness=decision.witness,
        max_f=largest,
        repair=mended,
        unanswered=unanswered,
        _question=q,
        _decision=decision,
    )


def _renamed(found: Check[str], original: Callable[[str], Any]) -> Check[Any]:
    w, mended = found.witness, found.repair
    return replace(
        found,
        witness=w and Witness(*(list(map(original, part)) for part in (w.F, w.L, w.C, w.R))),
        repair=mended
        and replace(mended, added=[(original(i), original(j)) for i, j in mended.added]),
    )

"""`max_rounds = "enough"`: a number of rounds that is proved, by a fixed amount of work."""

import math
from collections.abc import Collection, Mapping

from ...node.state import State, largest_magnitude
from ..analysis.condition.budget import WorkLimit
from ..analysis.condition.decide import decide
from ..analysis.proof.contraction import Goal
from ..analysis.proof.proof import BLOCKED_BY_ROUNDING, COVERED_RULE, prove
from ..analysis.search.search import Search, why_search_cannot_run
from ..analysis.search.search_space import SearchSpace
from ..config.document import Document
from ..config.schema import ENOUGH, MAX_ROUNDS, Settings
from ..model.condition import Question
from ..model.graph import Graph
from ..util.errors import InputError

CHECK_WORK = 1_000_000
PROOF_WORK = (1_000_000_000, 10_000_000_000)
"""Some seconds; and where that proves nothing, some minutes."""
SIZE_PER_EPSILON = 2.0**34
"""Rounding values of this size takes so little of ε that it seldom costs a round."""


def enough_rounds(
    document: Document,
    settings: Settings,
    graph: Graph,
    inputs: Mapping[str, State],
    faulty: Collection[str],
) -> tuple[int, float]:
    """The rounds, and up to what size of inputs they are proved. Raises InputError."""

    def refused(why: str) -> InputError:
        return document.error(["max_rounds"], f'cannot be "{ENOUGH}", as {why}')

    q, epsilon = Question(graph, settings.f, settings.asynchronous), settings.epsilon
    spread = settings.deploy and settings.deploy.spread
    if not spread:
        raise refused("there is no deploy.spread: the widest gap between honest inputs to expect")
    if why := uncovered(settings, q):
        raise refused(why)
    if decide(q, WorkLimit(CHECK_WORK)).verdict == "fails":
        raise refused(f"the graph fails the condition for f = {q.f}; `iabc check` shows why")
    largest = largest_magnitude([value for node, value in inputs.items() if node not in faulty])
    goal = Goal(
        epsilon, spread, min(max(2 * (largest + spread), SIZE_PER_EPSILON * epsilon), 1e300)
    )
    if epsilon <= goal.noise:
        raise refused("epsilon is too near the spacing of floats for any promise")
    found, rounds = _known_attack(q, goal, settings.seed), math.inf
    for work in PROOF_WORK:
        if (rounds := prove(q, goal, work, found)) <= MAX_ROUNDS:
            return max(1, int(rounds)), goal.magnitude
    if rounds == BLOCKED_BY_ROUNDING:
        raise refused("rounding could keep the spread above epsilon; raise it")
    raise refused("no number was proved here; `iabc worst` can try for longer")


def uncovered(settings: Settings, q: Question) -> str | None:
    """Why the proof says nothing of this experiment, if so."""
    if settings.rule != COVERED_RULE:
        rule = repr(settings.rule) if isinstance(settings.rule, str) else "of your own"
        return f"the argument is for the rule {COVERED_RULE!r}, and does not cover the rule {rule}"
    if settings.graph and settings.graph.schedule:
        return "the argument is for one graph, and does not cover a schedule"
    if settings.timing.kind.allows_old_values and not q.asynchronous:
        return f"the argument does not cover the old values that {settings.timing.mode} mode uses"
    return None


def _known_attack(q: Question, goal: Goal, seed: int) -> int:
    """About its rounds. The proof need not try for fewer."""
    if why_search_cannot_run(q) or goal.spread <= goal.epsilon:
        return 0
    search = Search(SearchSpace(q, goal.epsilon / goal.spread, seed, (), None))
    search.take(search.climb()())
    return math.ceil(min(search.elite[0].rounds, MAX_ROUNDS))

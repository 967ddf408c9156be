"""Proves that the honest nodes agree within some number of rounds, whichever f nodes lie.

A *faulty set* is one choice of those *liars*, and a *case* stands for some of the faulty sets. A
*claim* says that no attack in one case takes more than a given number of rounds. The claims always
cover all faulty sets, so at any moment the *worst* claim, the one with the most rounds, is a proved
bound. More work can only lower that bound.

The worst claim gets work first. A *method* lowers a claim, by bounding how fast the *spread* (the
highest honest state minus the lowest) shrinks. A case of many faulty sets gets only the quickest
method, and is then split into smaller cases. A case of a single set gets each method in turn. See
"Every set of liars" in docs/worst.md.

`prove` does a fixed amount of that work in the calling process. `iabc worst` uses `RoundsProof`
itself, to share the work among processes. Work is counted in units of about 10 ns, and no clock is
read, so results are reproducible. A `Question` gives the graph and f, and a `Goal` gives the
inputs' spread and ε.

A `Case` has some known `liars`, given as indices of nodes. Its `unknown_liars` is the number of
further liars that are still to be chosen. If that number is 0, the case is a single faulty set.
"""

import heapq
import math
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Protocol

from ...model.condition import Question
from .contraction import Contraction, Goal
from .faulty_sets import Case, find_representatives
from .level_sets import LevelSetMethod
from .one_round import RoundModel
from .zones import ZoneMethod

MAX_NODES = 200
"""Nothing is proved for a larger graph, as even the quickest method takes n³ operations a round."""
BLOCKED_BY_ROUNDING = sys.float_info.max
"""Stands for a number of rounds if the spread shrinks, but rounding could keep it above ε."""

CASE_SETUP_WORK = 50_000
"""The cost of preparing a method's arrays for a case."""
NEW_CLAIM_WORK = 500_000
"""A guess at the cost of the first method in a new case."""
NEXT_METHOD_WORK_FACTOR = 4
"""A guess at how much more a method costs than the one before it."""
URGENT_FRACTION = 0.7
"""A claim is worked on only if its rounds are at least this fraction of the worst claim's."""
MIN_TASKS = 8
"""`prove` divides its work into at least this many tasks, and picks the worst claims for each."""


class Method(Protocol):
    """A way to bound the spread in one case, together with its progress so far.

    A `ProofTask` iterates over `steps`, and reads `contraction` from each method that is yielded.
    A method is immutable and can be pickled, so another process can continue from any step.
    """

    @property
    def contraction(self) -> Contraction:
        """What the method has proved so far: the factors by which t rounds shrink the spread."""
        ...

    def steps(
        self, model: RoundModel, goal: Goal, rounds_to_beat: float
    ) -> "Iterator[tuple[Method, int]]":
        """Continue. After each step, yield the method as it then is, and the work of that step.

        `model` computes how far the case's liars can move each node in one round. The method may
        stop early if it sees that it cannot prove fewer rounds than `rounds_to_beat`.
        """
        ...


METHODS: tuple[Method, ...] = (
    ZoneMethod(with_transport=False),
    ZoneMethod(with_transport=True),
    LevelSetMethod(concave=True),
    LevelSetMethod(concave=False),
)
"""In the order in which they are tried. Only the first can handle a case of many faulty sets."""


@dataclass(frozen=True)
class Claim:
    """The proved statement that no attack in `case` takes more than `rounds`."""

    case: Case
    rounds: float
    methods: tuple[Method, ...]
    """The methods that may still lower `rounds`. The first may be partly done."""
    expected_work: int = NEW_CLAIM_WORK
    """A guess at the cost of the next method, so that tasks can be made about equally long."""

    @classmethod
    def for_new_case(cls, case: Case, rounds: float) -> "Claim":
        return cls(case, rounds, METHODS[:1] if case.unknown_liars else METHODS)


@dataclass(frozen=True)
class ProofTask:
    """A limited amount of work on some claims. It can be pickled, and called in any process."""

    question: Question
    goal: Goal
    claims: Sequence[Claim]
    good_enough: float
    """Lowering a claim below this is of no use, as the whole proof cannot go below it."""
    work: int
    """The task stops after about this much work."""

    def __call__(self) -> tuple[list[Claim], int]:
        """Return all the claims, improved as far as the work went, and the work that was done."""
        claims, work_done = list(self.claims), 0
        for position, claim in enumerate(claims):
            if work_done >= self.work:
                break
            claims[position], work = self._apply_next_method(claim, self.work - work_done)
            work_done += work
        return claims, work_done

    def _apply_next_method(self, claim: Claim, work_limit: int) -> tuple[Claim, int]:
        """Return the claim after its next method has ended or used up the work, and that work."""
        case, rounds = claim.case, claim.rounds
        method, *later_methods = claim.methods
        rounds_to_beat = rounds if rounds < BLOCKED_BY_ROUNDING else math.inf
        model = RoundModel(self.question, case)
        work_done = CASE_SETUP_WORK
        for progress, step_work in method.steps(model, self.goal, rounds_to_beat):
            spread_shrinks = progress.contraction.log_factors[-1] < 0
            if spread_shrinks:
                rounds = min(rounds, progress.contraction.rounds(self.goal), BLOCKED_BY_ROUNDING)
            work_done += step_work
            if rounds <= self.good_enough:
                return Claim(case, rounds, methods=()), work_done
            if work_done >= work_limit:
                return Claim(case, rounds, (progress, *later_methods), self.work), work_done
        expected_work = NEXT_METHOD_WORK_FACTOR * work_done
        return Claim(case, rounds, tuple(later_methods), expected_work), work_done


class RoundsProof:
    """The claims of a proof in progress.

    Get a task from `next_task`, call it, and pass its claims to `take_result`. `rounds` can be read
    at any time. Several tasks may be under way at once, but their results must come back in the
    order in which they were handed out.

    A search for slow attacks may run beside the proof. The caller then asks `hardest_faulty_sets`
    which liars that search should try, and `can_improve` whether the proof is worth continuing.
    """

    def __init__(self, question: Question, goal: Goal) -> None:
        self._question = question
        self._goal = goal
        self._open_claims: list[tuple[float, int, int, Claim]] = []
        """A heap of the claims that wait for work, each after its sort key. See `_add`."""
        self._claim_numbers = count()
        self._rounds_under_way: deque[float] = deque()
        """For each task that is under way, the rounds of its worst claim."""
        self._final_rounds = 0.0
        """The rounds of the worst claim that will get no more work."""

        if goal.spread <= goal.epsilon:
            return
        if len(question.graph.nodes) > MAX_NODES:
            self._final_rounds = math.inf
            return
        self._representatives = find_representatives(question.graph)
        all_sets = Case.of_all_sets(question.f, self._representatives)
        self._add(Claim.for_new_case(all_sets, math.inf))

    @property
    def rounds(self) -> float:
        """What is proved so far: a whole number, BLOCKED_BY_ROUNDING, or else infinity."""
        worst_open = self._open_claims[0][-1].rounds if self._open_claims else 0
        return max(self._final_rounds, worst_open, *self._rounds_under_way)

    def can_improve(self, found: float) -> bool:
        """Return whether more work could lower `rounds`, if a known attack takes `found` rounds."""
        return self.rounds > max(found, self._final_rounds)

    def hardest_faulty_sets(self, limit: int) -> list[tuple[int, ...]]:
        """Return up to `limit` faulty sets with the worst claims, for the attack search to try."""
        # The worst claims are near the front of the heap, and a hint need not be exact.
        hardest = heapq.nsmallest(limit, self._open_claims[: 8 * limit])
        return [claim.case.liars for *_, claim in hardest if not claim.case.unknown_liars]

    def next_task(self, found: float, work: int) -> ProofTask | None:
        """Hand out about `work` on the worst claims, or return None if none is worth it now.

        `found` is the rounds of the slowest known attack, below which nothing can be proved.
        """
        good_enough = max(found, self._final_rounds)
        least_urgent = URGENT_FRACTION * self.rounds
        claims: list[Claim] = []
        expected_work = 0
        while self._open_claims and expected_work < work:
            claim = self._open_claims[0][-1]
            if claim.rounds <= good_enough or claim.rounds < least_urgent:
                break
            heapq.heappop(self._open_claims)
            claims.append(claim)
            expected_work += claim.expected_work
        if not claims:
            return None
        self._rounds_under_way.append(claims[0].rounds)
        return ProofTask(self._question, self._goal, claims, good_enough, work)

    def take_result(self, task: ProofTask, claims: Sequence[Claim]) -> None:
        """Take back the claims that the oldest task under way has returned."""
        self._rounds_under_way.popleft()
        for claim in claims:
            if claim.methods:
                self._add(claim)
            elif claim.case.unknown_liars and claim.rounds > task.good_enough:
                for case in claim.case.split(self._representatives):
                    self._add(Claim.for_new_case(case, claim.rounds))
            else:
                self._final_rounds = max(self._final_rounds, claim.rounds)

    def _add(self, claim: Claim) -> None:
        """Queue a claim. The worst is first. Ties go to the quicker method, then to the newest."""
        sort_key = -claim.rounds, -len(claim.methods), -next(self._claim_numbers)
        heapq.heappush(self._open_claims, (*sort_key, claim))


def prove(question: Question, goal: Goal, work: int, found: float = 0) -> float:
    """Do about `work` units of work in this process, and return `RoundsProof.rounds`.

    If an attack is known to take `found` rounds, no work is spent on trying to prove fewer.
    """
    proof = RoundsProof(question, goal)
    while work > 0 and (task := proof.next_task(found, work // MIN_TASKS + 1)):
        claims, work_done = task()
        proof.take_result(task, claims)
        work -= work_done
    return proof.rounds

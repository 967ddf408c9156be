"""The proof for every faulty set: a tree of cases, of which the worst is always worked on next.

A case that stands for many faulty sets gets the quick method, and is then split. One that stands
for a single set gets each method in turn. What is proved is the worst case's bound.
"""

import heapq
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Protocol

from ...model.condition import Question
from .case import Case, Network, find_twins
from .contraction import Contraction, Goal
from .levels import Levels
from .zones import Zones

COVERED_RULE = "trimmed-mean"
MAX_NODES = 200
CASE_WORK = 50_000
FIRST_GUESS = 500_000
NEARLY_THE_WORST = 0.7
BUT_FOR_ROUNDING = sys.float_info.max
"""The bound of a case in which the spread shrinks, but rounding could keep it above ε."""


class Method(Protocol):
    @property
    def contraction(self) -> Contraction: ...

    def steps(self, network: Network, goal: Goal, to_beat: float) -> "Iterator[tuple[Method, int]]":
        """The method after each further step, and the work of that: about 10 ns a unit."""
        ...


METHODS: tuple[Method, ...] = (
    Zones(fine=False),
    Zones(fine=True),
    Levels(concave=True),
    Levels(concave=False),
)


@dataclass(frozen=True)
class Claim:
    """No attack in this case takes more rounds. `methods` may yet lower that."""

    case: Case
    rounds: float
    methods: tuple[Method, ...]
    likely_work: int = FIRST_GUESS
    """Of its next turn, so that tasks can be made about alike."""

    @classmethod
    def about(cls, case: Case, rounds: float) -> "Claim":
        return cls(case, rounds, METHODS[:1] if case.spare else METHODS)


@dataclass(frozen=True)
class Task:
    """Some work on some claims, for any process."""

    q: Question
    goal: Goal
    claims: Sequence[Claim]
    enough: float
    """A bound that is no use to beat."""
    work: int

    def __call__(self) -> tuple[list[Claim], int]:
        spent, claims = 0, list(self.claims)
        for at, claim in enumerate(claims):
            if spent < self.work:
                claims[at], work = self._improve(claim, self.work - spent)
                spent += work
        return claims, spent

    def _improve(self, claim: Claim, work: int) -> tuple[Claim, int]:
        rounds, (first, *rest), spent = claim.rounds, claim.methods, CASE_WORK
        to_beat = rounds if rounds < BUT_FOR_ROUNDING else math.inf
        for method, cost in first.steps(Network(self.q, claim.case), self.goal, to_beat):
            if method.contraction.logs[-1] < 0:
                rounds = min(rounds, method.contraction.rounds(self.goal), BUT_FOR_ROUNDING)
            spent += cost
            if rounds <= self.enough:
                return Claim(claim.case, rounds, ()), spent
            if spent >= work:
                return Claim(claim.case, rounds, (method, *rest), self.work), spent
        return Claim(claim.case, rounds, tuple(rest), 4 * spent), spent


class Proof:
    """Hands out tasks, and takes their results back in the same order."""

    def __init__(self, q: Question, goal: Goal) -> None:
        self._q, self._goal, self._numbers = q, goal, count()
        self._open: list[tuple[float, int, int, Claim]] = []
        self._handed_out: list[float] = []
        self._closed = 0.0
        if goal.spread <= goal.epsilon:
            return
        if len(q.graph.nodes) > MAX_NODES:
            self._closed = math.inf
        else:
            self._twins = find_twins(q)
            self._add(Claim.about(Case.every(q, self._twins), math.inf))

    @property
    def rounds(self) -> float:
        """What is proved so far: a whole number, BUT_FOR_ROUNDING, or infinity for nothing."""
        return max(self._closed, -self._open[0][0] if self._open else 0, *self._handed_out)

    def can_improve(self, found: float) -> bool:
        return self.rounds > max(found, self._closed)

    def suspects(self, most: int) -> list[tuple[int, ...]]:
        """The faulty sets that are hardest to bound, as a hint to the search."""
        hardest = heapq.nsmallest(most, self._open[: 8 * most])
        return [claim.case.liars for *_, claim in hardest if not claim.case.spare]

    def task(self, found: float, work: int) -> Task | None:
        """None if nothing is worth doing now. An attack of `found` rounds is known."""
        enough, claims = max(found, self._closed), list[Claim]()
        urgent, room = NEARLY_THE_WORST * self.rounds, work
        while self._open and room > 0:
            claim = self._open[0][-1]
            if claim.rounds <= enough or claim.rounds < urgent:
                break
            claims.append(heapq.heappop(self._open)[-1])
            room -= claim.likely_work
        if not claims:
            return None
        self._handed_out.append(claims[0].rounds)
        return Task(self._q, self._goal, claims, enough, work)

    def take(self, task: Task, claims: Sequence[Claim]) -> None:
        self._handed_out.pop(0)
        for claim in claims:
            if claim.methods:
                self._add(claim)
            elif claim.case.spare and claim.rounds > task.enough:
                for case in claim.case.split(self._twins):
                    self._add(Claim.about(case, claim.rounds))
            else:
                self._closed = max(self._closed, claim.rounds)

    def _add(self, claim: Claim) -> None:
        """Among equals, the quick methods come first, and then the newest claim."""
        order = -claim.rounds, -len(claim.methods), -next(self._numbers)
        heapq.heappush(self._open, (*order, claim))


def prove(q: Question, goal: Goal, work: int, found: float = 0) -> float:
    """`Proof.rounds` after so much work in this process."""
    proof = Proof(q, goal)
    while work > 0 and (task := proof.task(found, work // 8 + 1)):
        claims, spent = task()
        proof.take(task, claims)
        work -= spent
    return proof.rounds

"""Closes the bracket in steps: a climb, some of the proof, or a replay.

Steps run side by side, but each is taken in at a place in the order that was fixed when it was
handed out. So the seed, the number of cores and the number of steps decide everything, and the
clock only says where to stop.
"""

import heapq
import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from itertools import count
from typing import Any

from ...analysis.proof.proof import Claim, Proof
from ...analysis.search.plan import Plan
from ...analysis.search.search import CLIMB_WORK, Search
from ...util.processes import ProcessPool
from .problem import Problem
from .replay import Replay, Replayed, round_work

STEPS_PER_CORE = 3
"""How many are under way."""
OPENING_WORK = 2_000_000
FIRST_REPLAY_WORK = 30_000_000
REPLAY_GROWTH = 6
STALE, SETTLED = 24, 300
"""After so many climbs with no slower attack, the search gets less time, and then none."""
HINTS = 6
LOOK_EVERY_S = 0.05


@dataclass(frozen=True)
class _Step:
    task: Callable[[], Any]
    take: Callable[[Any], None]
    work: int


class Bracket:
    def __init__(self, problem: Problem, cores: int) -> None:
        self.steps = 0
        self.slowest: Replayed | None = None
        self.proved = math.inf
        """As `Proof.rounds`."""
        self.known = self.steps, self.slowest, self.proved
        """Those three after the last whole step, for an interrupt and for other threads."""
        self._problem, self._cores = problem, cores
        self._search, self._proof = Search(problem.game), Proof(problem.q, problem.goal)
        self._climbs = self._gained_at = self._proof_ahead = 0
        self._replaying, self._replayed_estimate = False, -1.0
        self._longest_replay = max(100, FIRST_REPLAY_WORK // round_work(problem))

    def close(self, go_on: Callable[[], bool]) -> None:
        """Take a few steps, and more while `go_on` and there is something to gain."""
        for begin in (self._prove, self._climb, self._replay):
            if step := begin(OPENING_WORK):
                self._take(step, step.task())
        if self.finished or not go_on():
            return
        under_way, numbers = list[tuple[int, int, _Step, Future[Any]]](), count()
        with ProcessPool(self._cores) as crew:
            while not self.finished and go_on():
                while len(under_way) < STEPS_PER_CORE * self._cores:
                    step, number = self._next(), next(numbers)
                    due = number + step.work // CLIMB_WORK * self._cores
                    heapq.heappush(under_way, (due, number, step, crew.submit(step.task)))
                if wait([under_way[0][-1]], LOOK_EVERY_S).done:
                    *_, step, result = heapq.heappop(under_way)
                    self._take(step, result.result())

    @property
    def finished(self) -> bool:
        if self._found >= self.proved:
            return True
        settled = self._climbs - self._gained_at >= max(SETTLED, 3 * self._gained_at)
        return settled and not self._replaying and self.proof_is_over

    @property
    def proof_is_over(self) -> bool:
        return not self._proof.can_improve(self._found)

    @property
    def _found(self) -> int:
        return self.slowest.rounds if self.slowest else 0

    def _next(self) -> _Step:
        return (
            self._replay(CLIMB_WORK)
            or (self._proof_ahead <= 0 and self._prove(CLIMB_WORK))
            or self._climb(CLIMB_WORK)
        )

    def _take(self, step: _Step, result: object) -> None:
        step.take(result)
        self.steps, self.proved = self.steps + 1, self._proof.rounds
        if self._found > self.proved:
            raise AssertionError(f"a bug in iabc: {self._found} rounds beat the proof")
        self.known = self.steps, self.slowest, self.proved

    def _climb(self, work: int) -> _Step:
        def take(plans: list[Plan]) -> None:
            self._search.take(plans)
            self._climbs += 1

        share = 4 if self._climbs - self._gained_at > STALE else 1
        self._proof_ahead = max(self._proof_ahead - share * work, -4 * work)
        return _Step(self._search.climb(self._proof.suspects(HINTS), work), take, work)

    def _prove(self, work: int) -> _Step | None:
        if not (task := self._proof.task(self._found, work)):
            return None

        def take(result: tuple[list[Claim], int]) -> None:
            self._proof.take(task, result[0])
            self._proof_ahead += result[1] - work

        self._proof_ahead += work
        return _Step(task, take, work)

    def _replay(self, _: int) -> _Step | None:
        """Of the leading plan, if that promises more rounds than any replayed."""
        plan = self._search.elite[0]
        if self._replaying or math.ceil(plan.rounds) <= self._replayed_estimate:
            return None
        ample = 2 * math.ceil(plan.rounds) + 100
        rounds = min(ample, self._longest_replay)

        def take(replayed: Replayed) -> None:
            self._replaying = False
            if replayed.agreed or rounds == ample:
                self._replayed_estimate = max(replayed.rounds, math.ceil(plan.rounds))
            else:
                self._longest_replay = min(REPLAY_GROWTH * rounds, 10**9)
            if not self.slowest or replayed.rounds + (not replayed.agreed) > self._found:
                self.slowest, self._gained_at = replayed, self._climbs

        self._replaying = True
        work = min(rounds, math.ceil(plan.rounds)) * round_work(self._problem)
        return _Step(Replay(self._problem, plan, rounds), take, work)

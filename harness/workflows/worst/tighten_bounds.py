"""Tightens the two bounds on the worst case's rounds, for `iabc worst` and `iabc deploy`.

The *worst case* is the most rounds that any attack can make the nodes need to agree. The lower
bound is *found*: the rounds of the slowest attack that has been tried. The upper bound is *proved*.
The bounds are tightened in *steps*, and there are three kinds of step:

- A *climb* is a piece of the search for slow attacks, by hill climbing. It only estimates rounds.
- A *replay* simulates the search's slowest attack to count its rounds, which may raise the lower
  bound.
- A *proof step* is a piece of the proof, which may lower the upper bound.

Steps run side by side in a pool of processes. But their results are applied in an order that is
fixed when they are handed out, and not in the order in which they finish. So the seed, the number
of cores and the number of steps decide everything, and the clock only says where to stop. Work is
counted in units of about 10 ns.
"""

import heapq
import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from ...analysis.proof.proof import Claim, RoundsProof
from ...analysis.search.attack_script import AttackScript
from ...analysis.search.search import CLIMB_WORK, Search
from ...util.processes import ProcessPool
from .problem import Problem
from .replay import ReplayResult, ReplayTask, replay_round_work

STEPS_PER_CORE = 3
"""This many steps are under way for each core, so that no core waits for the next."""
OPENING_WORK = 2_000_000
"""The work of the first proof step and the first climb. They are short, and need no pool."""
POLL_INTERVAL_S = 0.05
"""While a step is awaited, the caller is asked this often whether to go on."""

# A replay can be very long, so its rounds are limited. The limit grows whenever it is reached.
FIRST_REPLAY_WORK = 30_000_000
MIN_REPLAY_LIMIT = 100
REPLAY_LIMIT_GROWTH = 6
MAX_REPLAY_LIMIT = 10**9

STALE_AFTER_CLIMBS = 24
"""After this many climbs with no *gain*, which is a slower attack, the search is *stale*."""
PROOF_SHARE_WHEN_STALE = 4
"""The proof gets this many times the work of a stale search. Otherwise both get equal work."""
MAX_PROOF_BACKLOG_CLIMBS = 4
"""If the proof falls behind its share, it may catch up by the work of at most this many climbs."""

# The search has nothing left to try once it has found nothing slower for this many climbs, and for
# this many times the climbs that it took to find its slowest attack.
EXHAUSTED_AFTER_CLIMBS = 300
EXHAUSTED_AFTER_FACTOR = 3

HINTS_PER_CLIMB = 6
"""Each climb also tries this many sets of faulty nodes: those with the highest proved bounds."""


@dataclass(frozen=True)
class _PendingStep:
    """A step that has been handed out."""

    task: Callable[[], Any]
    """Does the work, in any process."""
    apply: Callable[[Any], None]
    """Takes the task's result, in this process."""
    expected_work: int
    """An estimate of the task's work. It decides when the result is due."""


class _SubmittedStep(NamedTuple):
    """A step that is in the pool. Results are applied in the order in which these tuples sort."""

    due: int
    """The step's number, plus a delay for a long step."""
    number: int
    """Counts the steps in the order in which they were handed out."""
    step: _PendingStep
    future: Future[Any]


class WorstCaseBounds:
    """The two bounds on a problem's worst case.

    `problem` has the graph, f and epsilon, and `cores` is the size of the pool. Call `tighten`.
    Then `slowest.rounds` is the lower bound, `proved` is the upper bound, and `proof_is_over` says
    whether the proof has done all that it can.
    """

    def __init__(self, problem: Problem, cores: int) -> None:
        self.steps = 0
        """How many steps have been applied."""
        self.slowest: ReplayResult | None = None
        """The slowest attack that has been replayed."""
        self.proved = math.inf
        """The upper bound. It is infinite, or the largest float, if nothing is proved."""
        self.known = self.steps, self.slowest, self.proved
        """The three values above, as of the last whole step. Read this after Ctrl-C, or from
        another thread, because the three attributes may then belong to different steps."""

        self._problem = problem
        self._cores = cores
        self._search = Search(problem.space)
        self._proof = RoundsProof(problem.question, problem.goal)

        self._climbs = 0
        self._climbs_at_last_gain = 0
        """How many climbs had been applied when `slowest` last changed."""
        self._proof_lead = 0
        """How much more work the proof has had than its share. It is negative if it is behind."""

        self._is_replaying = False
        self._estimate_to_beat = -1.0
        """An attack is replayed only if the search expects more rounds of it than this."""
        self._replay_limit = max(MIN_REPLAY_LIMIT, FIRST_REPLAY_WORK // replay_round_work(problem))

    def tighten(self, go_on: Callable[[], bool]) -> None:
        """Take one step of each kind, and then more while `go_on()` and there is more to gain."""
        self._run_here(self._proof_step(OPENING_WORK))
        self._run_here(self._climb_step(OPENING_WORK))
        self._run_here(self._replay_step())
        if self._is_finished or not go_on():
            return

        under_way: list[_SubmittedStep] = []  # A heap.
        step_numbers = count()
        with ProcessPool(self._cores) as pool:
            while not self._is_finished and go_on():
                while len(under_way) < STEPS_PER_CORE * self._cores:
                    step, number = self._next_step(), next(step_numbers)
                    # A long step is due later, so that the short ones do not have to wait for it.
                    due = number + step.expected_work // CLIMB_WORK * self._cores
                    future = pool.submit(step.task)
                    heapq.heappush(under_way, _SubmittedStep(due, number, step, future))
                if wait([under_way[0].future], POLL_INTERVAL_S).done:
                    done = heapq.heappop(under_way)
                    self._apply(done.step, done.future.result())

    @property
    def proof_is_over(self) -> bool:
        """Whether more work on the proof could not lower the upper bound."""
        return not self._proof.can_improve(self._found)

    @property
    def _found(self) -> int:
        return self.slowest.rounds if self.slowest else 0

    @property
    def _climbs_without_gain(self) -> int:
        return self._climbs - self._climbs_at_last_gain

    @property
    def _is_finished(self) -> bool:
        """Whether the bounds have met, or neither the search nor the proof has more to try."""
        if self._found >= self.proved:
            return True
        patience = max(EXHAUSTED_AFTER_CLIMBS, EXHAUSTED_AFTER_FACTOR * self._climbs_at_last_gain)
        search_is_over = self._climbs_without_gain >= patience
        return search_is_over and not self._is_replaying and self.proof_is_over

    def _next_step(self) -> _PendingStep:
        """Hand out a replay if one is due, else a proof step if the proof lags, else a climb."""
        if step := self._replay_step():
            return step
        if self._proof_lead <= 0 and (step := self._proof_step(CLIMB_WORK)):
            return step
        return self._climb_step(CLIMB_WORK)

    def _run_here(self, step: _PendingStep | None) -> None:
        if step is not None:
            self._apply(step, step.task())

    def _apply(self, step: _PendingStep, result: object) -> None:
        step.apply(result)
        self.steps += 1
        self.proved = self._proof.rounds
        if self._found > self.proved:
            raise AssertionError(f"a bug in iabc: an attack of {self._found} rounds beat the proof")
        self.known = self.steps, self.slowest, self.proved

    def _climb_step(self, work: int) -> _PendingStep:
        def apply(attacks: list[AttackScript]) -> None:
            self._search.take(attacks)
            self._climbs += 1

        is_stale = self._climbs_without_gain > STALE_AFTER_CLIMBS
        owed_to_proof = PROOF_SHARE_WHEN_STALE * work if is_stale else work
        self._proof_lead = max(self._proof_lead - owed_to_proof, -MAX_PROOF_BACKLOG_CLIMBS * work)
        hints = self._proof.hardest_faulty_sets(HINTS_PER_CLIMB)
        return _PendingStep(self._search.climb(hints, work), apply, work)

    def _proof_step(self, work: int) -> _PendingStep | None:
        """Hand out a piece of the proof, or return None if it has nothing to do at present."""
        task = self._proof.next_task(self._found, work)
        if task is None:
            return None

        def apply(result: tuple[list[Claim], int]) -> None:
            claims, work_done = result
            self._proof.take_result(task, claims)
            self._proof_lead += work_done - work  # Replace the estimate by the true amount.

        self._proof_lead += work
        return _PendingStep(task, apply, work)

    def _replay_step(self) -> _PendingStep | None:
        """Hand out a replay of the search's slowest attack, if that promises a better bound."""
        attack = self._search.elite[0]  # The search keeps its attacks sorted, slowest first.
        estimate = math.ceil(attack.rounds)
        if self._is_replaying or estimate <= self._estimate_to_beat:
            return None
        ample_rounds = 2 * estimate + 100  # The estimate may be much too low.
        max_rounds = min(ample_rounds, self._replay_limit)

        def apply(replay: ReplayResult) -> None:
            self._is_replaying = False
            if replay.agreed or max_rounds == ample_rounds:
                self._estimate_to_beat = max(replay.rounds, estimate)
            else:  # The limit stopped the replay, so the attack will be replayed for longer.
                self._replay_limit = min(REPLAY_LIMIT_GROWTH * max_rounds, MAX_REPLAY_LIMIT)
            least_rounds = replay.rounds if replay.agreed else replay.rounds + 1
            if self.slowest is None or least_rounds > self._found:
                self.slowest = replay
                self._climbs_at_last_gain = self._climbs

        self._is_replaying = True
        expected_work = min(max_rounds, estimate) * replay_round_work(self._problem)
        return _PendingStep(ReplayTask(self._problem, attack, max_rounds), apply, expected_work)

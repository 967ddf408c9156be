"""How nodes that were started at different times come to begin together, in the same launch.

Where rounds have slots, each node plans to begin a second from now for as long as a neighbour is
missing, and adopts any later plan of its out-neighbours. So the latest plan reaches all, and is the
same slot for all. docs/protocol.md has the rules.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import cycle

import trio

from ....node.rejection import Reason, WrongRun
from ....node.runtime.driver import Node
from ...util.errors import ClusterError, listing
from ..node_directory import Station
from .launches import run_id

NOTICE_S = 1.0
"""For a plan to reach every node."""
ABSENT_HOST_S = 75.0
"""For how long after the last arrival up to f neighbours are awaited."""
BROKEN_LINK_S = 3.0
"""The same where all hosts have shown that they are up."""
LOOK_EVERY_S = 0.02
MAX_LAUNCHES_MISSED = 100_000
GUESSES, GUESS_S = 20, 1.0


class Behind(Exception):
    """The others are in another launch than the one that is open, or may be."""

    def __init__(self, launch: int) -> None:
        self.launch = launch


class Count:
    """A node's own count of launches, and how it finds out that the others are further on."""

    def __init__(self, station: Station, own: int) -> None:
        self._spec, self._own, self._journal = station.spec, own, station.journal
        self._guesses = cycle([*range(own + 1, own + GUESSES), own])
        self._guessed_at = self._began = trio.current_time()
        self._hang_ups = 0

    def other_launch(self, node: Node, number: int) -> int | None:
        """For a node in launch `number`, which too few in-neighbours have joined."""
        f, problems = self._spec.f, [link.problem for link in node.out_links.values()]
        if len(problems) <= f:
            return self._guess()
        others = [problem.run_id for problem in problems if isinstance(problem, WrongRun)]
        if len(others) <= f:
            return None
        reached = sorted(self._later.get(other, 0) for other in others)[-1 - f]
        return reached if reached > number else None  # By more than f, so by an honest one.

    def _guess(self) -> int | None:
        """With so few out-neighbours to ask, it tries launches while in-neighbours hang up."""
        now, hang_ups = trio.current_time(), self._journal.rejected[Reason.TRUNCATED]
        if now < self._guessed_at + GUESS_S or now > self._began + self._spec.patience:
            return None
        refused = hang_ups - self._hang_ups > self._spec.f or self._hang_ups > 0
        self._guessed_at, self._hang_ups = now, hang_ups * refused
        return next(self._guesses) if refused else None

    @cached_property
    def _later(self) -> Mapping[bytes, int]:
        later = range(self._own + 1, self._own + MAX_LAUNCHES_MISSED)
        return {run_id(self._spec.deployment, str(number)): number for number in later}


class Gathering:
    def __init__(self, station: Station, node: Node, launch: str, count: Count | None) -> None:
        """`count` is None if the user has named the launch."""
        self._station, self._node, self._launch, self._count = station, node, launch, count
        self._arrived: set[str] = set()
        self._last_arrival = trio.current_time()
        self._said_so = False

    async def until_enough_are_there(self, when: str) -> None:
        """For rounds without slots. Raises Behind or ClusterError."""
        while not self._look(when):
            await trio.sleep(LOOK_EVERY_S)

    async def until_the_start(self, signed: int) -> None:
        """Returns in the slot in which to send first, which is after round `signed`.

        Raises Behind or ClusterError.
        """
        node, rounds, plan = self._node, self._node.rounds, 0
        while True:
            ready = self._look("before its first round") and self._waited_for_the_rest()
            slot, plausible = node.slot(), node.slot(2 * NOTICE_S) + 2
            if not (ready and 0 < plan < plausible):
                plan = max(plan * (plan < plausible), node.slot(NOTICE_S) + 1)
            if self._waited_s < self._station.spec.patience:
                plan = max([plan, *(j.plan for j in node.out_links.values() if j.plan < plausible)])
            node.plan(plan)
            if (due := max(slot, signed + 1)) != rounds.round:
                stepped_back = due < rounds.round
                rounds.skip_to(due)
                node.in_links.renew_allowances()
                if stepped_back:  # A want never rewinds.
                    node.in_links.hang_up()
            begun = len(rounds.in_neighbors) - len(rounds.unheard)
            leads = slot >= plan and not self._station.follows
            if slot == due and (leads or begun > (0 if ready else rounds.f)):
                return
            await node.listen(LOOK_EVERY_S)

    async def see_if_others_went_on(self, at_most_s: float) -> None:
        """For a node that has only to linger. Raises Behind."""
        with trio.move_on_after(at_most_s), suppress(ClusterError):
            await self.until_enough_are_there("")

    @property
    def _waited_s(self) -> float:
        return trio.current_time() - self._last_arrival

    def _look(self, when: str) -> bool:
        """Whether all but f of the in-neighbours are connected."""
        node, spec = self._node, self._station.spec
        answering = (j for j, link in node.out_links.items() if link.connected or link.unwelcome)
        if new := {*node.in_links.connected, *answering} - self._arrived:
            self._arrived |= new
            self._last_arrival = trio.current_time()
        unconnected = [j for j in spec.in_neighbors if j not in node.in_links.connected]
        enough = len(unconnected) <= spec.f
        count = None if enough else self._count
        if other := count and count.other_launch(node, int(self._launch)):
            raise Behind(other)
        if self._waited_s > spec.patience + enough * (spec.patience + 2 * BROKEN_LINK_S):
            raise self._station.stuck(when, unconnected or list(node.rounds.unheard))
        if self._absent and self._waited_s > BROKEN_LINK_S and not self._said_so:
            node.journal.note(f"waiting for {listing(self._absent)}")
            self._said_so = True
        return enough

    @property
    def _absent(self) -> list[str]:
        spec = self._station.spec
        return [j for j in spec.in_neighbors | spec.out_neighbors if j not in self._arrived]

    def _waited_for_the_rest(self) -> bool:
        node, spec = self._node, self._station.spec
        linked = len(node.in_links.connected) == len(spec.in_neighbors)
        if linked and all(link.connected for link in node.out_links.values()):
            return True
        return self._waited_s > min(spec.patience, ABSENT_HOST_S if self._absent else BROKEN_LINK_S)

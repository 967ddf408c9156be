"""One launch of a node, with nobody to tell it when to start or stop."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import closing
from numbers import Real
from typing import NamedTuple

import trio

from ....faults.behavior import Crashed
from ....node.algorithm.rounds import RoundResult, Rounds
from ....node.algorithm.state import State
from ....node.runtime.driver import Node
from ...util.errors import ClusterError, InputError, leaf, listing
from ..node_directory import Station
from .gathering import Behind, Count, Gathering
from .judge import Judge
from .launches import Launch, run_id
from .parting import GRACE_S, linger, try_every_link

_log = logging.getLogger("iabc")


class Outcome(NamedTuple):
    state: State
    doubts: list[str]


class Standalone:
    def __init__(self, station: Station, start: float | None, launch: int | None) -> None:
        """Raises InputError."""
        self._station, self._spec, self._mode = station, station.spec, station.mode
        self._launch_name, self._start = _launch_name(start, launch), start
        self._origin = self._spec.epoch if start is None else start
        self._count: Count | None = None
        self.run_id = b""
        self.leaving = False
        """Any thread may set it. The node then lingers only for neighbours that are connected."""

    async def run(
        self,
        on_round: Callable[[RoundResult, list[str]], None],
        on_lingering: Callable[[Outcome], None] | None = None,
    ) -> Outcome:
        """`on_round` also gets the doubts so far. Raises InputError or ClusterError.

        If the node has to stay for others, `on_lingering` gets the outcome beforehand.
        """
        with self._station.claimed():
            launch = self._choose_launch()
            self._count = None if self._launch_name else Count(self._station, int(launch.name))
            while True:
                try:
                    with closing(launch):
                        return await self._run(launch, on_round, on_lingering)
                except* Behind as group:
                    behind = leaf(group)
                    assert isinstance(behind, Behind)
                    self._station.journal.note(f"the others are not in launch {launch.name}")
                    launch = Launch(self._station.launches, str(behind.launch))

    def value_of(self, outcome: Outcome) -> State:
        """Raises ClusterError unless it is sound. A faulty node was never meant to be."""
        if outcome.doubts and not self._spec.faulty:
            name, doubts = self._spec.name, " ".join(outcome.doubts)
            raise ClusterError(
                f"the value of node {name!r}, {outcome.state!r}, is unsound. {doubts}"
            )
        return outcome.state

    def _choose_launch(self) -> Launch:
        def is_over(launch: Launch) -> bool:
            if launch.finished:
                return True
            if self._mode.has_slots:
                return self._slot() >= (launch.first_slot or math.inf) + spec.rounds
            # One that had only to linger has no use for a new input.
            return len(launch.sent) > spec.rounds and launch.sent[0][1] != self._station.input

        spec, folder = self._spec, self._station.launches
        if self._launch_name is None:
            return Launch.current(folder, is_over)
        if (launch := Launch(folder, self._launch_name)).finished:
            raise InputError(
                f"launch {launch.name} has finished here; a run id is never used again"
            )
        return launch

    async def _run(
        self,
        launch: Launch,
        on_round: Callable[[RoundResult, list[str]], None],
        on_lingering: Callable[[Outcome], None] | None,
    ) -> Outcome:
        spec, (rounds, first) = self._spec, self._resume(launch)
        self.run_id = run_id(spec.deployment, launch.name)
        async with self._station.open(self.run_id, rounds, lambda: self._origin) as node:
            did = f"{'resumes' if launch.sent else 'begins'} launch {launch.name}"
            node.journal.note(
                f"node {spec.name!r} {did} at {spec.listen}, as run {self.run_id.hex()}"
            )
            try:
                judge = await self._play(node, launch, first, on_round)
            except Crashed:
                launch.finish()
                raise
            outcome = Outcome(rounds.state, judge.doubts())

            def hand_over() -> None:
                if on_lingering:
                    launch.finish()
                    on_lingering(outcome)

            if not self._mode.lockstep:
                await linger(node, spec.linger, lambda: self.leaving, hand_over)
            launch.finish()
        if rejected := node.journal.rejected:
            _log.warning(f"rejected {', '.join(f'{n:,} {why}' for why, n in rejected.items())}")
        if judge.never_heard and not spec.faulty:
            _log.warning(
                f"never heard {listing(judge.never_heard)}; check the addresses and clocks, and "
                "that all nodes are in the same launch"
            )
        return outcome

    def _resume(self, launch: Launch) -> tuple[Rounds, int | None]:
        """The rounds as they stand, and the launch's first one if that is settled."""
        rounds = self._station.rounds()
        first = launch.first_slot if self._mode.has_slots and self._start is None else 1
        if launch.sent and first is None:
            rounds.round = launch.sent[-1][0] + 1
        elif launch.sent:
            if rounds.state != (input := next(v for t, v in launch.sent if t >= (first or 0))):
                _log.warning(
                    f"launch {launch.name} was cut short and goes on from its input {input!r}, not "
                    f"from {rounds.state!r}; to start afresh, give all nodes a new --launch"
                )
            rounds.round, rounds.state = launch.sent[-1]
        if self._mode.has_slots:
            rounds.round = max(rounds.round, self._slot())
        return rounds, first

    async def _play(
        self,
        node: Node,
        launch: Launch,
        first: int | None,
        on_round: Callable[[RoundResult, list[str]], None],
    ) -> Judge:
        spec, rounds, mode = self._spec, node.rounds, self._mode
        gathering = Gathering(self._station, node, launch.name, self._count)
        if first is None:
            judge, closed = await self._first_round(node, launch, gathering)
            on_round(closed, judge.doubts())
            first = closed.round
        elif mode.has_slots:
            if rounds.round >= first + spec.rounds:
                raise ClusterError(
                    f"the last round of launch {launch.name} is over; start a new one"
                )
            played = sum(first <= round < rounds.round for round, _ in launch.sent)
            judge = Judge(self._station, node, max(rounds.round - first - played, played > 0))
        else:
            await self._send_again(node, launch)
            if rounds.round <= spec.rounds:
                await gathering.until_enough_are_there(f"in round {rounds.round}")
            else:
                await gathering.see_if_others_went_on(GRACE_S)
                on_round(RoundResult(spec.rounds, rounds.state, {}, (), {}), [])
            judge = Judge(self._station, node)

        while rounds.round < first + spec.rounds:
            await _promise(launch, rounds)
            closed = await judge.play()
            if closed.round == spec.rounds and not mode.lockstep:
                # Once told that this node has finished, its in-neighbours will not send again.
                await _promise(launch, rounds)
                await try_every_link(node)
            on_round(closed, judge.doubts())
        return judge

    async def _first_round(
        self, node: Node, launch: Launch, gathering: Gathering
    ) -> tuple[Judge, RoundResult]:
        """A round in which more than f stay silent was a false start, and does not count."""
        input, signed = node.rounds.state, launch.sent[-1][0] if launch.sent else 0
        while True:
            await gathering.until_the_start(signed)
            await _promise(launch, node.rounds)
            judge = Judge(self._station, node)
            closed = await judge.play()
            if len(closed.missed) <= self._spec.f or self._spec.faulty:
                return judge, closed
            node.rounds.state, signed = input, closed.round

    async def _send_again(self, node: Node, launch: Launch) -> None:
        """What was sent before a restart may not have arrived. Then wait for the start."""
        for link in () if self._spec.faulty else node.out_links.values():
            for round, value in launch.sent[: self._spec.rounds]:
                link.post(round, value)
        await trio.sleep(max(0, (self._start or 0) - time.time()))

    def _slot(self) -> int:
        return self._mode.slot_at(time.time() - self._origin)


async def _promise(launch: Launch, rounds: Rounds) -> None:
    await trio.to_thread.run_sync(launch.promise, rounds.round, rounds.state)


def _launch_name(start: float | None, launch: int | None) -> str | None:
    if start is not None and launch is not None:
        raise InputError("a launch has either a start time or a number; give one")
    if start is not None and not (isinstance(start, Real) and 0 < start < 1e11):
        raise InputError(f"the start must be a Unix time in seconds, not {start!r}")
    if launch is not None and (type(launch) is not int or not 0 < launch < 10**18):
        raise InputError(f"launches are numbered from 1, so not {launch!r}")
    if start is not None:
        return f"at-{start:.3f}"
    return None if launch is None else str(launch)

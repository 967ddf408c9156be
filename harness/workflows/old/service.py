"""A node that agrees once in each period.

Agreement k opens k − 1 periods after the epoch, and has the rounds after those of agreement k − 1.
So the clock alone tells a node where it is. Before it signs anything in an agreement, it promises
on disk to sign no round up to that one's last again.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import trio

from ....node.runtime.driver import LONGEST_NAP_S, Node
from ..node_directory import Station
from ..sensors import Sensor
from .judge import Judge
from .launches import SERVICE, Promise, run_id

LEAD_SHARE, MAX_LEAD_S = 0.1, 1.0
"""Of the period: how early the promise is stored, and the reading asked for."""


@dataclass(frozen=True)
class Agreement:
    """What came of one period at one node."""

    agreement: int
    """Its number, which is the same on every node."""
    node: str
    input: Any
    value: Any
    sound: bool
    doubts: list[str]


class Service:
    def __init__(self, station: Station, sensor: Sensor) -> None:
        assert station.spec.period
        self._station, self._spec, self._sensor = station, station.spec, sensor
        self._period_s = station.spec.period
        self._number = 0
        """Of the agreement that is being played or awaited."""
        self._played = 0

    async def run(self, give: Callable[[Agreement], None]) -> None:
        """Until cancelled. Raises InputError or ClusterError."""
        station, spec = self._station, self._spec
        with station.claimed():
            promise, rounds = Promise(station.launches), station.rounds()
            ours = run_id(spec.deployment, SERVICE)
            async with station.open(ours, rounds, self._origin) as node:
                node.journal.note(
                    f"node {spec.name!r} serves at {spec.listen}, as run {ours.hex()}"
                )
                node.nursery.start_soon(self._mind_the_clock, node)
                while True:
                    await self._wait_for_the_next(node, promise)
                    await trio.to_thread.run_sync(promise.extend, self._number * spec.rounds)
                    give(await self._agree(node))

    async def _wait_for_the_next(self, node: Node, promise: Promise) -> None:
        spec, unsigned = self._spec, math.ceil(promise.round / self._spec.rounds) + 1
        lead_s = min(MAX_LEAD_S, LEAD_SHARE * self._period_s)
        while True:
            now = time.time()
            coming = 2 + math.floor((now - spec.round_timeout / 4 - spec.epoch) / self._period_s)
            keeps_up = self._played and coming <= unsigned + 1
            number = unsigned if keeps_up else max(unsigned, coming)
            if number != self._number:
                self._await(node, number)
            if (wait_s := self._opens_at(number) - lead_s - now) <= 0:
                return
            await trio.sleep(min(wait_s, LONGEST_NAP_S))

    def _await(self, node: Node, number: int) -> None:
        node.rounds.skip_to((number - 1) * self._spec.rounds + 1)
        if self._played and number > self._played + 1:
            node.journal.note(f"takes no part in agreements {self._played + 1:,} to {number - 1:,}")
        if not self._played or number != self._played + 1:
            node.in_links.hang_up()  # Old values may have piled up, and a want never rewinds.
        self._number = number

    async def _mind_the_clock(self, node: Node) -> None:
        was_behind = False
        while True:
            await trio.sleep(min(LONGEST_NAP_S, self._period_s))
            wait_s = self._opens_at(self._number) - time.time()
            if (is_behind := wait_s > 2 * self._period_s) and not was_behind:
                node.journal.note(
                    "warning: this clock is behind the epoch, or behind what this node has signed, "
                    f"so it waits {wait_s:,.0f} s for agreement {self._number:,}"
                )
            was_behind = is_behind

    async def _agree(self, node: Node) -> Agreement:
        spec, rounds = self._spec, node.rounds
        await self._sensor.refresh(
            self._opens_at(self._number) - time.time() + spec.round_timeout / 4
        )
        await node.wait_for_slot()
        input, stale = self._sensor.newest()
        rounds.state = input
        if self._station.faulty:
            self._station.faulty.behavior.begin_again()
        judge = Judge(self._station, node)
        for _ in range(spec.rounds):
            await judge.play()
        self._played, doubts = self._number, judge.doubts() + stale
        return Agreement(self._number, spec.name, input, rounds.state, not doubts, doubts)

    def _opens_at(self, number: int) -> float:
        return self._spec.epoch + (number - 1) * self._period_s

    def _origin(self) -> float:
        """When round 1 would have opened, were there no pause between agreements."""
        earlier_rounds = (self._number - 1) * self._spec.rounds
        return self._opens_at(self._number) - earlier_rounds * self._spec.round_timeout

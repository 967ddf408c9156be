"""Who is still in the run, telling them all, and waiting for them all.

The wait treats all nodes alike. One that does not answer in time, or dies, is struck off and
never waited for again, so no node can hold the others more than once. Only afterwards does it
matter who it was: without an honest node there is nothing to measure.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import trio

from ...util.errors import ClusterError
from . import messages as m

E = TypeVar("E", bound=m.Event)

TICK_S = 0.5
"""Patience is counted in ticks, so a launcher that was suspended blames no node for it."""
SETTING_UP = "while the cluster was set up"


@dataclass(frozen=True)
class HostHandle:
    job: m.Job
    send: Callable[[m.Command], None]
    """Never blocks."""


@dataclass
class Roster:
    hosts: Sequence[HostHandle]
    _events: trio.MemoryReceiveChannel[m.Event]
    _warn: Callable[[str], None]
    during: str = SETTING_UP
    """What is going on, for messages."""

    def __post_init__(self) -> None:
        self._specs = {spec.name: spec for host in self.hosts for spec in host.job.nodes}
        self._present = set(self._specs)

    def tell(self, command: m.Command, only_faulty: bool = False) -> None:
        blind = replace(command, honest={}) if isinstance(command, m.Go) else command
        for host in self.hosts:
            if any(spec.name in self._present for spec in host.job.nodes):
                if host.job.world:
                    host.send(command)
                elif not only_faulty:
                    host.send(blind)

    async def gather(
        self, kind: type[E], patience_s: float, other: m.Emit = lambda _: None
    ) -> dict[str, E]:
        """One event of this kind from each node that is present. Raises ClusterError."""
        answers: dict[str, E] = {}
        waiting = set(self._present)
        for _ in range(math.ceil(patience_s / TICK_S)):
            with trio.move_on_after(TICK_S):
                while waiting:
                    for event in await self.news():
                        if isinstance(event, kind) and event.node in waiting:
                            answers[event.node] = event
                            waiting.remove(event.node)
                        elif isinstance(event, m.Lost):
                            waiting.discard(event.node)
                        else:
                            other(event)
                return answers
        for node in sorted(waiting):
            self._strike(m.Lost(node, f"it did not answer for {patience_s:.0f} s"))
        return answers

    async def news(self) -> list[m.Event]:
        """All waiting events, at least one, with losses struck off. Raises ClusterError."""
        events = [await self._events.receive()]
        for _ in range(self._events.statistics().current_buffer_used):
            events.append(self._events.receive_nowait())
        for event in events:
            if isinstance(event, m.Lost):
                self._strike(event)
        for event in events:
            if isinstance(event, m.Failed):
                await self._look_for_a_death()
                raise ClusterError(self._describe(event.node, "failed", event.why))
        return events

    async def _look_for_a_death(self) -> None:
        """If a neighbour's death caused a failure, the death is the better explanation."""
        if self.during == SETTING_UP:
            with trio.move_on_after(TICK_S) as scope:
                scope.shield = True
                async for event in self._events:
                    if isinstance(event, m.Lost):
                        self._strike(event)

    def _strike(self, loss: m.Lost) -> None:
        if loss.node not in self._present:
            return
        self._present.remove(loss.node)
        behavior = self._specs[loss.node].behavior
        message = self._describe(loss.node, "was lost", loss.how)
        if behavior is None or self.during == SETTING_UP:
            raise ClusterError(message)
        if not behavior.crashes:
            name = behavior.entry()["behavior"]
            self._warn(f"{message}\nFrom then on it was a crashed node, not {name!r}.")
        self.tell(m.Forget(loss.node))

    def _describe(self, node: str, what: str, detail: str) -> str:
        spec = self._specs[node]
        role = "faulty" if spec.behavior else "honest"
        return f"{role} node {node!r} {what} {self.during}: {detail}\nIts log: {spec.log}"

"""The launcher's list of the nodes that are still in a run, and its way to talk to all of them.

Waiting treats all nodes alike. One that dies, or does not answer in time, is removed and is never
waited for again, so no node can hold up the others more than once. Only then does it matter which
node it was: a faulty one may be lost, but without an honest one there is nothing to measure.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import trio

from ....faults.behavior import Behavior
from ...util.errors import ClusterError
from . import messages

E = TypeVar("E", bound=messages.Event)

TICK_S = 0.5
"""Patience is counted in ticks, so that a launcher that was suspended blames no node for it."""
SETTING_UP = "while the cluster was set up"


@dataclass(frozen=True)
class HostHandle:
    """The launcher's end of one host, which runs the nodes of `job`."""

    job: messages.Job
    send: Callable[[messages.Command], None]
    """Sends a command, and never blocks."""


class Membership:
    """Sends commands to the hosts, and receives their events. A failure raises ClusterError."""

    def __init__(
        self,
        hosts: Sequence[HostHandle],
        faulty: Mapping[str, Behavior],
        events: trio.MemoryReceiveChannel[messages.Event],
        warn: Callable[[str], None],
    ) -> None:
        self.hosts = hosts
        self.phase = SETTING_UP
        """What is going on, in words for a message about a node that is lost."""
        self._faulty = faulty
        self._events = events
        self._warn = warn
        self._logs = {node.name: node.log for host in hosts for node in host.job.nodes}
        self._members = set(self._logs)
        self._has_liars = [any(node.name in faulty for node in host.job.nodes) for host in hosts]

    def broadcast(self, command: messages.Command, only_to_liars: bool = False) -> None:
        """Send a command to each host that still has a member. Only liars get to see any states."""
        for_honest_hosts = command
        if isinstance(command, messages.PlayUntil):
            for_honest_hosts = replace(command, honest_states={})
        for host, has_liars in zip(self.hosts, self._has_liars, strict=True):
            if any(node.name in self._members for node in host.job.nodes):
                if has_liars:
                    host.send(command)
                elif not only_to_liars:
                    host.send(for_honest_hosts)

    async def gather(
        self, kind: type[E], patience_s: float, on_other: messages.Emit = lambda _: None
    ) -> dict[str, E]:
        """Wait for one event of this kind from each member, and remove those that send none."""
        answers: dict[str, E] = {}
        awaited = set(self._members)
        for _ in range(math.ceil(patience_s / TICK_S)):
            with trio.move_on_after(TICK_S):
                while awaited:
                    for event in await self.next_events():
                        if isinstance(event, kind) and event.node in awaited:
                            answers[event.node] = event
                            awaited.remove(event.node)
                        elif isinstance(event, messages.Lost):
                            awaited.discard(event.node)
                        else:
                            on_other(event)
                return answers
        for node in sorted(awaited):
            self._remove(messages.Lost(node, f"it did not answer for {patience_s:.0f} s"))
        return answers

    async def next_events(self) -> list[messages.Event]:
        """Wait for an event, and return all that are waiting. Nodes that were lost are removed."""
        events = [await self._events.receive()]
        for _ in range(self._events.statistics().current_buffer_used):
            events.append(self._events.receive_nowait())
        for event in events:
            if isinstance(event, messages.Lost):
                self._remove(event)
        for event in events:
            if isinstance(event, messages.Failed):
                await self._look_for_a_death()
                raise ClusterError(self._describe(event.node, "failed", event.cause))
        return events

    async def _look_for_a_death(self) -> None:
        """A node may fail to connect because its neighbour died. Then report the death instead."""
        if self.phase == SETTING_UP:
            with trio.move_on_after(TICK_S) as scope:
                scope.shield = True
                async for event in self._events:
                    if isinstance(event, messages.Lost):
                        self._remove(event)

    def _remove(self, loss: messages.Lost) -> None:
        if loss.node not in self._members:
            return
        self._members.remove(loss.node)
        behavior = self._faulty.get(loss.node)
        message = self._describe(loss.node, "was lost", loss.cause)
        if behavior is None or self.phase == SETTING_UP:
            raise ClusterError(message)
        if not behavior.crashes:
            name = behavior.entry()["behavior"]
            self._warn(f"{message}\nFrom then on it was a crashed node, not {name!r}.")
        self.broadcast(messages.Forget(loss.node))

    def _describe(self, node: str, what_happened: str, cause: str) -> str:
        role = "faulty" if node in self._faulty else "honest"
        return (
            f"{role} node {node!r} {what_happened} {self.phase}: {cause}\n"
            f"Its log: {self._logs[node]}"
        )

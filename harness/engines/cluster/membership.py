"""The launcher's list of the nodes that are still in a run, and its way to talk to all of them.

The *launcher* is the process that started the run. A *host* runs a group of the run's nodes, and a
*member* is a node that is still in the run.

The launcher waits for honest and faulty nodes alike. A node that dies, or does not answer in time,
is *lost*: it is removed and never waited for again, so it can delay the others only once. The run
goes on without a lost faulty node, unless the cluster was still being set up. A lost honest node
ends the run with an error, because every honest state is needed to measure agreement. If a node
reports an error (`Failed`), the run always ends.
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
"""Waits are counted in ticks of this length. If the launcher itself is suspended for a long time,
that counts as only one tick, so the pause does not make a healthy node count as lost."""
SETTING_UP = "while the cluster was set up"


@dataclass(frozen=True)
class HostHandle:
    """The launcher's end of one host. `job` lists that host's nodes and their log files."""

    job: messages.Job
    send: Callable[[messages.Command], None]
    """Sends a command, and never blocks."""


class Membership:
    """Sends commands to the hosts, receives their events, and removes the nodes that are lost.

    `launcher.py` makes one for a run, and shares it with the `Coordinator`, which tells the nodes
    how far they may play. Both typically call `broadcast` with a command, and then `gather` to get
    each member's answer. An *event* is such an answer, or any other report about one node. When the
    nodes play at their own pace, the coordinator calls `next_events` to get whatever comes.
    `gather` and `next_events` raise ClusterError if the run cannot go on.
    """

    def __init__(
        self,
        hosts: Sequence[HostHandle],
        faulty: Mapping[str, Behavior],
        events: trio.MemoryReceiveChannel[messages.Event],
        warn: Callable[[str], None],
    ) -> None:
        """`faulty` says how each faulty node behaves. `events` delivers the events of all hosts.

        `warn` tells the user about a faulty node that was lost although it was not meant to crash.
        """
        self.hosts = hosts
        self.phase = SETTING_UP
        """Words such as "in round 3", for error messages. The callers keep this up to date."""
        self._faulty = faulty
        self._events = events
        self._warn = warn
        self._logs = {node.name: node.log for host in hosts for node in host.job.nodes}
        self._members = set(self._logs)
        self._has_liars = [any(node.name in faulty for node in host.job.nodes) for host in hosts]

    def broadcast(self, command: messages.Command, only_to_liars: bool = False) -> None:
        """Send a command to each host that still has a member.

        Only hosts with *liars* (faulty nodes) are sent the honest states that a command contains.
        The liars need them to choose their lies. With `only_to_liars`, the other hosts are sent
        nothing.
        """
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
        """Return one event of this kind from each member, by the member's name.

        A member that sends no such event within `patience_s` seconds is lost. Other events go to
        `on_other`.
        """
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

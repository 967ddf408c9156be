"""Runs a job's nodes as tasks of this process, on the launcher's commands.

Nodes that share a host share nothing else: each has its own key, sockets and log.
"""

import os
import time
import traceback
from collections.abc import AsyncIterable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import trio

from ...faults.behavior import Crashed
from ...faults.faulty import Faulty
from ...faults.network import BadLinks
from ...faults.view import Seat
from ...node.net.node import Node, open_node
from ...node.net.sockets import LOOPBACK, Address
from ...node.protocol.journal import Journal
from ...node.protocol.wire import Identity
from ..errors import ClusterError, leaf
from ..results.transcript import Receipts
from . import messages as m

PAUSES = {"async": 3, "bounded": 1}
"""Turns of the event loop that an honest node lets pass before it sends.

One keeps a node that waits for nobody from hogging the loop. In `async` the paper's adversary
controls the order of arrival, and three give the liars the head start that they need.
"""


def append_to_log(spec: m.NodeSpec, text: str) -> None:
    # Logs are short, so none holds a descriptor open. One that cannot be written stops no node.
    with suppress(OSError), spec.log.open("a", encoding="utf-8", errors="backslashreplace") as file:
        file.write(f"{time.strftime('%H:%M:%S')} {text}\n")


@dataclass(frozen=True)
class Place:
    """What differs between the engines."""

    address: Address = LOOPBACK
    log: Callable[[m.NodeSpec, str], None] = append_to_log
    on_crash: Callable[[], None] = lambda: None


class Host:
    def __init__(self, job: m.Job, emit: m.Emit, place: Place) -> None:
        self._job, self._emit, self._place = job, emit, place
        self._nodes: dict[str, Node] = {}
        self._directory: m.Connect | None = None
        self._go = m.Go(0, {}, 0)
        self._commanded = trio.Event()
        self._playing: list[trio.CancelScope] = []

    async def run(self, commands: AsyncIterable[m.Command]) -> None:
        """Until cancelled or out of commands. Whatever befalls a node is emitted, not raised."""
        async with trio.open_nursery() as nursery:
            for spec in self._job.nodes:
                nursery.start_soon(self._guard, spec)
            async for command in commands:
                self._obey(command)
                self._commanded.set()
                self._commanded = trio.Event()
            nursery.cancel_scope.cancel()

    def _obey(self, command: m.Command) -> None:
        match command:
            case m.Connect():
                self._directory = command
            case m.Go():
                self._go = command
            case m.Forget(lost):
                for node in self._nodes.values():
                    if lost in node.out_links:
                        node.out_links[lost].redials = False
            case m.Probe():
                for name, node in self._nodes.items():
                    self._emit(m.Probed(name, node.rounds.round, node.rounds.unheard))
            case m.Stop():
                for scope in self._playing:
                    scope.cancel()

    async def _guard(self, spec: m.NodeSpec) -> None:
        job, log = self._job, partial(self._place.log, spec)
        me = Identity(job.run_id, spec.name, job.auth)
        rounds = job.timing.rounds(spec.input, spec.in_neighbors, job.f, job.rule)
        try:
            async with open_node(me, rounds, job.timing, Journal(log), self._place.address) as node:
                self._nodes[spec.name] = node
                try:
                    await self._live(spec, node)
                except Crashed:
                    log(f"crashing in round {rounds.round}, as configured")
                    self._place.on_crash()
                    raise
        except Exception as group:
            self._nodes.pop(spec.name, None)
            error = leaf(group)
            if isinstance(error, Crashed):
                self._emit(m.Lost(spec.name, "it crashed, as configured"))
            elif isinstance(error, ClusterError):
                log(str(error))
                self._emit(m.Failed(spec.name, str(error)))
            else:
                log("".join(traceback.format_exception(error)))
                self._emit(m.Failed(spec.name, repr(error)))

    async def _live(self, spec: m.NodeSpec, node: Node) -> None:
        job, name, journal = self._job, spec.name, node.journal
        faulty = receipts = None
        if spec.behavior and job.world:
            faulty = Faulty(Seat(name, spec.out_neighbors, node.rounds, job.world), spec.behavior)
        elif job.transcript_digest:
            receipts = Receipts(node.me, job.transcript_digest)
            node.tap = receipts.tap
        if job.network:
            BadLinks(node, job.network)
        journal.note(f"node {name!r} in process {os.getpid()} listens on port {node.address[1]}")
        self._emit(m.Listening(name, node.address, node.me.public_key))
        await self._connect(spec, node)
        with trio.CancelScope() as playing:
            self._playing.append(playing)
            self._emit(m.Connected(name))
            await self._play(node, faulty, receipts)
        for link in node.out_links.values():
            link.redials = False
        journal.note(f"stopped after round {node.rounds.round - 1}")
        self._emit(m.Stopped(name, dict(journal.rejected)))
        await trio.sleep_forever()  # Hanging up now would look like a fault to slower nodes.

    async def _connect(self, spec: m.NodeSpec, node: Node) -> None:
        while self._directory is None:
            await self._commanded.wait()
        node.admit(self._directory.public_keys)
        for receiver in spec.out_neighbors:
            link = node.connect(receiver, self._directory.addresses[receiver])
            await link.tried.wait()
            if link.problem:
                raise ClusterError(f"it could not connect to {receiver!r}: {link.problem}")
        node.journal.note(f"connected to {len(spec.out_neighbors)} out-neighbours")

    async def _play(self, node: Node, faulty: Faulty | None, receipts: Receipts | None) -> None:
        while True:
            while node.rounds.round > self._go.until:
                await self._commanded.wait()
            node.start_time = self._go.start_time
            if faulty:
                await self._wait_for_honest_states(node)
                closed = await faulty.play(node, self._go.honest)
            else:
                for _ in range(PAUSES.get(node.timing.mode, 0)):
                    await trio.lowlevel.checkpoint()
                closed = await node.play()
            receipt = receipts.sign(closed) if receipts else b""
            rejected = dict(node.journal.rejected)
            self._emit(m.Arrived(node.me.name, closed._replace(heard={}), rejected, receipt))

    async def _wait_for_honest_states(self, node: Node) -> None:
        """In `clock` mode they come just after the slot opens.

        In `async` and `bounded` a liar that waited for them would always be too late to count.
        """
        if node.timing.mode == "clock":
            await node.wait_for_slot()
            with trio.move_on_after(node.timing.round_timeout_s / 2):
                while self._go.seen < node.rounds.round - 1:
                    await self._commanded.wait()

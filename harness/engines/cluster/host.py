"""Runs a job's nodes as tasks of this process, on the launcher's commands.

Nodes that share a host share nothing else: each has its own key, sockets and log.
"""

import os
import time
import traceback
from collections.abc import AsyncIterable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import trio

from ....faults.adversarial_scheduler import gate_for
from ....faults.behavior import Crashed
from ....faults.network import BadLinks, Outlet
from ....faults.transmitter import Faulty
from ....faults.view import Seat
from ....node.algorithm.state import State
from ....node.algorithm.topology import Rota
from ....node.protocol.wire import Identity
from ....node.runtime.driver import Fittings, Node, open_node
from ....node.runtime.log import Journal
from ....node.runtime.outbound import OutLink
from ....node.runtime.sockets import LOOPBACK, Address
from ...results.transcript import Receipts
from ...util.errors import ClusterError, leaf
from . import messages as m

HEAD_START_TURNS = 3
"""Turns of the event loop that liars need to be the first to send."""
REDIAL_S = 10.0
"""For how long after a first dial has failed a node goes on trying."""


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
                nursery.start_soon(self._guard, spec, nursery)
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
                for node in self._nodes.values():
                    self._emit(_standing(node))
            case m.Stop():
                for scope in self._playing:
                    scope.cancel()

    async def _guard(self, spec: m.NodeSpec, nursery: trio.Nursery) -> None:
        job, log = self._job, partial(self._place.log, spec)
        rounds = spec.rounds
        me = Identity(job.run_id, spec.name, job.auth, dimensions=rounds.dimensions)
        try:
            faulty = receipts = tap = None
            if spec.behavior and job.world:
                faulty = Faulty(Seat(me.name, spec.out_neighbors, rounds, job.world), spec.behavior)
                tap = faulty.behavior.overhear
            elif job.transcript_digest:
                receipts = Receipts(me, job.transcript_digest)
                tap = receipts.tap
            fittings = Fittings(self._place.address, lambda: self._go.start_time, tap=tap)
            if job.network:
                links = BadLinks(Outlet(me.name, job.network, job.mode), nursery)
                gate = gate_for(me.name, rounds, job.mode, job.network)
                fittings = replace(fittings, carry=links.carry, gate=gate)
            if spec.schedule:
                fittings = replace(
                    fittings, carry=partial(_if_present, spec.schedule, fittings.carry)
                )
            async with open_node(me, rounds, job.mode, Journal(log), fittings) as node:
                self._nodes[spec.name] = node
                try:
                    await self._live(spec, node, faulty, receipts)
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

    async def _live(
        self, spec: m.NodeSpec, node: Node, faulty: Faulty | None, receipts: Receipts | None
    ) -> None:
        name, journal = spec.name, node.journal
        journal.note(f"node {name!r} in process {os.getpid()} listens on port {node.address[1]}")
        self._emit(m.Listening(name, node.address, node.me.public_key))
        await self._connect(spec, node)
        with trio.CancelScope() as playing:
            self._playing.append(playing)
            self._emit(_standing(node))
            await self._play(node, faulty, receipts)
        for link in node.out_links.values():
            link.redials = False
        journal.note(f"stopped after round {node.rounds.round - 1}")
        self._emit(_standing(node))
        await trio.sleep_forever()  # Hanging up now would look like a fault to slower nodes.

    async def _connect(self, spec: m.NodeSpec, node: Node) -> None:
        while self._directory is None:
            await self._commanded.wait()
        node.admit(self._directory.public_keys)
        for receiver in spec.out_neighbors:
            link = node.connect(receiver, self._directory.addresses[receiver])
            await link.tried.wait()
            with trio.move_on_after(REDIAL_S):
                await link.reached.wait()
            if not link.reached.is_set():
                raise ClusterError(f"it could not connect to {receiver!r}: {link.problem}")
        node.journal.note(f"connected to {len(spec.out_neighbors)} out-neighbours")

    async def _play(self, node: Node, faulty: Faulty | None, receipts: Receipts | None) -> None:
        while True:
            while node.rounds.round > self._go.until:
                await self._commanded.wait()
            await self._wait_for_turn(node, bool(faulty))
            closed = await (faulty.play(node, self._go.honest) if faulty else node.play())
            if closed.missed and not node.mode.left_out:
                node.journal.note(f"round {closed.round} closed without {list(closed.missed)}")
            receipt = receipts.sign(closed) if receipts else b""
            rejected = dict(node.journal.rejected)
            self._emit(m.Arrived(node.me.name, closed._replace(heard={}), rejected, receipt))

    async def _wait_for_turn(self, node: Node, faulty: bool) -> None:
        """In lockstep honest nodes send first, so that a slow behaviour cannot delay them.

        Elsewhere the first values count, and the paper's adversary controls the order of arrival.
        A liar that waited there for the states of the round before would always be too late.
        """
        await node.wait_for_slot()
        if node.mode.lockstep and faulty:
            await trio.lowlevel.checkpoint()
            with trio.move_on_after(node.mode.round_timeout_s / 2):
                while self._go.seen < node.rounds.round - 1:
                    await self._commanded.wait()
        elif not node.mode.lockstep and not faulty:
            for _ in range(HEAD_START_TURNS):
                await node.catch_up()


def _if_present(
    schedule: Rota[frozenset[str]],
    carry: Callable[[OutLink, int, State], None],
    link: OutLink,
    round: int,
    value: State,
) -> None:
    if link.receiver in schedule.at(round):
        carry(link, round, value)


def _standing(node: Node) -> m.Standing:
    rounds = node.rounds
    return m.Standing(node.me.name, rounds.round, rounds.unheard, dict(node.journal.rejected))

"""A *host* runs a group of nodes as trio tasks of one process, on the launcher's commands.

The *launcher* is the process that started the run. It describes the group in a *job*. Nodes that
share a host share nothing else: each has its own key, sockets and log.

For each node, the host builds a `Participant`, which runs the algorithm but does no I/O, and a
`Transport`, which owns the sockets and does the I/O that the participant asks for. The node then
listens, connects to its out-neighbours, and plays one round after another, as far as the launcher
allows. A node *closes* a round when it stops waiting for values and computes its new state. A
*liar* is a faulty node.

`messages.py` defines the job, the *commands* that the launcher sends, and the *events* with which
the host answers. `Connect` gives all addresses and keys, `PlayUntil` allows more rounds, and `Stop`
ends the rounds. `Probe` asks for each node's progress, and `Forget` names a node that is gone.
"""

import os
import time
import traceback
from collections.abc import AsyncIterable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import trio

from ....faults.delayed_links import DelayedLinks
from ....faults.network import LinkModel
from ....faults.transmitter import FaultyTransmitter
from ....node.algorithm.effects import Poll, Time
from ....node.algorithm.participant import NodeSpec, Participant
from ....node.errors import Crashed
from ....node.protocol.links import Links
from ....node.protocol.wire import Identity
from ....node.runtime.log import RateLimitedLog
from ....node.runtime.sockets import LOOPBACK, Address
from ....node.runtime.transport import Transport, TransportOptions, open_transport
from ...results.transcript import ReceiptSigner
from ...util.errors import ClusterError, leaf
from . import messages

LIARS_HEAD_START_TURNS = 3
"""Where liars must send first, an honest node lets the event loop run this many times before it
sends."""
CONNECT_PATIENCE_S = 10.0
"""For how long a node goes on dialling after its first attempt has failed."""


def append_to_log(node: messages.HostedNode, text: str) -> None:
    # Logs are short, so the file is not kept open. A failure to write must not stop the node.
    with suppress(OSError), node.log.open("a", encoding="utf-8", errors="backslashreplace") as file:
        file.write(f"{time.strftime('%H:%M:%S')} {text}\n")


@dataclass(frozen=True)
class HostEnvironment:
    """What depends on where a host runs: where nodes listen, how they log, and how they crash.

    The defaults suit a host in the launcher's own process. A child process and a Dask worker each
    replace some of them.
    """

    address: Address = LOOPBACK
    """Where each node listens. With port 0, the system chooses a free port."""
    log: Callable[[messages.HostedNode, str], None] = append_to_log
    """Writes one line to a node's log."""
    on_crash: Callable[[], None] = lambda: None
    """Called when a faulty node crashes on purpose. A child process kills itself here."""


class Host:
    """Runs the nodes of one job, and sends events about them to the launcher through `emit`.

    Make one and await `run`. `launcher.py` does so in its own process, and `worker.py` in others.
    """

    def __init__(
        self, job: messages.Job, emit: messages.Emit, environment: HostEnvironment
    ) -> None:
        self._job = job
        self._emit = emit
        self._environment = environment
        self._transports: dict[str, Transport] = {}
        self._directory: messages.Connect | None = None
        """Every node's address and public key, once the launcher has sent them."""
        self._permission = messages.PlayUntil(last_round=0, honest_states={}, recorded_round=0)
        """The latest command that says how far the nodes may play."""
        self._next_command = trio.Event()
        """This event is set, and then replaced, whenever a command has come."""
        self._playing: list[trio.CancelScope] = []
        """A scope around each node's rounds. The command `Stop` cancels them all."""

    async def run(self, commands: AsyncIterable[messages.Command]) -> None:
        """Run until cancelled, or until `commands` ends. A node's errors are emitted as events."""
        async with trio.open_nursery() as nursery:
            for node in self._job.nodes:
                nursery.start_soon(self._run_and_report, node, nursery)
            async for command in commands:
                self._obey(command)
                self._next_command.set()
                self._next_command = trio.Event()
            nursery.cancel_scope.cancel()

    def _obey(self, command: messages.Command) -> None:
        match command:
            case messages.Connect():
                self._directory = command
            case messages.PlayUntil():
                self._permission = command
            case messages.Forget(lost):
                for transport in self._transports.values():
                    if lost in transport.outbound:
                        transport.outbound[lost].redials = False
            case messages.Probe():
                for transport in self._transports.values():
                    self._emit(_status_of(transport))
            case messages.Stop():
                for scope in self._playing:
                    scope.cancel()

    async def _run_and_report(self, node: messages.HostedNode, nursery: trio.Nursery) -> None:
        write_log = partial(self._environment.log, node)
        try:
            await self._run_node(node.spec, write_log, nursery)
        except Exception as group:
            self._transports.pop(node.name, None)
            error = leaf(group)  # trio may have wrapped the real error in exception groups.
            if isinstance(error, Crashed):
                self._emit(messages.Lost(node.name, "it crashed, as configured"))
            elif isinstance(error, ClusterError):
                write_log(str(error))
                self._emit(messages.Failed(node.name, str(error)))
            else:
                write_log("".join(traceback.format_exception(error)))
                self._emit(messages.Failed(node.name, repr(error)))

    async def _run_node(
        self, spec: NodeSpec, write_log: Callable[[str], None], nursery: trio.Nursery
    ) -> None:
        job, log = self._job, RateLimitedLog(write_log)
        participant = Participant(spec, Time())
        me = Identity(job.run_id, spec.name, participant.rounds.codec)
        receipts = None
        if job.transcript_digest and participant.transmitter.is_honest:
            # For the run's record, the node signs a *receipt* of what it got in each round.
            receipts = ReceiptSigner(me, job.transcript_digest)
            participant.on_payload = receipts.add_frame
        options = TransportOptions(job.channel_type, self._environment.address)
        if job.network:
            delayed = DelayedLinks(LinkModel(spec.name, job.network, spec.mode), nursery)
            options = replace(options, post=delayed.post)

        links = Links(spec.out_neighbors)
        async with open_transport(participant, me, links, log, options) as transport:
            self._transports[spec.name] = transport
            port = transport.address[1]
            log.note(f"node {spec.name!r} in process {os.getpid()} listens on port {port}")
            self._emit(messages.Listening(spec.name, transport.address, me.public_key))
            await self._connect(transport)
            try:
                await self._play_until_stopped(transport, receipts)
            except Crashed:
                write_log(f"crashing in round {participant.rounds.round}, as configured")
                self._environment.on_crash()
                raise
            await trio.sleep_forever()  # Hanging up now would look like a fault to slower nodes.

    async def _connect(self, transport: Transport) -> None:
        while self._directory is None:
            await self._next_command.wait()
        transport.accept_from(self._directory.public_keys)
        receivers = transport.participant.spec.out_neighbors
        for receiver in receivers:
            link = transport.connect_to(receiver, self._directory.addresses[receiver])
            await link.first_attempt_ended.wait()
            with trio.move_on_after(CONNECT_PATIENCE_S):
                await link.first_connected.wait()
            if not link.status.was_connected:
                raise ClusterError(
                    f"it could not connect to {receiver!r}: {link.status.last_error}"
                )
        transport.log.note(f"connected to {len(receivers)} out-neighbours")

    async def _play_until_stopped(
        self, transport: Transport, receipts: ReceiptSigner | None
    ) -> None:
        with trio.CancelScope() as playing:
            self._playing.append(playing)
            self._emit(_status_of(transport))
            while True:
                await self._play_round(transport, receipts)
        for link in transport.outbound.values():
            link.redials = False
        transport.log.note(f"stopped after round {transport.participant.rounds.round - 1}")
        self._emit(_status_of(transport))

    async def _play_round(self, transport: Transport, receipts: ReceiptSigner | None) -> None:
        participant = transport.participant
        while participant.rounds.round > self._permission.last_round:
            await self._next_command.wait()
        if participant.mode.has_slots:  # Each round has a fixed slot of time.
            participant.origin_s = self._permission.origin_s
            await transport.run(participant.wait_for_slot())
        await self._wait_for_turn(transport)
        if isinstance(participant.transmitter, FaultyTransmitter):
            participant.transmitter.honest_states = self._permission.honest_states

        result = await transport.run(participant.play_round())

        # A node does not wait for the last `left_out` × f values, so missing them is normal.
        if result.missed and not participant.mode.left_out:
            transport.log.note(f"round {result.round} closed without {list(result.missed)}")
        receipt = receipts.sign(result) if receipts else b""
        brief = result._replace(heard={})  # The launcher does not need the values.
        self._emit(
            messages.ClosedRound(participant.name, brief, dict(transport.log.rejected), receipt)
        )

    async def _wait_for_turn(self, transport: Transport) -> None:
        """Let the right nodes of this process send first.

        In a *lock-step* timing mode, all nodes are in the same round. There the honest nodes send
        first, so that a slow liar cannot delay them. A liar also waits to be told the honest states
        of the round before.

        In the other modes a node uses the values that arrive first, and the paper's adversary
        controls the order of arrival. So there the liars send first, with whatever states they know
        by then.
        """
        participant = transport.participant
        is_honest, mode = participant.transmitter.is_honest, participant.mode
        if mode.lockstep and not is_honest:
            await trio.lowlevel.checkpoint()
            with trio.move_on_after(mode.round_timeout_s / 2):
                while self._permission.recorded_round < participant.rounds.round - 1:
                    await self._next_command.wait()
        elif not mode.lockstep and is_honest:
            for _ in range(LIARS_HEAD_START_TURNS):
                await transport.perform(Poll())


def _status_of(transport: Transport) -> messages.NodeStatus:
    rounds = transport.participant.rounds
    rejected = dict(transport.log.rejected)
    return messages.NodeStatus(rounds.node, rounds.round, rounds.unheard, rejected)

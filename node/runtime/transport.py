"""Runs one node's rounds on real sockets and real clocks.

The node's logic is a `Participant`, which does no I/O. Its methods such as `play_round` are
*programs*: generators that yield *effects*, which are requests such as `Send` or `Listen`. A
`Transport` carries out those effects. Use it in this order:

    async with open_transport(participant, me, links, log, options) as transport:
        transport.accept_from(public_keys)
        transport.connect_to(receiver, address)    # for each out-neighbour
        result = await transport.run(participant.play_round())

`me` is the node's name and signing key. `links` is a record of which neighbours are connected.
`log` is the node's log, in which the transport notes what it rejects. `public_keys` has the key of
each in-neighbour, by name.
"""

import socket
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass, field
from typing import TypeVar

import trio
from nacl.signing import VerifyKey

from ..algorithm.effects import Effect, Listen, Poll, Program, Send, SendWants, Sleep, Time
from ..algorithm.participant import Participant
from ..errors import Reason
from ..protocol.channels import Channel
from ..protocol.links import DialPolicy, Links
from ..protocol.wire import Identity
from ..state import State
from . import sockets
from .acceptor import Acceptor
from .inbound import InboundLinks
from .log import RateLimitedLog
from .outbound import OutboundLink

T = TypeVar("T")

MAX_WAIT_S = 1.0
"""A waiting program is resumed at least this often, because the time of day may have been set."""


class SocketAction(Effect, ABC):
    """An effect that works with the connections themselves, so only real sockets can do it.

    Faulty nodes yield subclasses of this, for example to send malformed bytes. The transport calls
    `perform`, and passes itself.
    """

    @abstractmethod
    async def perform(self, transport: "Transport") -> None: ...


@dataclass(frozen=True)
class TransportOptions:
    """The settings that a caller gives to `open_transport`."""

    channel_type: type[Channel]
    """How messages are authenticated: with signatures or with MACs."""
    address: sockets.Address = sockets.LOOPBACK
    """Where to listen. With port 0, the system picks a free one."""
    dial_policy: DialPolicy = field(default_factory=DialPolicy)
    """The timeouts and pauses for connecting to out-neighbours."""
    post: Callable[[OutboundLink, int, State], None] = OutboundLink.post
    """Takes a round's value to its edge. An experiment replaces it to delay or lose values."""


class Transport:
    """One participant's connections. `open_transport` makes it, and owns its sockets and tasks.

    `run` calls `perform` for each effect. A caller that steps through a program itself calls
    `perform` directly. A `SocketAction` may also use `send`, `poll`, `inbound` and `outbound`.
    """

    def __init__(
        self,
        participant: Participant,
        me: Identity,
        links: Links,
        log: RateLimitedLog,
        options: TransportOptions,
        nursery: trio.Nursery,
        listeners: list[socket.socket],
    ) -> None:
        self.participant = participant
        self.me = me
        self.links = links
        """The record of which neighbours are connected, which the transport keeps up to date."""
        self.log = log
        self.options = options
        self.nursery = nursery
        self.address: sockets.Address = listeners[0].getsockname()[:2]
        self.inbound = InboundLinks(me.run_id, participant, links, log)
        self.outbound: dict[str, OutboundLink] = {}
        self._listeners = listeners
        participant.on_rejection = self._log_rejected_frame

    def accept_from(self, public_keys: Mapping[str, bytes]) -> None:
        """Start to accept connections from the in-neighbours, which must hold these keys."""
        senders = self.participant.spec.in_neighbors
        keys = {sender: VerifyKey(public_keys[sender]) for sender in senders}
        acceptor = Acceptor(
            self.me, self.options.channel_type, keys, self._admit, self._reject_connection
        )
        for listener in self._listeners:
            self.nursery.start_soon(acceptor.serve, listener)

    def connect_to(self, receiver: str, address: sockets.Address) -> OutboundLink:
        """Start to keep the edge to `receiver` connected."""
        status, backlog = self.links.outgoing[receiver], self.participant.new_backlog()
        link = OutboundLink(self.me, self.options.channel_type, receiver, address, status, backlog)
        self.outbound[receiver] = link
        policy = self.options.dial_policy
        self.nursery.start_soon(link.keep_connected, policy, self.log, self.nursery)
        return link

    async def run(self, program: Program[T]) -> T:
        """Carry out the effects of one of the participant's programs, and return its result."""
        while True:
            read_clocks(self.participant.time)
            try:
                effect = next(program)
            except StopIteration as end:
                return end.value
            await self.perform(effect)

    async def perform(self, effect: Effect) -> None:
        # Only a limited number of bytes is read from each sender in a round.
        self.inbound.renew_allowances()
        match effect:
            case Send():
                self.send(effect.round, effect.values)
                # If all nodes are in the same round, most sockets have data, so read them all.
                await self.poll(try_all=self.participant.mode.lockstep)
            case Listen():
                with trio.move_on_after(_seconds_until(effect.until_s)):
                    await self.inbound.wait_readable()
                self.inbound.read()
            case Poll():
                await self.poll()
            case Sleep():
                await trio.sleep(_seconds_until(effect.until_s))
            case SendWants():
                self.inbound.send_wants()  # Tell each in-neighbour which rounds to send.
            case SocketAction():
                await effect.perform(self)
            case _:
                raise TypeError(f"a transport cannot perform {effect!r}")

    def send(self, round: int, values: Mapping[str, State]) -> None:
        """Pass each receiver's value to `options.post`, which sends it on that edge."""
        post, all_are_valid = self.options.post, self.participant.transmitter.is_honest
        for receiver, value in values.items():
            if all_are_valid or self.me.codec.validate(value) is not None:
                post(self.outbound[receiver], round, value)
            else:  # The edge's queue holds only valid values, so an invalid one bypasses it.
                self.outbound[receiver].send_bodies(self.me.value_body(round, value))

    async def poll(self, try_all: bool = False) -> None:
        """Let the other tasks of this process send, and then deliver whatever has arrived.

        With `try_all`, the sockets are read without first asking the system which have data.
        """
        await trio.lowlevel.checkpoint()
        self.inbound.read(try_all)

    def _admit(self, sender: str, sock: socket.socket, channel: Channel) -> None:
        self.inbound.admit(sender, sock, channel)
        if sender in self.outbound:  # That node is up, so the edge back to it need not wait.
            self.outbound[sender].redial_soon()

    def _reject_connection(self, reason: Reason) -> None:
        self.log.reject(reason, "a connection")
        if reason is Reason.TRUNCATED:
            self.links.abandoned_handshakes += 1

    def _log_rejected_frame(self, sender: str, reason: Reason) -> None:
        self.log.reject(reason, f"a frame from {sender!r}")


@asynccontextmanager
async def open_transport(
    participant: Participant,
    me: Identity,
    links: Links,
    log: RateLimitedLog,
    options: TransportOptions,
) -> AsyncGenerator[Transport]:
    """Start to listen. Leaving the block ends the transport's tasks and closes its sockets."""
    with ExitStack() as after_the_tasks:
        listeners = list(map(after_the_tasks.enter_context, await sockets.listen(options.address)))
        async with trio.open_nursery() as nursery:
            transport = Transport(participant, me, links, log, options, nursery, listeners)
            after_the_tasks.callback(transport.inbound.close)
            yield transport
            nursery.cancel_scope.cancel()


def read_clocks(into: Time) -> None:
    """Store the current time in `into`. Programs read it there, and never read a clock."""
    into.monotonic_s = time.monotonic()
    into.unix_s = time.time()


def _seconds_until(deadline_s: float) -> float:
    return min(max(0, deadline_s - time.monotonic()), MAX_WAIT_S)

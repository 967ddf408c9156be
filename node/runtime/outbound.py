"""One outgoing edge. It dials until it is connected, and again whenever the connection breaks.

The *receiver* is the out-neighbour at the other end. It sends back *wants*: requests for the values
of a range of rounds. A value waits in the edge's `Backlog` until it is wanted. A `Channel` *seals*
each encoded message (a *body*), which means that it adds a signature or a MAC. A *frame* is a
sealed body as it is sent on the connection. To *dial* is to connect and to do the handshake.

- Sending never waits, so a receiver that does not read delays nobody.
- Unsent bytes are bounded. Beyond the bound whole frames are dropped, never parts of one.
"""

import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import trio

from ..errors import KeyRefused, Rejected
from ..protocol.backlog import Backlog
from ..protocol.channels import Channel
from ..protocol.handshake import answer_challenge
from ..protocol.links import FIRST_BACKOFF_S, DialPolicy, OutgoingStatus
from ..protocol.wire import Deframer, Identity, decode_want, frame
from ..state import State
from . import sockets
from .log import RateLimitedLog

MAX_UNSENT_BYTES = 8192
READ_BYTES = 1024
"""Far more than an honest receiver sends back at once."""


class Dialled(NamedTuple):
    """A connection that its receiver has admitted, and the rounds that the receiver wants."""

    sock: socket.socket
    channel: Channel
    wanted: tuple[int, int]


async def dial(
    me: Identity,
    channel_type: type[Channel],
    receiver: str,
    address: sockets.Address,
    timeout_s: float,
) -> Dialled:
    """Connect, and do the sender's side of the handshake. Raises OSError or Rejected."""
    with trio.move_on_after(timeout_s):
        sock = await sockets.connect(address)
        try:
            challenge = await sockets.read_payload(sock)
            answer, channel = answer_challenge(challenge, me, receiver, channel_type)
            sock.sendall(frame(answer))
            try:
                want = await sockets.read_payload(sock)
            except (ConnectionError, Rejected):
                raise KeyRefused from None
            return Dialled(sock, channel, decode_want(channel.open_reply(want), me.run_id))
        except BaseException:
            sock.close()
            raise
    raise TimeoutError("no answer in time")


@dataclass
class OutboundConnection:
    """The sending end of one connection. It owns its socket.

    `OutboundLink` makes one for each successful `dial`, and calls `send` and `close`. While there
    are unsent bytes, a task in `nursery` writes them out. That task calls `on_drained` when none
    are left.
    """

    sock: socket.socket
    channel: Channel
    nursery: trio.Nursery
    on_drained: Callable[[], None]
    unsent: bytes = b""

    def send(self, data: bytes) -> None:
        """Send now what the socket takes, and the rest later. If it is broken, the data is lost."""
        if self.unsent:
            if len(self.unsent) + len(data) <= MAX_UNSENT_BYTES:
                self.unsent += data
            return
        try:
            self.unsent = data[self.sock.send(data) :]
        except BlockingIOError:
            self.unsent = data
        except OSError:  # `OutboundLink._serve` reads the remaining wants, and then closes.
            return
        if self.unsent:
            self.nursery.start_soon(self._flush)

    def close(self) -> None:
        self.unsent = b""
        if self.sock.fileno() != -1:
            trio.lowlevel.notify_closing(self.sock)
            self.sock.close()

    async def _flush(self) -> None:
        with suppress(trio.ClosedResourceError):
            if self.unsent:  # The connection may have been closed before this task began.
                await trio.lowlevel.wait_writable(self.sock)
                unsent, self.unsent = self.unsent, b""
                self.send(unsent)
        if not self.unsent:
            self.on_drained()


@dataclass(eq=False)
class OutboundLink:
    """The edge to one receiver, across all its connections.

    The node's `Transport` makes one for each out-neighbour, runs `keep_connected` as a task, and
    calls `post` with each round's value. `send_bodies` and `send_bytes` bypass the backlog, so that
    a faulty node can break the protocol. `hang_up` ends the current connection, and `redial_soon`
    makes the next attempt come sooner.
    """

    me: Identity
    """This node, with its signing key."""
    channel_type: type[Channel]
    """The class that seals this link's messages. Each handshake makes a new instance of it."""
    receiver: str
    address: sockets.Address
    status: OutgoingStatus
    """Where this link records what happens to it, for the node's logic to read."""
    backlog: Backlog

    def __post_init__(self) -> None:
        self.redials = True
        """Whether to dial again. The code that runs an experiment clears this to stop the dialling.
        It stays True when the receiver reports that it has finished, because that report is not
        authenticated, and so an attacker could forge it."""
        # An experiment waits for these two events before it begins its first round.
        self.first_attempt_ended = trio.Event()
        self.first_connected = trio.Event()
        self._connection: OutboundConnection | None = None
        self._backing_off = trio.CancelScope()
        """The scope of the pause between two attempts. Cancelling it ends the pause."""

    def post(self, round: int, value: State) -> None:
        """Send a valid value now, or else as soon as the receiver is connected and wants it."""
        connection = self._connection
        if connection and not connection.unsent and self.backlog.add_as_sent(round, value):
            connection.send(connection.channel.value_frame(round, value))
        else:
            self.backlog.add(round, value)
            self._send_due()

    def send_bodies(self, *bodies: bytes) -> None:
        """Seal any bodies and send them in one piece, whether the receiver wants them or not."""
        if connection := self._connection:
            connection.send(b"".join(frame(connection.channel.seal(body)) for body in bodies))

    def send_bytes(self, data: bytes) -> None:
        """Put any bytes on the connection, if there is one."""
        if self._connection:
            self._connection.send(data)

    def hang_up(self) -> None:
        if self._connection:
            self._connection.close()

    def redial_soon(self) -> None:
        """Cut short the pause between two attempts to connect."""
        self._backing_off.cancel()

    async def keep_connected(
        self, policy: DialPolicy, log: RateLimitedLog, nursery: trio.Nursery
    ) -> None:
        """Dial, serve the connection, pause, and dial again, for as long as `redials` is set.

        `policy` gives the timeout of each attempt, and the pauses between attempts. If it has a
        `stall_timeout_s`, a connection that is stuck for that long is given up. `nursery` runs the
        tasks that write unsent bytes.
        """
        backoff_s = FIRST_BACKOFF_S
        logged_errors: set[str] = set()  # Each kind of error is logged once in an outage.
        for timeout_s in policy.attempt_timeouts_s():
            if not self.redials:
                return
            self._backing_off = trio.CancelScope()
            try:
                dialled = await dial(
                    self.me, self.channel_type, self.receiver, self.address, timeout_s
                )
            except (OSError, Rejected) as error:
                if str(error) not in logged_errors and not self.status.has_finished:
                    logged_errors.add(str(error))
                    log.note(f"cannot connect to {self.receiver!r}: {error}")
                self.status.dial_failed(error.with_traceback(None))
                self.first_attempt_ended.set()
            else:
                if self.status.attempts:
                    logged_errors.clear()
                    log.note(f"connected to {self.receiver!r}")
                if policy.stall_timeout_s:
                    sockets.give_up_after(dialled.sock, policy.stall_timeout_s)
                backoff_s = FIRST_BACKOFF_S
                await self._serve(dialled, nursery)
            await trio.sleep(FIRST_BACKOFF_S)  # No peer can make this node dial more often.
            with self._backing_off:
                await trio.sleep(max(0, backoff_s - FIRST_BACKOFF_S))
            backoff_s = policy.next_backoff_s(backoff_s)

    async def _serve(self, dialled: Dialled, nursery: trio.Nursery) -> None:
        """Follow the receiver's wants until the connection ends."""
        sock, channel = dialled.sock, dialled.channel
        self._connection = OutboundConnection(sock, channel, nursery, self._send_due)
        self.status.dial_succeeded()
        self.first_attempt_ended.set()
        self.first_connected.set()
        deframer = Deframer()
        try:
            self._take_want(*dialled.wanted, new_connection=True)
            while data := await sockets.read_some(sock, READ_BYTES):
                for payload in deframer.feed(data):
                    self._take_want(*decode_want(channel.open_reply(payload), self.me.run_id))
                if len(data) == READ_BYTES:  # This is a flood, so slow it down.
                    await trio.sleep(FIRST_BACKOFF_S)
        except Rejected:
            return
        finally:
            self.hang_up()
            self._connection = None
            self.status.disconnected()

    def _take_want(self, first: int, last: int, new_connection: bool = False) -> None:
        self.status.want_received(first, last)
        self.backlog.want(first, last, new_connection=new_connection)
        self._send_due()

    def _send_due(self) -> None:
        """Send what is due. While the socket is full, values wait safely in the backlog."""
        connection = self._connection
        if connection and not connection.unsent:
            for round, value in self.backlog.take_due():
                connection.send(connection.channel.value_frame(round, value))
                if connection.unsent:
                    return

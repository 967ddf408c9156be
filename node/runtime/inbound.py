"""Reads the incoming edges of one node, and passes their values to its `Participant`.

The participant is the node's logic, which does no I/O. All incoming sockets share one selector, and
they are read only when the participant asks. The only message that goes back to a sender is a
*want*. It tells the sender the first and the last round whose values this node asks for.

Each in-neighbour has an *allowance* of bytes for each round. One that uses it up is neither read
nor waited for until the next round. TCP holds back the rest, so a flood costs the node a bounded
amount of work. Messages that the participant accepts do not count against the allowance: they are
few, and an honest link that was delayed may deliver many at once.
"""

import selectors
import socket
from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

import trio

from ..algorithm.participant import Participant
from ..errors import Reason, Rejected
from ..protocol.channels import Channel
from ..protocol.links import Links
from ..protocol.wire import (
    MAX_PAYLOAD_BYTES,
    PREFIX_BYTES,
    Deframer,
    decode_value,
    encode_want,
    frame,
)
from . import sockets
from .log import RateLimitedLog

ALLOWANCE_PAYLOADS = 4
"""An allowance is this many times the size of the largest valid message."""


@dataclass(slots=True)
class _InboundConnection:
    """The authenticated connection from one in-neighbour."""

    sender: str
    sock: socket.socket
    channel: Channel
    """Checks that each message comes from the sender."""
    deframer: Deframer
    """Cuts the byte stream into messages."""


class InboundLinks:
    """Owns the connections from a node's in-neighbours, from `admit` until `close`.

    The node's `Transport` makes one, and calls `admit` after each handshake. To receive, it calls
    `renew_allowances`, perhaps `wait_readable`, and then `read`. `send_wants` and `hang_up` are
    called when the node's logic asks for them. Only a faulty node calls `ignore`.
    """

    def __init__(
        self, run_id: bytes, participant: Participant, links: Links, log: RateLimitedLog
    ) -> None:
        """`links` is the record of which neighbours are connected. This class keeps it current.

        `run_id` identifies this execution of the algorithm, and a message of any other is rejected.
        `log` records why the data of a connection was refused.
        """
        self._run_id = run_id
        self._participant = participant
        self._rounds = participant.rounds
        self._links = links
        self._log = log
        self._max_payload_bytes = MAX_PAYLOAD_BYTES + self._rounds.codec.extra_payload_bytes
        self._allowance_bytes = ALLOWANCE_PAYLOADS * self._max_payload_bytes
        self._selector = selectors.DefaultSelector()
        self._connections: dict[str, _InboundConnection] = {}
        self._allowance_round = self._rounds.round
        self._spent_bytes: dict[str, int] = {}
        self._paused: set[str] = set()
        """The senders that are not read in this round."""
        self._ignored: Collection[str] = ()
        """The senders that were given to `ignore`. They stay paused in later rounds too."""

    def admit(self, sender: str, sock: socket.socket, channel: Channel) -> None:
        """Take over an authenticated socket. It replaces any earlier one from `sender`.

        `channel` comes from the handshake, and checks that each message is from `sender`.
        """
        if sender in self._connections:
            self._drop(self._connections[sender])
        connection = _InboundConnection(sender, sock, channel, Deframer(self._max_payload_bytes))
        self._connections[sender] = connection
        self._links.incoming.add(sender)
        if sender not in self._paused:
            self._watch(connection)
        self._send_want(connection)

    def send_wants(self) -> None:
        for connection in list(self._connections.values()):
            self._send_want(connection)

    async def wait_readable(self) -> None:
        # epoll and kqueue selectors are themselves readable when one of their sockets is.
        await trio.lowlevel.wait_readable(cast("socket.socket", self._selector).fileno())

    def read(self, try_all: bool = False) -> None:
        """Deliver every value that has arrived and is within its sender's allowance.

        With `try_all` it does not ask which sockets are ready, which is quicker when most are.
        """
        if try_all:
            ready = [each for each in self._connections.values() if each.sender not in self._paused]
        else:
            ready = [cast("_InboundConnection", key.data) for key, _ in self._selector.select(0)]
        for connection in ready:
            self._read(connection)

    def renew_allowances(self) -> None:
        """Give every sender a new allowance, if another round has opened since the last call."""
        if self._allowance_round == self._rounds.round:
            return
        self._allowance_round = self._rounds.round
        for sender in self._paused.difference(self._ignored).intersection(self._connections):
            self._watch(self._connections[sender])
        self._paused.intersection_update(self._ignored)
        self._spent_bytes.clear()

    def ignore(self, senders: Collection[str]) -> None:
        """Read nothing from these senders until the next call, and resume any ignored before."""
        for sender in set(self._ignored).difference(senders):
            self._paused.discard(sender)
            if sender in self._connections:
                self._watch(self._connections[sender])
        self._ignored = senders
        for sender in set(senders) - self._paused:
            if sender in self._connections:
                self._unwatch(self._connections[sender])
            self._paused.add(sender)

    def hang_up(self) -> None:
        """Drop all connections and what is unread on them. The senders will dial again."""
        for connection in list(self._connections.values()):
            self._drop(connection)

    def close(self) -> None:
        self._selector.close()
        for connection in self._connections.values():
            sockets.reset(connection.sock)

    def _read(self, connection: _InboundConnection) -> None:
        sender = connection.sender
        spent_bytes = self._spent_bytes.get(sender, 0)
        try:
            data = connection.sock.recv(self._allowance_bytes - spent_bytes)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        has_ended = not data
        spent_bytes += len(data)
        try:
            for payload in connection.deframer.feed(data):
                if self._deliver(connection, payload):
                    spent_bytes -= PREFIX_BYTES + len(payload)
            if has_ended and connection.deframer.pending:
                raise Rejected(Reason.TRUNCATED)
        except Rejected as rejection:
            self._log.reject(rejection.reason, f"the connection from {sender!r}")
            has_ended = True
        self._spent_bytes[sender] = max(spent_bytes, 0)
        if spent_bytes == self._allowance_bytes:
            self._unwatch(connection)
            self._paused.add(sender)
        if has_ended:
            self._drop(connection)

    def _deliver(self, connection: _InboundConnection, payload: bytes) -> bool:
        """Pass a value to the participant, and return whether it was accepted."""
        sender = connection.sender
        try:
            body = connection.channel.open(payload)
            round, value = decode_value(body, self._run_id, sender, self._rounds.codec)
        except Rejected as rejection:
            self._participant.reject(sender, rejection.reason)
            return False
        return self._participant.receive(sender, round, value, payload)

    def _send_want(self, connection: _InboundConnection) -> None:
        first, last = self._links.want_for(
            connection.sender, *self._rounds.wanted(connection.sender)
        )
        payload = connection.channel.seal_reply(encode_want(self._run_id, first, last))
        try:
            connection.sock.sendall(frame(payload))
        except BlockingIOError:  # The sender has left a whole buffer of wants unread.
            self._drop(connection)
        except OSError:  # The sender has hung up. What it sent before is still to be read.
            pass

    def _drop(self, connection: _InboundConnection) -> None:
        if connection.sender not in self._paused:
            self._unwatch(connection)
        del self._connections[connection.sender]
        self._links.incoming.remove(connection.sender)
        sockets.reset(connection.sock)

    def _watch(self, connection: _InboundConnection) -> None:
        self._selector.register(connection.sock, selectors.EVENT_READ, connection)
        self._rounds.set_reachable(connection.sender, True)

    def _unwatch(self, connection: _InboundConnection) -> None:
        self._selector.unregister(connection.sock)
        self._rounds.set_reachable(connection.sender, False)

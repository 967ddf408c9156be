"""Behaviours that try to exhaust an honest node's memory, sockets and time.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls `act`, which does the sending
itself. `act` gets a `View` of what the adversary knows, and the node's `Transport`, which owns its
connections. If the config limits the behaviour to some rounds, `stop` is called after the last of
them. A *frame* is one message on a connection: a length, and then that many bytes.

Besides its edges, such a node opens *rogue connections*: extra connections that only abuse the
*handshake*, in which a node that connects proves who it is. They go to its *victims*, which are a
few of its honest out-neighbours.
"""

from contextlib import suppress
from dataclasses import dataclass

import trio

from ..node.protocol.wire import MAX_PAYLOAD_BYTES, PREFIX_BYTES, frame
from ..node.runtime import sockets
from ..node.runtime.acceptor import SPARE_HANDSHAKES
from ..node.runtime.outbound import OutboundLink
from ..node.runtime.transport import Transport
from ..node.state import State
from .behavior import Count, SocketBehavior, parameter
from .malformed import send_true_state
from .rogue_connections import (
    MAX_ROGUE_CONNECTIONS,
    MAX_VICTIMS,
    ROGUE_TIMEOUT_S,
    answer_challenge_with,
    connect_as_impostor,
    victims,
)
from .view import View

FAR_AHEAD_ROUNDS = 10**6
MAX_FLOOD = 1000
HUGE_FRAME = b"\xff" * PREFIX_BYTES + bytes(16 * 1024)
"""The start of a frame of 4 GiB."""
SLOW_FRAME = frame(bytes(MAX_PAYLOAD_BYTES))
"""The frame that `Drip` sends byte by byte."""


@dataclass
class Flood(SocketBehavior):
    """Sends signed values for far-future rounds, and opens new connections, in every round."""

    name = "flood"
    frames: Count = parameter(100, f"frames for each neighbour in a round, at most {MAX_FLOOD}")
    connections: Count = parameter(1, f"connections in a round to each of {MAX_VICTIMS} neighbours")

    def __post_init__(self) -> None:
        if max(self.frames, self.connections) > MAX_FLOOD:
            raise ValueError(f"frames and connections must be at most {MAX_FLOOD}")

    async def act(self, view: View[State], transport: Transport) -> None:
        far_round = transport.participant.rounds.round + FAR_AHEAD_ROUNDS
        # A body is an encoded value. `send_bodies` authenticates each body, and frames it.
        bodies = [transport.me.value_body(far_round, view.state)] * self.frames
        for receiver in view.receivers:
            transport.outbound[receiver].send_bodies(*bodies)
        with trio.move_on_after(MAX_VICTIMS * ROGUE_TIMEOUT_S):
            for link in victims(view, transport) * self.connections:
                await connect_as_impostor("", link)  # No node has the empty name.

    def stop(self, transport: Transport) -> None:
        for link in transport.outbound.values():
            link.hang_up()  # Otherwise the queued frames would delay the node's true values.


@dataclass
class Oversize(SocketBehavior):
    """Announces frames of 4 GiB, on its edges and in handshakes, and starts to send them."""

    name = "oversize"

    async def act(self, view: View[State], transport: Transport) -> None:
        for link in transport.outbound.values():
            link.send_bytes(HUGE_FRAME)
        for link in victims(view, transport):
            # The challenge is the receiver's first message in a handshake.
            await answer_challenge_with(HUGE_FRAME, link)


@dataclass
class Drip(SocketBehavior):
    """Sends a frame at one byte a round, and holds open handshakes that it never finishes."""

    name = "drip"

    def __post_init__(self) -> None:
        self._bytes_sent = 0
        self._open_handshakes = 0

    async def act(self, view: View[State], transport: Transport) -> None:
        if self._bytes_sent < len(SLOW_FRAME) - 1:
            for link in transport.outbound.values():
                link.send_bytes(SLOW_FRAME[self._bytes_sent : self._bytes_sent + 1])
            self._bytes_sent += 1
        for link in victims(view, transport)[:1]:
            # Open one handshake more than the victim has room for.
            room = len(view.in_neighbors.get(link.receiver, view.receivers)) + SPARE_HANDSHAKES
            while self._open_handshakes < min(room + 1, MAX_ROGUE_CONNECTIONS):
                self._open_handshakes += 1
                transport.nursery.start_soon(self._hold_handshake_open, link)

    def stop(self, transport: Transport) -> None:
        for link in transport.outbound.values():
            # Finish the frame, so that the receiver can read the frames that follow it.
            link.send_bytes(SLOW_FRAME[self._bytes_sent :])

    async def _hold_handshake_open(self, link: OutboundLink) -> None:
        with suppress(OSError), await sockets.connect(link.address) as sock:
            sock.sendall(SLOW_FRAME[:1])
            while await sockets.read_some(sock, MAX_PAYLOAD_BYTES):
                pass
        self._open_handshakes -= 1


@dataclass
class Deaf(SocketBehavior):
    """Never reads, so that its in-neighbours' buffers fill. It sends its unchanging state."""

    name = "deaf"

    async def act(self, view: View[State], transport: Transport) -> None:
        transport.inbound.ignore(transport.participant.spec.in_neighbors)
        send_true_state(view, transport)

    def stop(self, transport: Transport) -> None:
        transport.inbound.ignore(())  # Ignore nobody.

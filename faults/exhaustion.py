"""Behaviours that go for an honest node's memory, sockets and time."""

from contextlib import suppress
from dataclasses import dataclass

import trio

from ..node.protocol.framing import MAX_PAYLOAD_BYTES, PREFIX_BYTES, frame
from ..node.runtime import sockets
from ..node.runtime.acceptor import SPARE_HANDSHAKES
from ..node.runtime.driver import Node
from ..node.runtime.outbound import OutLink
from .behavior import Count, OnSockets, parameter, send_sealed
from .rogue_connections import MAX_HELD, MAX_VICTIMS, PATIENCE_S, knock_as, knock_with, victims
from .view import View

FAR_AHEAD_ROUNDS = 10**6
MAX_FLOOD = 1000
HUGE_FRAME = b"\xff" * PREFIX_BYTES + bytes(16 * 1024)
"""The start of a frame of 4 GiB."""
SLOW_FRAME = frame(bytes(MAX_PAYLOAD_BYTES))


@dataclass
class Flood(OnSockets):
    """Sends signed values for far-future rounds, and opens new connections, in every round."""

    name = "flood"
    frames: Count = parameter(100, f"frames for each neighbour in a round, at most {MAX_FLOOD}")
    connections: Count = parameter(1, f"connections in a round to each of {MAX_VICTIMS} neighbours")

    def __post_init__(self) -> None:
        if max(self.frames, self.connections) > MAX_FLOOD:
            raise ValueError(f"frames and connections must be at most {MAX_FLOOD}")

    async def act(self, view: View, node: Node) -> None:
        bodies = [node.me.value_body(view.round + FAR_AHEAD_ROUNDS, view.state)] * self.frames
        for receiver in view.receivers:
            send_sealed(node, receiver, *bodies)
        with trio.move_on_after(MAX_VICTIMS * PATIENCE_S):
            for link in victims(view, node) * self.connections:
                await knock_as("", node, link)  # No node has the empty name.

    def rest(self, node: Node) -> None:
        for link in node.out_links.values():
            link.hang_up()  # The frames still queued would keep its values waiting for long.


@dataclass
class Oversize(OnSockets):
    """Announces frames of 4 GiB, on its edges and in handshakes, and starts to send them."""

    name = "oversize"

    async def act(self, view: View, node: Node) -> None:
        for link in node.out_links.values():
            link.send(HUGE_FRAME)
        for link in victims(view, node):
            await knock_with(HUGE_FRAME, link)


@dataclass
class Drip(OnSockets):
    """Sends a frame at one byte a round, and holds open handshakes that it never finishes."""

    name = "drip"

    def __post_init__(self) -> None:
        self._sent = self._held = 0

    async def act(self, view: View, node: Node) -> None:
        if self._sent < len(SLOW_FRAME) - 1:
            for link in node.out_links.values():
                link.send(SLOW_FRAME[self._sent : self._sent + 1])
            self._sent += 1
        for link in victims(view, node)[:1]:
            room = len(view.in_neighbors.get(link.receiver, view.receivers)) + SPARE_HANDSHAKES
            while self._held < min(room + 1, MAX_HELD):
                self._held += 1
                node.nursery.start_soon(self._hold, link)

    def rest(self, node: Node) -> None:
        for link in node.out_links.values():
            link.send(SLOW_FRAME[self._sent :])

    async def _hold(self, link: OutLink) -> None:
        with suppress(OSError), await sockets.connect(link.address) as sock:
            sock.sendall(SLOW_FRAME[:1])
            while await sockets.read_some(sock, MAX_PAYLOAD_BYTES):
                pass
        self._held -= 1


@dataclass
class Deaf(OnSockets):
    """Never reads, so that its in-neighbours' buffers fill. It sends its unchanging state."""

    name = "deaf"

    async def act(self, view: View, node: Node) -> None:
        node.in_links.hold(node.rounds.in_neighbors)
        await super().act(view, node)

    def rest(self, node: Node) -> None:
        node.in_links.hold(())

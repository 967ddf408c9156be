"""Connections that a faulty node opens beside its edges. They go to its out-neighbours alone."""

from contextlib import suppress

import trio

from ..node.protocol.wire import Identity
from ..node.rejection import Rejected
from ..node.runtime import sockets
from ..node.runtime.driver import Node
from ..node.runtime.outbound import OutLink, dial
from .view import View

MAX_VICTIMS = 3
MAX_HELD = 200
"""How many such connections one node may have open."""
PATIENCE_S = 0.25
"""For each of them. A round must not be held up by a receiver that is slow to refuse."""


def victims(view: View, node: Node) -> list[OutLink]:
    """A few honest out-neighbours that are still there."""
    links = [link for j, link in node.out_links.items() if j not in view.faulty and link.redials]
    return links[:MAX_VICTIMS]


async def knock_as(name: str, node: Node, link: OutLink) -> None:
    """Go through a handshake under a name whose key this node does not have."""
    with suppress(OSError, Rejected):
        impostor = Identity(node.me.run_id, name, node.me.auth)
        (await dial(impostor, link.receiver, link.address, PATIENCE_S)).sock.close()


async def knock_with(data: bytes, link: OutLink) -> None:
    """Answer a challenge with these bytes, and wait to be shown out."""
    with (
        trio.move_on_after(PATIENCE_S),
        suppress(OSError, Rejected),
        await sockets.connect(link.address) as sock,
    ):
        await sockets.read_payload(sock)
        sock.sendall(data)
        await sockets.read_payload(sock)

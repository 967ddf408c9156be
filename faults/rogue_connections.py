"""*Rogue connections*: extra connections that a faulty node opens to abuse a handshake.

The faulty behaviours in `malformed.py` and `exhaustion.py` call `victims` to choose their targets,
and pass each result to one of the other two functions. An `OutboundLink` is the node's end of one
of its real edges. Here it only says whom to connect to. So rogue connections go only to the node's
own out-neighbours. They are bounded in number and in time.
"""

from contextlib import suppress

import trio

from ..node.errors import Rejected
from ..node.protocol.wire import Identity
from ..node.runtime import sockets
from ..node.runtime.outbound import OutboundLink, dial
from ..node.runtime.transport import Transport
from ..node.state import State
from .view import View

MAX_VICTIMS = 3
MAX_ROGUE_CONNECTIONS = 200
"""How many rogue connections one node may have open at a time."""
ROGUE_TIMEOUT_S = 0.25
"""How long a rogue connection may take. A slow receiver must not hold up the round."""


def victims(view: View[State], transport: Transport) -> list[OutboundLink]:
    """Return the edges to a few honest out-neighbours that are still in the run.

    `view` says which nodes are faulty, and `transport` holds this node's connections.
    """
    links = transport.outbound.values()
    # A link stops redialling when its receiver has left the run.
    candidates = [link for link in links if link.receiver not in view.faulty and link.redials]
    return candidates[:MAX_VICTIMS]


async def connect_as_impostor(name: str, link: OutboundLink) -> None:
    """Go through a handshake with the link's receiver, under a name whose key this node lacks."""
    impostor = Identity(link.me.run_id, name, link.me.codec)
    with suppress(OSError, Rejected):
        dialled = await dial(
            impostor, link.channel_type, link.receiver, link.address, ROGUE_TIMEOUT_S
        )
        dialled.sock.close()


async def answer_challenge_with(data: bytes, link: OutboundLink) -> None:
    """Connect to the link's receiver, answer with `data`, and wait until the receiver hangs up.

    The *challenge* is the receiver's first message in a handshake.
    """
    with (
        trio.move_on_after(ROGUE_TIMEOUT_S),
        suppress(OSError, Rejected),
        await sockets.connect(link.address) as sock,
    ):
        await sockets.read_payload(sock)
        sock.sendall(data)
        await sockets.read_payload(sock)

"""Accepts connections, and admits one only if its peer proves that it is an in-neighbour.

The proof is a handshake: this node sends a *challenge* with a fresh nonce, and the peer signs it.
The handshake also yields a `Channel`, which authenticates the later messages on that connection.

- Handshakes in progress are bounded in number and in time.
- When there are too many, the acceptor finds the *host* (IP address) that has the most, and drops
  its oldest. So neither idle connections nor a flood from another host can keep a neighbour out.
- A peer that has not proved its identity cannot affect a connection that was already admitted.
"""

import socket
from collections import Counter
from collections.abc import Callable, Mapping

import trio
from nacl.signing import VerifyKey

from ..errors import Reason, Rejected
from ..protocol.channels import Channel
from ..protocol.handshake import Challenge
from ..protocol.links import HANDSHAKE_TIMEOUT_S
from ..protocol.wire import Identity, frame
from . import sockets

SPARE_HANDSHAKES = 32
"""How many handshakes may be pending beyond one for each in-neighbour."""


class Acceptor:
    """Does the receiver's side of the handshake on each new connection.

    The node's `Transport` makes one, and runs `serve` as a task for each listening socket. The
    acceptor hands each authenticated socket to `on_admitted`, which must close it in the end. For
    any other connection, it calls `on_rejected` with the reason.
    """

    def __init__(
        self,
        me: Identity,
        channel_type: type[Channel],
        sender_keys: Mapping[str, VerifyKey],
        on_admitted: Callable[[str, socket.socket, Channel], None],
        on_rejected: Callable[[Reason], None],
    ) -> None:
        """`me` has this node's name and private key, and the id of its run.

        `sender_keys` has the public key of each in-neighbour. `channel_type` is the kind of channel
        that the run uses: signatures or MACs. `on_admitted` gets the in-neighbour's name, the
        socket and the channel.
        """
        self._me = me
        self._channel_type = channel_type
        self._sender_keys = sender_keys
        self._on_admitted = on_admitted
        self._on_rejected = on_rejected
        self._pending: dict[trio.CancelScope, str] = {}
        """The remote host of each handshake in progress, oldest first."""

    async def serve(self, listener: socket.socket) -> None:
        """Accept connections until cancelled."""
        async with trio.open_nursery() as nursery:
            while True:
                sock, host = await sockets.accept(listener)
                if len(self._pending) >= len(self._sender_keys) + SPARE_HANDSHAKES:
                    self._evict_one()
                scope = trio.move_on_after(HANDSHAKE_TIMEOUT_S)
                self._pending[scope] = host
                nursery.start_soon(self._handle, sock, scope)

    def _evict_one(self) -> None:
        [(busiest, _)] = Counter(self._pending.values()).most_common(1)
        oldest = next(scope for scope, host in self._pending.items() if host == busiest)
        del self._pending[oldest]
        oldest.cancel()

    async def _handle(self, sock: socket.socket, scope: trio.CancelScope) -> None:
        sender = channel = None
        try:
            with scope:
                sender, channel = await self._authenticate(sock)
            if sender is None:  # The scope was cancelled, by its timeout or by `_evict_one`.
                evicted = scope not in self._pending
                raise Rejected(Reason.TOO_MANY_HANDSHAKES if evicted else Reason.HANDSHAKE_TIMEOUT)
        except Rejected as rejection:
            self._on_rejected(rejection.reason)
        finally:
            self._pending.pop(scope, None)
            if sender and channel:
                self._on_admitted(sender, sock, channel)
            else:
                sockets.reset(sock)

    async def _authenticate(self, sock: socket.socket) -> tuple[str, Channel]:
        challenge = Challenge(self._me, self._channel_type)
        try:
            # The frame fits the empty buffer of a new socket, so sending cannot block.
            sock.sendall(frame(challenge.payload))
            return challenge.check(await sockets.read_payload(sock), self._sender_keys)
        except OSError:
            raise Rejected(Reason.TRUNCATED) from None

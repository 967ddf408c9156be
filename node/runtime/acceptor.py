"""Accepts connections, and admits those that prove to be an in-neighbour's.

- Handshakes in progress are bounded in number and in time.
- When there are too many, the oldest from the busiest host gives way. So idle strangers cannot
  shut a neighbour out, and neither can a flood from another host.
- A stranger can reach no connection that was already admitted.
"""

import socket
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import trio
from nacl.signing import VerifyKey

from ..protocol.framing import frame
from ..protocol.handshake import Challenge
from ..protocol.wire import Identity, Unseal
from ..rejection import Reason, Rejected
from . import sockets
from .log import Journal

SPARE_HANDSHAKES = 32
"""How many handshakes may be pending beyond one for each in-neighbour."""
HANDSHAKE_TIMEOUT_S = 30.0


@dataclass
class Doorway:
    _me: Identity
    _in_keys: Mapping[str, VerifyKey]
    _journal: Journal
    _admit: Callable[[str, socket.socket, Unseal], None]
    """Takes over each authenticated socket, and must close it."""
    _pending: dict[trio.CancelScope, str] = field(default_factory=dict[trio.CancelScope, str])
    """The host of each handshake, oldest first."""

    async def serve(self, listener: socket.socket) -> None:
        """Run until cancelled."""
        async with trio.open_nursery() as nursery:
            while True:
                sock, host = await sockets.accept(listener)
                if len(self._pending) >= len(self._in_keys) + SPARE_HANDSHAKES:
                    self._evict()
                scope = trio.move_on_after(HANDSHAKE_TIMEOUT_S)
                self._pending[scope] = host
                nursery.start_soon(self._greet, sock, scope)

    def _evict(self) -> None:
        [(busiest, _)] = Counter(self._pending.values()).most_common(1)
        oldest = next(scope for scope, host in self._pending.items() if host == busiest)
        del self._pending[oldest]
        oldest.cancel()

    async def _greet(self, sock: socket.socket, scope: trio.CancelScope) -> None:
        sender = unseal = None
        try:
            with scope:
                sender, unseal = await self._authenticate(sock)
            if sender is None:
                evicted = scope not in self._pending
                raise Rejected(Reason.TOO_MANY_HANDSHAKES if evicted else Reason.HANDSHAKE_TIMEOUT)
        except Rejected as rejection:
            self._journal.reject(rejection.reason, "a connection")
        finally:
            self._pending.pop(scope, None)
            if sender and unseal:
                self._admit(sender, sock, unseal)
            else:
                sockets.reset(sock)

    async def _authenticate(self, sock: socket.socket) -> tuple[str, Unseal]:
        challenge = Challenge(self._me)
        try:
            # The frame fits the empty buffer of a new socket, so sending cannot block.
            sock.sendall(frame(challenge.payload))
            return challenge.check(await sockets.read_payload(sock), self._in_keys)
        except OSError:
            raise Rejected(Reason.TRUNCATED) from None

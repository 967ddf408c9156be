"""One outgoing edge.

- `send` never waits, so a receiver that does not read delays nobody.
- Unsent bytes are bounded. Beyond the bound whole frames are dropped, never parts of one.
"""

import socket

import trio

from . import handshake, sockets
from .framing import frame
from .wire import Identity

MAX_UNSENT_BYTES = 8192


async def dial(me: Identity, receiver: str, address: sockets.Address) -> socket.socket:
    """A connection that `receiver` has admitted as ours. Raises OSError or Rejected."""
    sock = await sockets.connect(address)
    try:
        sock.sendall(frame(handshake.answer(await sockets.read_payload(sock), me, receiver)))
        handshake.check_welcome(await sockets.read_payload(sock), me)
    except BaseException:
        sock.close()
        raise
    return sock


class OutLink:
    """Owns `sock`. A task runs in `nursery` only while there are unsent bytes."""

    def __init__(self, sock: socket.socket, nursery: trio.Nursery) -> None:
        self.unsent = b""
        self._sock = sock
        self._nursery = nursery

    @property
    def closed(self) -> bool:
        return self._sock.fileno() == -1

    def send(self, data: bytes) -> None:
        """Send now what the socket takes, and the rest later. A broken link swallows it."""
        if not self.unsent:
            self._write(data)
            if self.unsent:
                self._nursery.start_soon(self._flush)
        elif len(self.unsent) + len(data) <= MAX_UNSENT_BYTES:
            self.unsent += data

    def close(self) -> None:
        self.unsent = b""
        if not self.closed:
            trio.lowlevel.notify_closing(self._sock)
            self._sock.close()

    def _write(self, data: bytes) -> None:
        try:
            self.unsent = data[self._sock.send(data) :]
        except BlockingIOError:
            self.unsent = data
        except OSError:
            self.close()

    async def _flush(self) -> None:
        while self.unsent:
            try:
                await trio.lowlevel.wait_writable(self._sock)
            except trio.ClosedResourceError:
                return
            self._write(self.unsent)

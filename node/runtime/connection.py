"""The sending end of one TCP connection.

- `send` never waits, so a receiver that does not read delays nobody.
- Unsent bytes are bounded. Beyond the bound whole frames are dropped, never parts of one.
"""

import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import trio

MAX_UNSENT_BYTES = 8192


@dataclass
class Connection:
    """Owns its socket. A task runs in the nursery only while there are unsent bytes."""

    _sock: socket.socket
    _nursery: trio.Nursery
    _on_drained: Callable[[], None]
    unsent: bytes = b""

    def send(self, data: bytes) -> None:
        """Send now what the socket takes, and the rest later. A broken link swallows it."""
        if self.unsent:
            if len(self.unsent) + len(data) <= MAX_UNSENT_BYTES:
                self.unsent += data
            return
        try:
            self.unsent = data[self._sock.send(data) :]
        except BlockingIOError:
            self.unsent = data
        except OSError:  # Its reader ends it, after the wants that came before the break.
            return
        if self.unsent:
            self._nursery.start_soon(self._flush)

    def close(self) -> None:
        self.unsent = b""
        if self._sock.fileno() != -1:
            trio.lowlevel.notify_closing(self._sock)
            self._sock.close()

    async def _flush(self) -> None:
        with suppress(trio.ClosedResourceError):
            if self.unsent:  # Unless it was closed before this task began.
                await trio.lowlevel.wait_writable(self._sock)
                unsent, self.unsent = self.unsent, b""
                self.send(unsent)
        if not self.unsent:
            self._on_drained()

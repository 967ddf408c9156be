"""Objects between the launcher and a host in another process.

They are pickled, so no stranger's byte may reach `pickle`. A socket pair is private by nature. On
a network, every piece carries a tag under a key that serves this one connection, and a number
that rules out replay and reflection. A length is believed only after its own tag.
"""

import pickle
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import trio

from ....node.protocol.mac import TAG_BYTES, Mac
from ....node.rejection import Rejected

_NUMBER_BYTES = 8


class Pipe:
    """Iterates over what the other end sends, until that end is gone or proves false."""

    def __init__(self, stream: trio.SocketStream, key: bytes | None = None, side: int = 0) -> None:
        """With a `key`, one end must be side 0 and the other side 1."""
        self.stream = stream
        self._mac = Mac(key) if key else None
        self._sent, self._received = count(side, 2), count(1 - side, 2)
        self._buffer = bytearray()
        self._ready: list[Any] = []

    async def forward(
        self, objects: trio.MemoryReceiveChannel[Any], first: Sequence[object] = ()
    ) -> None:
        """Send until the other end is gone. Objects that are waiting together travel together."""
        batch = list(first)
        with suppress(trio.BrokenResourceError):
            while True:
                try:
                    batch.append(objects.receive_nowait())
                except trio.WouldBlock:
                    data = pickle.dumps(batch)
                    length = len(data).to_bytes(_NUMBER_BYTES)
                    await self.stream.send_all(self._seal(length) + self._seal(data))
                    batch = [await objects.receive()]

    def __aiter__(self) -> AsyncIterator[Any]:
        return self

    async def __anext__(self) -> Any:
        while not self._ready:
            length = int.from_bytes(await self._piece(_NUMBER_BYTES))
            self._ready = pickle.loads(await self._piece(length))[::-1]
        return self._ready.pop()

    def _seal(self, data: bytes) -> bytes:
        if self._mac is None:
            return data
        return self._mac.seal(next(self._sent).to_bytes(_NUMBER_BYTES) + data)

    async def _piece(self, length: int) -> bytes:
        if self._mac is None:
            return await self._take(length)
        with suppress(Rejected):
            body = self._mac.unseal(await self._take(TAG_BYTES + _NUMBER_BYTES + length))
            if int.from_bytes(body[:_NUMBER_BYTES]) == next(self._received):
                return body[_NUMBER_BYTES:]
        raise StopAsyncIteration

    async def _take(self, count: int) -> bytes:
        while len(self._buffer) < count:
            try:
                data = await self.stream.receive_some()
            except trio.BrokenResourceError:
                data = b""
            if not data:
                raise StopAsyncIteration
            self._buffer += data
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

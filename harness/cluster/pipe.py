"""Objects over the private socket pair between the launcher and a process that it started.

Both ends are this program, and no other can reach the pair, so pickle is safe here.
"""

import pickle
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

import trio

_PREFIX_BYTES = 8


async def send_objects(
    objects: trio.MemoryReceiveChannel[Any], stream: trio.abc.Stream, first: Sequence[object] = ()
) -> None:
    """Forward until the other end is gone. Objects that are waiting together travel together."""
    batch = list(first)
    with suppress(trio.BrokenResourceError):
        while True:
            try:
                batch.append(objects.receive_nowait())
            except trio.WouldBlock:
                data = pickle.dumps(batch)
                await stream.send_all(len(data).to_bytes(_PREFIX_BYTES) + data)
                batch = [await objects.receive()]


class ObjectReader:
    """Iterates over what `send_objects` sent, until the other end is gone."""

    def __init__(self, stream: trio.abc.Stream) -> None:
        self._stream = stream
        self._buffer = bytearray()
        self._ready: list[Any] = []

    def __aiter__(self) -> AsyncIterator[Any]:
        return self

    async def __anext__(self) -> Any:
        while not self._ready:
            length = int.from_bytes(await self._take(_PREFIX_BYTES))
            self._ready = pickle.loads(await self._take(length))[::-1]
        return self._ready.pop()

    async def _take(self, count: int) -> bytearray:
        while len(self._buffer) < count:
            try:
                data = await self._stream.receive_some()
            except trio.BrokenResourceError:
                data = b""
            if not data:
                raise StopAsyncIteration
            self._buffer += data
        taken = self._buffer[:count]
        del self._buffer[:count]
        return taken

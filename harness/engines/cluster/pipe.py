"""The connection between a run's launcher and a host, which runs some nodes in another process.

The *launcher* is the process that started the run. It makes one `Pipe`, and the host makes the
other. The connection carries Python objects: a description of the nodes and then commands go to the
host, and events come back. The values that nodes send to each other never pass through it.

Objects travel in batches. A batch is two *pieces*: the length of a pickled list, and that pickle.
Unpickling can run code, so only bytes from the true peer may reach `pickle`. A socket pair to a
child process is private, so there pieces are sent as they are. On a network, both ends have a key
that serves this one connection, and each piece is sent as

    tag (16 bytes) | sequence number (8 bytes) | data

The tag is a keyed BLAKE2b hash of the rest. One end uses the even sequence numbers and the other
the odd ones, so a piece can be neither replayed nor reflected to its sender. The length is a piece
of its own, so that the receiver uses it only after its tag has been checked.
"""

import pickle
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from hashlib import blake2b
from hmac import compare_digest
from itertools import count
from typing import Any

import trio

LAUNCHER_SIDE = 0
HOST_SIDE = 1
"""Each side's constant is also the first sequence number that the side sends."""

_TAG_BYTES = 16
_SEQUENCE_BYTES = 8
_LENGTH_BYTES = 8


class Pipe:
    """One end of the connection. Run `send_from` in a task, and receive with `async for`.

    The iteration ends when the other end is gone, or when a piece fails its check.
    """

    def __init__(
        self, stream: trio.SocketStream, key: bytes | None = None, side: int = LAUNCHER_SIDE
    ) -> None:
        """`key` is None on a private socket pair. `side` is LAUNCHER_SIDE or HOST_SIDE."""
        self.stream = stream
        self._key = key
        self._numbers_to_send = count(side, step=2)
        self._numbers_to_expect = count(1 - side, step=2)
        self._unread_bytes = bytearray()
        self._unread_objects = deque[Any]()

    async def send_from(
        self, objects: trio.MemoryReceiveChannel[Any], first: Sequence[object] = ()
    ) -> None:
        """Send `first`, and then all that comes from `objects`, until the other end is gone.

        Objects that are waiting at the same time travel in one batch.
        """
        batch = list(first)
        with suppress(trio.BrokenResourceError):
            while True:
                try:
                    batch.append(objects.receive_nowait())
                except trio.WouldBlock:
                    await self._send_batch(batch)
                    batch = [await objects.receive()]

    def __aiter__(self) -> AsyncIterator[Any]:
        return self

    async def __anext__(self) -> Any:
        while not self._unread_objects:
            length = int.from_bytes(await self._receive_piece(_LENGTH_BYTES))
            self._unread_objects.extend(pickle.loads(await self._receive_piece(length)))
        return self._unread_objects.popleft()

    async def _send_batch(self, batch: list[object]) -> None:
        data = pickle.dumps(batch)
        length = len(data).to_bytes(_LENGTH_BYTES)
        await self.stream.send_all(self._make_piece(length) + self._make_piece(data))

    def _make_piece(self, data: bytes) -> bytes:
        if not self._key:
            return data
        numbered = next(self._numbers_to_send).to_bytes(_SEQUENCE_BYTES) + data
        return _tag(self._key, numbered) + numbered

    async def _receive_piece(self, length: int) -> bytes:
        """Return the `length` bytes of data in the next piece, or raise StopAsyncIteration."""
        if not self._key:
            return await self._receive_exactly(length)
        tag = await self._receive_exactly(_TAG_BYTES)
        numbered = await self._receive_exactly(_SEQUENCE_BYTES + length)
        if not compare_digest(tag, _tag(self._key, numbered)):
            raise StopAsyncIteration
        if int.from_bytes(numbered[:_SEQUENCE_BYTES]) != next(self._numbers_to_expect):
            raise StopAsyncIteration
        return numbered[_SEQUENCE_BYTES:]

    async def _receive_exactly(self, length: int) -> bytes:
        while len(self._unread_bytes) < length:
            try:
                data = await self.stream.receive_some()
            except trio.BrokenResourceError:
                data = b""
            if not data:
                raise StopAsyncIteration
            self._unread_bytes += data
        taken = bytes(self._unread_bytes[:length])
        del self._unread_bytes[:length]
        return taken


def _tag(key: bytes, data: bytes) -> bytes:
    return blake2b(data, key=key, digest_size=_TAG_BYTES).digest()

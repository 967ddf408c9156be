"""A peer written from docs/protocol.md alone, and a real node for it to talk to."""

from contextlib import asynccontextmanager, suppress

import msgpack
import trio
from nacl.signing import SigningKey

from iabc.node.journal import Journal
from iabc.node.node import open_node
from iabc.node.rounds import Rounds
from iabc.node.wire import Identity

RUN = bytes(range(16))
OTHER_RUN = bytes(16)
KEYS = {name: SigningKey(name.encode() * 32) for name in "abcz"}


def framed(payload):
    return len(payload).to_bytes(4, "big") + payload


def signed(signer, *fields, run=RUN, version=1):
    kind, *rest = fields
    body = msgpack.packb(["iabc", version, kind, run, *rest])
    return KEYS[signer].sign(body).signature + body


def value(sender, round, number, signer=None, **header):
    return framed(signed(signer or sender, "value", sender, round, number, **header))


async def read_frame(stream):
    async def exactly(count):
        data = b""
        while len(data) < count:
            piece = await stream.receive_some(count - len(data))
            if not piece:
                raise trio.BrokenResourceError
            data += piece
        return data

    return await exactly(int.from_bytes(await exactly(4), "big"))


async def until(condition):
    with trio.fail_after(60):
        while not condition():
            await trio.lowlevel.checkpoint()


class Rig:
    """Node "n", with state 0.0 and f = 0, hears "a", "b" and "c". "z" is a stranger."""

    def __init__(self, node, log):
        self.node, self.log, self.streams = node, log, []

    @property
    def rejected(self):
        return dict(self.node.journal.rejected)

    async def knock(self):
        stream = await trio.open_tcp_stream(*self.node.address)
        self.streams.append(stream)
        return stream, msgpack.unpackb(await read_frame(stream))[5]

    async def join(self, name):
        stream, nonce = await self.knock()
        await stream.send_all(framed(signed(name, "answer", name, "n", nonce)))
        assert msgpack.unpackb(await read_frame(stream))[2] == "welcome"
        return stream

    async def join_all(self):
        return [await self.join(name) for name in "abc"]


@asynccontextmanager
async def rig(rounds=None):
    log = []
    rounds = rounds or Rounds(0.0, ["a", "b", "c"], 0)
    async with open_node(Identity(RUN, "n"), rounds, Journal(log.append)) as node:
        node.admit({name: bytes(key.verify_key) for name, key in KEYS.items()})
        made = Rig(node, log)
        try:
            yield made
        finally:
            for stream in made.streams:
                with suppress(OSError):
                    stream.socket.close()

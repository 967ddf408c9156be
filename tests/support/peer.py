"""A peer written from docs/protocol.md alone, and a real node for it to talk to."""

from contextlib import asynccontextmanager
from hashlib import blake2b

import msgpack
import trio
from nacl.bindings import crypto_box_beforenm, crypto_scalarmult_base
from nacl.signing import SigningKey

from iabc.node.algorithm.effects import Time
from iabc.node.algorithm.participant import Participant
from iabc.node.protocol.channels import CHANNELS
from iabc.node.protocol.links import Links
from iabc.node.protocol.wire import Identity
from iabc.node.runtime.log import RateLimitedLog
from iabc.node.runtime.transport import TransportOptions, open_transport
from support.one_node import spec_of

RUN = bytes(range(16))
OTHER_RUN = bytes(16)
KEYS = {name: SigningKey(name.encode() * 32) for name in "abcz"}


def framed(payload):
    return len(payload).to_bytes(4, "big") + payload


def body(kind, *fields, run=RUN, version=1):
    return msgpack.packb(["iabc", version, kind, run, *fields])


def signed(signer, body):
    return KEYS[signer].sign(body).signature + body


def mac_key(secret, nonce, answer_body):
    return blake2b(answer_body, key=crypto_box_beforenm(nonce, secret), digest_size=32).digest()


def tagged(key, body):
    return blake2b(body, key=key, digest_size=16).digest() + body


class Peer:
    """One connection to node "n", from the moment of its challenge."""

    def __init__(self, stream, challenge):
        self.stream, self.challenge = stream, challenge
        self.auth, self.nonce = msgpack.unpackb(challenge)[5:]
        self.name = self.key = self.wanted = None

    def answer(self, name, signer=None, **changes):
        secret = name.encode() * 32
        share = crypto_scalarmult_base(secret) if self.auth == "mac" else b""
        fields = {"receiver": "n", "auth": self.auth, "nonce": self.nonce, "share": share}
        run = changes.pop("run", RUN)
        text = body("answer", name, *(fields | changes).values(), run=run)
        self.name, self.key = name, share and mac_key(secret, self.nonce, text)
        return framed(signed(signer or name, text))

    def sealed(self, body):
        return framed(tagged(self.key, body) if self.key else signed(self.name, body))

    def value(self, round, number, sender=None, **header):
        return self.sealed(body("value", sender or self.name, round, number, **header))

    async def send(self, data):
        await self.stream.send_all(data)

    async def read_want(self):
        kind, _, *self.wanted = msgpack.unpackb(await read_frame(self.stream))[2:]
        assert kind == "want"
        return self.wanted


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


class NodeUnderTest:
    """Node "n", with state 0.0 and f = 0, hears "a", "b" and "c". "z" is a stranger."""

    def __init__(self, transport, log_lines):
        self.transport, self.log_lines, self.peers = transport, log_lines, []

    async def play_round(self):
        return await self.transport.run(self.transport.participant.play_round())

    @property
    def rejected(self):
        return dict(self.transport.log.rejected)

    def read_and_count(self):
        """Between rounds a node reads nothing by itself."""
        self.transport.inbound.read()
        return self.rejected

    async def knock(self, source=None):
        stream = await trio.open_tcp_stream(*self.transport.address, local_address=source)
        self.peers.append(Peer(stream, await read_frame(stream)))
        return self.peers[-1]

    async def join(self, name):
        peer = await self.knock()
        await peer.send(peer.answer(name))
        await peer.read_want()
        return peer

    async def join_all(self):
        return [await self.join(name) for name in "abc"]


@asynccontextmanager
async def open_node(auth="signature", senders="abc", **spec_options):
    participant = Participant(spec_of(0.0, senders, **spec_options), Time())
    me, links = Identity(RUN, "n", participant.rounds.codec), Links(participant.spec.out_neighbors)
    log_lines, options = [], TransportOptions(CHANNELS[auth])
    log = RateLimitedLog(log_lines.append)
    async with open_transport(participant, me, links, log, options) as transport:
        transport.accept_from({name: bytes(key.verify_key) for name, key in KEYS.items()})
        node = NodeUnderTest(transport, log_lines)
        try:
            yield node
        finally:
            for peer in node.peers:
                peer.stream.socket.close()

"""Feeds bytes to everything that reads from a peer. The property tests and the fuzzer use it."""

from contextlib import suppress
from itertools import product

from iabc.node.algorithm.modes import MODES
from iabc.node.errors import Rejected
from iabc.node.protocol.backlog import MAX_WANTED, ReliableBacklog
from iabc.node.protocol.channels import CHANNELS
from iabc.node.protocol.codec import codec_with
from iabc.node.protocol.handshake import Challenge, answer_challenge
from iabc.node.protocol.wire import (
    MAX_PAYLOAD_BYTES,
    PREFIX_BYTES,
    SIGNATURE_BYTES,
    Deframer,
    Identity,
    decode_value,
    decode_want,
)
from support.one_node import rounds_of
from support.peer import KEYS, RUN, body, signed

NUMBERS = codec_with(0)
NOT_RANDOM = bytes(range(32))
SENDER = Identity(RUN, "a", NUMBERS, KEYS["a"])
SENDER_KEYS = {"a": KEYS["a"].verify_key}


class Handshake:
    """A finished handshake from "a" to "n", on one kind of channel."""

    def __init__(self, channel_type):
        self.channel_type = channel_type
        self.challenge = Challenge(Identity(RUN, "n", NUMBERS), channel_type, NOT_RANDOM)
        self.answer, _ = answer_challenge(
            self.challenge.payload, SENDER, "n", channel_type, NOT_RANDOM
        )
        _, self.receiving_end = self.challenge.check(self.answer, SENDER_KEYS)


HANDSHAKES = [Handshake(channel_type) for channel_type in CHANNELS.values()]
VALID_BODIES = [
    body("value", "a", 1, 0.5),
    body("value", "a", 1, [0.5, -1.0], version=2),
    body("want", 1, 9),
    *(handshake.challenge.payload for handshake in HANDSHAKES),
    *(handshake.answer[SIGNATURE_BYTES:] for handshake in HANDSHAKES),
]


def cut_into_frames(pieces):
    deframer, payloads = Deframer(), []
    with suppress(Rejected):
        for piece in pieces:
            for payload in deframer.feed(piece):
                payloads.append(payload)
            assert len(deframer.pending) < PREFIX_BYTES + MAX_PAYLOAD_BYTES
    return payloads


def parse_everywhere(data):
    """Raises if anything but Rejected comes out. A faulty neighbour can sign whatever it likes."""
    payloads = data, signed("a", data)
    for handshake in HANDSHAKES:
        with suppress(Rejected):
            answer_challenge(data, SENDER, "n", handshake.channel_type)
        for payload in payloads:
            with suppress(Rejected):
                handshake.challenge.check(payload, SENDER_KEYS)
        with suppress(Rejected):
            handshake.receiving_end.open(data)
    with suppress(Rejected):
        first, last = decode_want(data, RUN)
        backlog = ReliableBacklog(NUMBERS)
        backlog.add(1, 0.5)
        backlog.want(first, last, new_connection=True)
        is_wanted = 1 - MAX_WANTED < first <= 1 <= last
        assert list(backlog.take_due()) == ([(1, 0.5)] if is_wanted else [])
    for mode, state in product(MODES.values(), [0.0, (0.0, 0.0)]):
        rounds = rounds_of(state, "a", 0, mode.rounds_type, max_delay=2)
        with suppress(Rejected):
            rounds.receive("a", *decode_value(data, RUN, "a", rounds.codec))
        assert rounds.codec.validate(rounds.close().state) is not None

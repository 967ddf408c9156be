"""Feeds bytes to everything that reads from a peer. For the property tests and for the fuzzer."""

from contextlib import suppress
from itertools import product

from iabc.node.algorithm.modes import MODES
from iabc.node.algorithm.rules.trimmed_mean import trimmed_mean
from iabc.node.errors import Rejected
from iabc.node.protocol import handshake
from iabc.node.protocol.backlog import MAX_WANTED, WholeBacklog
from iabc.node.protocol.wire import MAX_PAYLOAD_BYTES, PREFIX_BYTES, Deframer, Identity, open_value
from support.peer import KEYS, RUN, body, signed

IN_KEYS = {"a": KEYS["a"].verify_key}
SENDERS = [Identity(RUN, "a", auth, KEYS["a"]) for auth in ("signature", "mac")]
CHALLENGES = [handshake.Challenge(Identity(RUN, "n", s.auth), bytes(range(32))) for s in SENDERS]
ANSWERS = [
    handshake.answer(challenge.payload, sender, "n", bytes(range(32)))[0]
    for challenge, sender in zip(CHALLENGES, SENDERS, strict=True)
]
UNSEALS = [c.check(answer, IN_KEYS)[1] for c, answer in zip(CHALLENGES, ANSWERS, strict=True)]
VALID_BODIES = [
    body("value", "a", 1, 0.5),
    body("value", "a", 1, [0.5, -1.0], version=2),
    body("want", 1, 9),
    *(challenge.payload for challenge in CHALLENGES),
    *(answer[64:] for answer in ANSWERS),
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
    for sender, challenge, unseal in zip(SENDERS, CHALLENGES, UNSEALS, strict=True):
        with suppress(Rejected):
            handshake.answer(data, sender, "n")
        for payload in payloads:
            with suppress(Rejected):
                challenge.check(payload, IN_KEYS)
        with suppress(Rejected):
            unseal(data)
    with suppress(Rejected):
        first, last = handshake.open_want(data, RUN)
        backlog = WholeBacklog()
        backlog.add(1, 0.5)
        backlog.want(first, last, new_connection=True)
        assert list(backlog.take_due()) == [(1, 0.5)] * (1 - MAX_WANTED < first <= 1 <= last)
    for mode, (state, version) in product(MODES.values(), [(0.0, 1), ((0.0, 0.0), 2)]):
        rounds = mode(1, 2).rounds(state, "a", 0, trimmed_mean)
        with suppress(Rejected):
            rounds.receive("a", *open_value(data, RUN, "a", version))
        assert as_state(rounds.close().state, rounds.dimensions) is not None

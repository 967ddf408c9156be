"""The test vectors in docs/protocol.md are what the code really sends."""

import re

import pytest
from nacl.signing import SigningKey

from iabc.node.protocol import handshake
from iabc.node.protocol.framing import frame
from iabc.node.protocol.wire import Identity
from iabc.node.rejection import Reason, Rejected
from support.runs import ROOT

PAGE = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
VECTORS = {
    name: bytes.fromhex(digits)
    for name, digits in re.findall(r"(?m)^([a-z][a-z ]*):\n((?:  [0-9a-f]+\n)+)", PAGE)
}
KEY = SigningKey(VECTORS["seed of a"])
A = Identity(VECTORS["run id"], "a", key=KEY)
B = Identity(VECTORS["run id"], "b")


@pytest.mark.parametrize(("auth", "prefix"), [("signature", ""), ("mac", "mac ")])
def test_vectors(auth, prefix):
    a, b = Identity(A.run_id, "a", auth, KEY), Identity(A.run_id, "b", auth)
    challenge = handshake.Challenge(b, VECTORS["secret of b" if prefix else "nonce"])
    answer, seal = handshake.answer(challenge.payload, a, "b", VECTORS["secret of a"])
    assert a.public_key == VECTORS["public key of a"]
    assert frame(challenge.payload) == VECTORS[f"{prefix}challenge"]
    assert frame(answer) == VECTORS[f"{prefix}answer"]
    assert frame(handshake.want(b.run_id, 1, 2**62)) == VECTORS["want"]
    assert frame(seal(a.value_body(1, 0.1))) == VECTORS[f"{prefix}value"]


def test_a_sender_does_not_answer_a_relayed_challenge():
    with pytest.raises(Rejected, match="wrong-receiver"):
        handshake.answer(handshake.Challenge(B).payload, A, "c")


def test_a_receiver_cannot_talk_a_sender_down_to_macs():
    with pytest.raises(Rejected, match="wrong-auth"):
        handshake.answer(VECTORS["mac challenge"][4:], A, "b")


def test_every_reason_is_documented():
    assert [reason for reason in Reason if f"| `{reason}` |" not in PAGE] == []

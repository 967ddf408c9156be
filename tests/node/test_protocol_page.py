"""The test vectors in docs/protocol.md are what the code really sends."""

import re

import pytest
from nacl.signing import SigningKey

from iabc.node import handshake
from iabc.node.framing import frame
from iabc.node.rejection import Reason, Rejected
from iabc.node.wire import Identity
from support.runs import ROOT

PAGE = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
VECTORS = {
    name: bytes.fromhex(digits)
    for name, digits in re.findall(r"(?m)^([a-z][a-z ]*):\n((?:  [0-9a-f]+\n)+)", PAGE)
}
A = Identity(VECTORS["run id"], "a", SigningKey(VECTORS["seed of a"]))
B = Identity(VECTORS["run id"], "b")


def test_vectors():
    challenge = handshake.Challenge(B, VECTORS["nonce"])
    assert A.public_key == VECTORS["public key of a"]
    assert frame(challenge.payload) == VECTORS["challenge"]
    assert frame(handshake.answer(challenge.payload, A, "b")) == VECTORS["answer"]
    assert frame(challenge.welcome) == VECTORS["welcome"]
    assert frame(A.sign_value(1, 0.1)) == VECTORS["value"]


def test_a_sender_does_not_answer_a_relayed_challenge():
    with pytest.raises(Rejected, match="wrong-receiver"):
        handshake.answer(handshake.Challenge(B).payload, A, "c")


def test_every_reason_is_documented():
    assert [reason for reason in Reason if f"| `{reason}` |" not in PAGE] == []

"""The test vectors in docs/protocol.md are what the code really sends."""

import re
from hashlib import blake2b

import msgpack
import pytest
from nacl.signing import SigningKey

from iabc.harness.config.node_directory import NodeFile
from iabc.node import trimmed_mean
from iabc.node.errors import Reason, Rejected
from iabc.node.lifecycle import DeployedSpec
from iabc.node.protocol.channels import CHANNELS
from iabc.node.protocol.codec import codec_with
from iabc.node.protocol.handshake import Challenge, answer_challenge
from iabc.node.protocol.wire import Identity, decode_value, encode_want, frame
from support.one_node import spec_of
from support.runs import ROOT

PAGE = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
VECTORS = {
    name: bytes.fromhex(digits)
    for name, digits in re.findall(r"(?m)^([a-z][a-z ]*):\n((?:  [0-9a-f]+\n)+)", PAGE)
}
KEY = SigningKey(VECTORS["seed of a"])
NUMBERS, SIGNED = codec_with(0), CHANNELS["signature"]
A = Identity(VECTORS["run id"], "a", NUMBERS, KEY)
B = Identity(VECTORS["run id"], "b", NUMBERS)


@pytest.mark.parametrize(("auth", "prefix"), [("signature", ""), ("mac", "mac ")])
def test_vectors(auth, prefix):
    challenge = Challenge(B, CHANNELS[auth], VECTORS["secret of b" if prefix else "nonce"])
    answer, channel = answer_challenge(
        challenge.payload, A, "b", CHANNELS[auth], VECTORS["secret of a"]
    )
    assert A.public_key == VECTORS["public key of a"]
    assert frame(challenge.payload) == VECTORS[f"{prefix}challenge"]
    assert frame(answer) == VECTORS[f"{prefix}answer"]
    assert frame(encode_want(B.run_id, 1, 2**62)) == VECTORS["want"]
    assert frame(channel.seal(A.value_body(1, 0.1))) == VECTORS[f"{prefix}value"]
    assert channel.value_frame(1, 0.1) == VECTORS[f"{prefix}value"]


def test_a_sender_does_not_answer_a_relayed_challenge():
    with pytest.raises(Rejected, match="wrong-receiver"):
        answer_challenge(Challenge(B, SIGNED).payload, A, "c", SIGNED)


def test_a_receiver_cannot_talk_a_sender_down_to_macs():
    with pytest.raises(Rejected, match="wrong-auth"):
        answer_challenge(VECTORS["mac challenge"][4:], A, "b", SIGNED)


def test_every_reason_is_documented():
    assert [reason for reason in Reason if f"| `{reason}` |" not in PAGE] == []


def test_the_vectors_of_a_deployment():
    deployment = VECTORS["deployment"].hex()
    deployed = DeployedSpec(spec_of(0.0, "a"), deployment, 0, rounds=1, linger_s=0, patience_s=0)
    names = {"first launch": "1", "timed launch": "at-1900000000.250", "service": "service"}
    for vector, name in names.items():
        by_the_page = blake2b(f"{deployment} {name}".encode(), digest_size=16).digest()
        assert VECTORS[vector] == by_the_page == deployed.run_id(name)
    a = Identity(VECTORS["first launch"], "a", NUMBERS, KEY)
    assert a.signed_frame(300, -2.5) == VECTORS["deployed value"]
    body = msgpack.unpackb(KEY.verify_key.verify(VECTORS["deployed value"][4:]))
    assert body == ["iabc", 1, "value", a.run_id, "a", 300, -2.5]


def test_every_key_of_a_nodes_file_is_documented():
    assert [key for key in NodeFile.model_fields if f"`{key}`" not in PAGE] == []


def test_a_float_32_is_a_value_and_a_sum_of_zeros_is_positive():
    body = msgpack.packb(["iabc", 1, "value", A.run_id, "a", 1, 0.5], use_single_float=True)
    assert decode_value(body, A.run_id, "a", NUMBERS) == (1, 0.5)
    assert repr(trimmed_mean(-0.0, [-0.0], 0)) == "0.0"
    assert repr(trimmed_mean(-5e-324, [0.0, 0.0], 0)) == "-0.0"

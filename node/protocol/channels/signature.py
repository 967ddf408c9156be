"""The default channel: the sender signs each value with its Ed25519 key.

A *channel* authenticates the messages on one connection. A config selects this one with
`cluster.auth = "signature"`, and the registry of channels finds it through `CHANNEL`.
"""

from nacl.signing import VerifyKey

from ...errors import Reason, Rejected
from ..wire import verify
from . import Channel


class SignatureChannel(Channel):
    """One end of a connection whose messages are signed.

    The handshake code (`handshake.py`) makes one instance at each end, and calls it in this order:

    1. At the receiver, it calls `nonce`, and sends the result to the sender.
    2. At the sender, it builds the *answer*: a message with the run's id, the names of both ends,
       the nonce and the result of `key_share`. It calls `establish_as_sender`, and then signs and
       sends the answer. `answer_body` is the answer without its signature.
    3. At the receiver, it verifies that signature with `sender_key`, the sender's public signing
       key. Then it calls `establish_as_receiver`.

    After that, `seal` turns each encoded message (a *body*) into the bytes to send (a *payload*).
    The receiver calls `open` to check a payload and get the body back.

    A *key share* is the sender's half of a key exchange. Signatures need no key exchange, so this
    channel's share is empty, and it does not use `answer_body`. The base class keeps `_me`, which
    holds this node's signing key, and `_random_bytes`, which are fresh for each connection.
    """

    name = "signature"
    description = "signed"  # For the summary of a run.
    signs_values = True  # So a third party can check who sent a value.

    def nonce(self) -> bytes:
        return self._random_bytes

    def key_share(self) -> bytes:
        return b""

    def establish_as_sender(self, nonce: bytes, answer_body: bytes) -> None:
        """The sender already has its private key, and needs nothing else."""

    def establish_as_receiver(
        self, sender_key: VerifyKey, key_share: bytes, answer_body: bytes
    ) -> None:
        if key_share:
            raise Rejected(Reason.MALFORMED)
        self._sender_key = sender_key

    def seal(self, body: bytes) -> bytes:
        return self._me.sign(body)

    def open(self, payload: bytes) -> bytes:
        return verify(self._sender_key, payload)

    def value_frame(self, round: int, value: object) -> bytes:
        """Encode and sign a value, ready to send. The sender calls this for each round's value."""
        return self._me.signed_frame(round, value)  # One signature serves all outgoing edges.


CHANNEL = SignatureChannel

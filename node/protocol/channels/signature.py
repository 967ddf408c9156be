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

    The handshake makes one instance at each end. The receiver sends its `nonce`, the sender replies
    with a signed *answer* that holds its `key_share`, and each end calls its `establish_as_`
    method. After that, the sender calls `seal` to turn each encoded message (a *body*) into the
    bytes to send (a *payload*). The receiver calls `open` to check a payload and get the body back.

    Signatures need no key for the connection, so the key share is empty.
    """

    name = "signature"
    description = "signed"
    signs_values = True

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
        return self._me.signed_frame(round, value)  # The same bytes serve every edge.


CHANNEL = SignatureChannel

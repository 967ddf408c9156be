"""The default channel: the sender signs each value with its Ed25519 key."""

from nacl.signing import VerifyKey

from ...errors import Reason, Rejected
from ..wire import verify
from . import Channel


class SignatureChannel(Channel):
    """Needs no key for the connection, so the handshake only has to prove who the sender is."""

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

"""A faster channel: each value carries a message authentication code (MAC), and no signature.

The two ends agree on a key by X25519, and the MAC, or *tag*, is keyed BLAKE2b. A key serves one
direction of one connection. Both ends know it, so a tag proves nothing to a third party.

A *channel* authenticates the messages on one connection. A config selects this one with
`cluster.auth = "mac"`, and the registry of channels finds it through `CHANNEL`.
"""

from hashlib import blake2b
from hmac import compare_digest

from nacl.exceptions import CryptoError
from nacl.public import Box, PrivateKey, PublicKey
from nacl.signing import VerifyKey

from ...errors import Reason, Rejected
from ..wire import Identity
from . import Channel

KEY_BYTES = 32
TAG_BYTES = 16


class MacChannel(Channel):
    """One end of a connection whose messages carry a tag.

    The handshake makes one instance at each end. The receiver sends its `nonce`, the sender replies
    with a signed *answer* that holds its `key_share`, and each end calls its `establish_as_`
    method. After that, the sender calls `seal` to turn each encoded message (a *body*) into the
    bytes to send (a *payload*). The receiver calls `open` to check a payload and get the body back.

    The nonce and the key share are both fresh X25519 public keys.
    """

    name = "mac"
    description = "with MACs"
    signs_values = False

    def __init__(self, me: Identity, random_bytes: bytes) -> None:
        super().__init__(me, random_bytes)
        self._private_key = PrivateKey(random_bytes)

    def nonce(self) -> bytes:
        return bytes(self._private_key.public_key)

    def key_share(self) -> bytes:
        return bytes(self._private_key.public_key)

    def establish_as_sender(self, nonce: bytes, answer_body: bytes) -> None:
        self._derive_key(nonce, answer_body)

    def establish_as_receiver(
        self, sender_key: VerifyKey, key_share: bytes, answer_body: bytes
    ) -> None:
        self._derive_key(key_share, answer_body)

    def seal(self, body: bytes) -> bytes:
        return self._tag(body) + body

    def open(self, payload: bytes) -> bytes:
        body = payload[TAG_BYTES:]
        if not compare_digest(payload[:TAG_BYTES], self._tag(body)):
            raise Rejected(Reason.BAD_SIGNATURE)
        return body

    def _derive_key(self, their_public_key: bytes, answer_body: bytes) -> None:
        """Bind the key to the signed answer, which names the run, both ends and both shares."""
        try:
            secret = Box(self._private_key, PublicKey(their_public_key)).shared_key()
        except CryptoError:  # The key has the wrong length, or is a point of small order.
            raise Rejected(Reason.MALFORMED) from None
        key = blake2b(answer_body, key=secret, digest_size=KEY_BYTES).digest()
        self._keyed_hash = blake2b(key=key, digest_size=TAG_BYTES)

    def _tag(self, body: bytes) -> bytes:
        hasher = self._keyed_hash.copy()
        hasher.update(body)
        return hasher.digest()


CHANNEL = MacChannel

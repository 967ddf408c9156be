"""The channel in which each value carries a message authentication code (MAC).

A *channel* authenticates the messages on one connection. A config selects this one with
`cluster.auth = "mac"`, and the registry of channels finds it through `CHANNEL`. It is faster than
the default channel, which signs each value.

The two ends agree on a *MAC key* by an X25519 key exchange. The MAC, or *tag*, is BLAKE2b with that
key. A MAC key serves one direction of one connection. Both ends know it, so a tag proves nothing to
a third party.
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

    The handshake code (`handshake.py`) makes one instance at each end, and calls it in this order:

    1. At the receiver, it calls `nonce`, and sends the result to the sender.
    2. At the sender, it builds the *answer*: a message with the run's id, the names of both ends,
       the nonce and the result of `key_share`. It calls `establish_as_sender`, and then signs and
       sends the answer. `answer_body` is the answer without its signature.
    3. At the receiver, it verifies that signature with `sender_key`, the sender's public signing
       key. Then it calls `establish_as_receiver`.

    After that, `seal` turns each encoded message (a *body*) into the bytes to send (a *payload*).
    The receiver calls `open` to check a payload and get the body back.

    The nonce is the receiver's fresh X25519 public key, and the key share is the sender's.
    """

    name = "mac"
    description = "with MACs"  # For the summary of a run.
    signs_values = False

    def __init__(self, me: Identity, random_bytes: bytes) -> None:
        """`me` is the node at this end. The base class needs its name to encode values.

        `random_bytes` are 32 fresh secret bytes, which become this end's X25519 private key.
        """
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
        """Derive the MAC key. `sender_key` is unused: only a channel with signatures needs it."""
        self._derive_key(key_share, answer_body)

    def seal(self, body: bytes) -> bytes:
        return self._tag(body) + body

    def open(self, payload: bytes) -> bytes:
        body = payload[TAG_BYTES:]
        if not compare_digest(payload[:TAG_BYTES], self._tag(body)):
            raise Rejected(Reason.BAD_SIGNATURE)
        return body

    def _derive_key(self, their_public_key: bytes, answer_body: bytes) -> None:
        """Compute the MAC key from the shared secret and the answer, so it fits no other answer."""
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

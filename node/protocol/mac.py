"""Message authentication for `auth = "mac"`: X25519 and keyed BLAKE2b. No I/O.

A key serves one direction of one connection. Both ends know it, so a tag proves nothing to a third.
"""

from hashlib import blake2b
from hmac import compare_digest

from nacl.exceptions import CryptoError
from nacl.public import Box, PrivateKey, PublicKey

from ..rejection import Reason, Rejected

TAG_BYTES = 16


class Mac:
    def __init__(self, key: bytes) -> None:
        self._keyed = blake2b(key=key, digest_size=TAG_BYTES)

    @classmethod
    def agree(cls, ours: PrivateKey, theirs: bytes, answer_body: bytes) -> "Mac":
        """The signed answer names the run, both ends and both shares. The key is bound to it."""
        try:
            secret = Box(ours, PublicKey(theirs)).shared_key()
        except CryptoError:  # The wrong length, or a point of small order.
            raise Rejected(Reason.MALFORMED) from None
        return cls(blake2b(answer_body, key=secret, digest_size=32).digest())

    def seal(self, body: bytes) -> bytes:
        return self._tag(body) + body

    def unseal(self, payload: bytes) -> bytes:
        body = payload[TAG_BYTES:]
        if not compare_digest(payload[:TAG_BYTES], self._tag(body)):
            raise Rejected(Reason.BAD_SIGNATURE)
        return body

    def _tag(self, body: bytes) -> bytes:
        hasher = self._keyed.copy()
        hasher.update(body)
        return hasher.digest()

"""How a connection comes to count as an in-neighbour's. No I/O.

    receiver -> sender   challenge: the run, the receiver, the kind of authentication, a fresh nonce
    sender -> receiver   answer, signed: all of that, and the sender
    receiver -> sender   want: the rounds to send

- A sender signs only for the receiver that it meant to dial. A faulty receiver therefore cannot
  relay someone else's challenge and borrow the answer.
- The kind of authentication is compared, never negotiated, so no peer can lower it.
- For MACs the nonce is the receiver's X25519 share, and the answer adds the sender's.
"""

from collections.abc import Mapping
from functools import partial
from secrets import token_bytes

from nacl.public import PrivateKey
from nacl.signing import VerifyKey

from ..rejection import Reason, Rejected
from .mac import Mac
from .wire import SIGNATURE_BYTES, Identity, Seal, Unseal, decode, encode, verify

NONCE_BYTES = 32


class Challenge:
    """The receiver's side, for one connection. `fresh` is for test vectors."""

    def __init__(self, me: Identity, fresh: bytes | None = None) -> None:
        fresh = fresh or token_bytes(NONCE_BYTES)
        self._me = me
        self._secret = PrivateKey(fresh) if me.auth == "mac" else None
        self._nonce = bytes(self._secret.public_key) if self._secret else fresh
        self.payload = encode("challenge", me.run_id, me.name, me.auth, self._nonce)

    def check(self, answer: bytes, in_keys: Mapping[str, VerifyKey]) -> tuple[str, Unseal]:
        """The in-neighbour who signed, and how to check its values. Raises Rejected."""
        me, body = self._me, answer[SIGNATURE_BYTES:]
        fields = decode(body, "answer", me.run_id, str, str, str, bytes, bytes)
        sender, receiver, auth, nonce, share = fields
        if sender not in in_keys:
            raise Rejected(Reason.NOT_A_NEIGHBOR)
        if receiver != me.name:
            raise Rejected(Reason.WRONG_RECEIVER)
        if auth != me.auth:
            raise Rejected(Reason.WRONG_AUTH)
        if nonce != self._nonce:
            raise Rejected(Reason.WRONG_CHALLENGE)
        verify(in_keys[sender], answer)
        if self._secret:
            return sender, Mac.agree(self._secret, share, body).unseal
        if share:
            raise Rejected(Reason.MALFORMED)
        return sender, partial(verify, in_keys[sender])


def answer(
    challenge: bytes, me: Identity, receiver: str, fresh: bytes | None = None
) -> tuple[bytes, Seal]:
    """The reply to `receiver`'s challenge, and how to seal values for it. Raises Rejected."""
    challenger, auth, nonce = decode(challenge, "challenge", me.run_id, str, str, bytes)
    if challenger != receiver:
        raise Rejected(Reason.WRONG_RECEIVER)
    if auth != me.auth:
        raise Rejected(Reason.WRONG_AUTH)
    if len(nonce) != NONCE_BYTES:
        raise Rejected(Reason.MALFORMED)
    secret = PrivateKey(fresh or token_bytes(NONCE_BYTES)) if auth == "mac" else None
    share = bytes(secret.public_key) if secret else b""
    body = encode("answer", me.run_id, me.name, receiver, auth, nonce, share)
    return me.sign(body), Mac.agree(secret, nonce, body).seal if secret else me.sign


def want(run_id: bytes, first: int, last: int) -> bytes:
    return encode("want", run_id, first, last)


def open_want(payload: bytes, run_id: bytes) -> tuple[int, int]:
    first, last = decode(payload, "want", run_id, int, int)
    return first, last

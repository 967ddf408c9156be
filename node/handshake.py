"""How a connection comes to count as an in-neighbour's. No I/O.

    receiver -> sender   challenge: the run, the receiver, a fresh nonce
    sender -> receiver   answer, signed: the run, both ends, the nonce
    receiver -> sender   welcome

A sender signs only for the receiver that it meant to dial. A faulty receiver therefore cannot
relay someone else's challenge and borrow the answer.
"""

from collections.abc import Mapping
from secrets import token_bytes

from nacl.signing import VerifyKey

from .rejection import Reason, Rejected
from .wire import SIGNATURE_BYTES, Identity, decode, encode, verify

NONCE_BYTES = 32


class Challenge:
    """The receiver's side, for one connection."""

    def __init__(self, me: Identity, nonce: bytes | None = None) -> None:
        self._me = me
        self._nonce = nonce or token_bytes(NONCE_BYTES)
        self.payload = encode("challenge", me.run_id, me.name, self._nonce)
        self.welcome = encode("welcome", me.run_id)

    def check(self, answer: bytes, in_keys: Mapping[str, VerifyKey]) -> str:
        """The in-neighbour who signed `answer`. Raises Rejected for anyone else."""
        body = answer[SIGNATURE_BYTES:]
        sender, receiver, nonce = decode(body, "answer", self._me.run_id, str, str, bytes)
        if sender not in in_keys:
            raise Rejected(Reason.NOT_A_NEIGHBOR)
        if receiver != self._me.name:
            raise Rejected(Reason.WRONG_RECEIVER)
        if nonce != self._nonce:
            raise Rejected(Reason.WRONG_CHALLENGE)
        verify(answer, in_keys[sender])
        return sender


def answer(challenge: bytes, me: Identity, receiver: str) -> bytes:
    """The sender's reply to a challenge, which must come from `receiver` in this run."""
    challenger, nonce = decode(challenge, "challenge", me.run_id, str, bytes)
    if challenger != receiver:
        raise Rejected(Reason.WRONG_RECEIVER)
    if len(nonce) != NONCE_BYTES:
        raise Rejected(Reason.MALFORMED)
    return me.sign("answer", receiver, nonce)


def check_welcome(payload: bytes, me: Identity) -> None:
    decode(payload, "welcome", me.run_id)

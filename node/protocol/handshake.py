"""The handshake, in which a sender proves its identity on a new connection. No I/O.

The sender dials the receiver, and three messages follow:

    receiver -> sender   challenge: the run, the receiver, the kind of channel, a fresh nonce
    sender -> receiver   answer, signed: all of that, the sender, and its key share
    receiver -> sender   want: the rounds whose values the receiver asks for

A *channel* protects the values that follow, with signatures or with MACs. The *key share* is the
sender's half of a key exchange, if the channel needs one. The receiver uses `Challenge`, and the
sender calls `answer_challenge`. Their callers move the bytes, and handle the third message.

- A sender signs only for the receiver that it meant to dial. A faulty receiver therefore cannot
  relay someone else's challenge and use the answer to pose as the sender.
- The kind of channel is compared, never negotiated, so no peer can weaken it.
"""

from collections.abc import Mapping
from secrets import token_bytes

from nacl.signing import VerifyKey

from ..errors import Reason, Rejected
from .channels import Channel
from .wire import SIGNATURE_BYTES, Identity, decode, encode, verify

NONCE_BYTES = 32


class Challenge:
    """The receiver's side of one handshake. Send `payload`, and pass the reply to `check`."""

    def __init__(
        self, me: Identity, channel_type: type[Channel], random_bytes: bytes | None = None
    ) -> None:
        """`me` is this node, with its name, its signing key and the id of its run.

        The channel makes its nonce from `random_bytes`. Only tests give them, to be reproducible.
        """
        self._me = me
        self._channel = channel_type(me, random_bytes or token_bytes(NONCE_BYTES))
        self._nonce = self._channel.nonce()
        self.payload = encode("challenge", me.run_id, me.name, channel_type.name, self._nonce)

    def check(self, answer: bytes, sender_keys: Mapping[str, VerifyKey]) -> tuple[str, Channel]:
        """Return the in-neighbour that signed, and the channel to it. Raises Rejected.

        `sender_keys` has the public key of each in-neighbour.
        """
        body = answer[SIGNATURE_BYTES:]
        # `decode` takes the type of each field, in the order of the names below.
        fields = decode(body, "answer", self._me.run_id, str, str, str, bytes, bytes)
        sender, receiver, channel_name, nonce, key_share = fields
        if sender not in sender_keys:
            raise Rejected(Reason.NOT_A_NEIGHBOR)
        if receiver != self._me.name:
            raise Rejected(Reason.WRONG_RECEIVER)
        if channel_name != self._channel.name:
            raise Rejected(Reason.WRONG_AUTH)
        if nonce != self._nonce:
            raise Rejected(Reason.WRONG_CHALLENGE)
        verify(sender_keys[sender], answer)
        self._channel.establish_as_receiver(sender_keys[sender], key_share, body)
        return sender, self._channel


def answer_challenge(
    challenge: bytes,
    me: Identity,
    receiver: str,
    channel_type: type[Channel],
    random_bytes: bytes | None = None,
) -> tuple[bytes, Channel]:
    """Do the sender's side: return the signed answer, and the channel. Raises Rejected.

    `challenge` is the message received, and `receiver` is the node that this one meant to dial. The
    other parameters are as for `Challenge`.
    """
    challenger, channel_name, nonce = decode(challenge, "challenge", me.run_id, str, str, bytes)
    if challenger != receiver:
        raise Rejected(Reason.WRONG_RECEIVER)
    if channel_name != channel_type.name:
        raise Rejected(Reason.WRONG_AUTH)
    if len(nonce) != NONCE_BYTES:
        raise Rejected(Reason.MALFORMED)
    channel = channel_type(me, random_bytes or token_bytes(NONCE_BYTES))
    body = encode("answer", me.run_id, me.name, receiver, channel_name, nonce, channel.key_share())
    channel.establish_as_sender(nonce, body)
    return me.sign(body), channel

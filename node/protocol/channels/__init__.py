"""Channels: the ways to protect what is sent on a connection after its handshake. No I/O.

A *body* is an encoded message. To *seal* it is to add proof of who sent it, which gives a
*payload*. To *open* a payload is to check that proof and return the body.

Each file in this folder is one channel. Its name is the value of `cluster.auth` that selects it in
a config. It sets `CHANNEL` to its class, which the registry `CHANNELS` finds by that name. Nothing
else has to change when a channel is added.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

from nacl.signing import VerifyKey

from ...registry import Registry
from ..wire import Identity, frame


class Channel(ABC):
    """One end of one connection. The sender's end seals bodies, and the receiver's opens them.

    The handshake sets up both ends, in this order:

    1. The receiver puts its `nonce()` into the first message, the *challenge*.
    2. The sender puts its `key_share()` into its signed *answer*, and calls `establish_as_sender`.
    3. The receiver verifies the answer's signature, and calls `establish_as_receiver`.

    Both ends are given `answer_body`, which is the answer without its signature. `sender_key` is
    the sender's public signing key. After the handshake, the sender calls `value_frame` for each
    value, and that calls `seal`. The receiver calls `open`. The receiver's requests for values go
    the other way: the receiver calls `seal_reply`, and the sender calls `open_reply`.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    """How a run's summary describes the values, such as "signed"."""
    signs_values: ClassVar[bool]
    """Whether a payload proves to a third party who sent it. Checking a recorded run needs it."""

    def __init__(self, me: Identity, random_bytes: bytes) -> None:
        """`me` is the node at this end, with its signing key.

        `random_bytes` are 32 fresh secret bytes, for this end of this connection alone.
        """
        self._me = me
        self._random_bytes = random_bytes

    @abstractmethod
    def nonce(self) -> bytes:
        """Return the 32 fresh bytes that the receiver asks the sender to sign."""

    @abstractmethod
    def key_share(self) -> bytes:
        """Return the sender's half of a key exchange, or no bytes if the channel needs none."""

    @abstractmethod
    def establish_as_sender(self, nonce: bytes, answer_body: bytes) -> None:
        """Get ready to seal. Raises Rejected if the nonce is unusable."""

    @abstractmethod
    def establish_as_receiver(
        self, sender_key: VerifyKey, key_share: bytes, answer_body: bytes
    ) -> None:
        """Get ready to open. Raises Rejected if the key share is unusable."""

    @abstractmethod
    def seal(self, body: bytes) -> bytes:
        """Return the payload that carries `body` from the sender to the receiver."""

    @abstractmethod
    def open(self, payload: bytes) -> bytes:
        """Return the body of a payload. Raises Rejected unless the sender sealed it."""

    def seal_reply(self, body: bytes) -> bytes:
        """Seal what the receiver sends back. By default, that direction is not protected."""
        return body

    def open_reply(self, payload: bytes) -> bytes:
        return payload

    def value_frame(self, round: int, value: object) -> bytes:
        """Encode and seal a value, and put its length in front. The result is ready to send."""
        return frame(self.seal(self._me.value_body(round, value)))


CHANNELS: Registry[type[Channel]] = Registry(__name__, "CHANNEL")

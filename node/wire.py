"""Signed msgpack messages, as docs/protocol.md specifies them. No I/O.

- A signature is verified over the bytes received, never over a re-encoding.
- Types are checked exactly, because `True == 1`.
- Whatever bytes come in, only Rejected comes out.
"""

from dataclasses import dataclass, field
from typing import Any, cast

import msgpack
from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from .rejection import Reason, Rejected

LABEL = "iabc"
VERSION = 1
SIGNATURE_BYTES = 64
RUN_ID_BYTES = 16
MAX_NAME_BYTES = 255


@dataclass(frozen=True)
class Identity:
    """Who a node is in one run. The private key is made here and never leaves."""

    run_id: bytes
    name: str
    key: SigningKey = field(default_factory=SigningKey.generate, repr=False)

    @property
    def public_key(self) -> bytes:
        return bytes(self.key.verify_key)

    def sign(self, kind: str, *fields: object) -> bytes:
        """The payload of a message from this node: its signature, then its body."""
        return bytes(self.key.sign(encode(kind, self.run_id, self.name, *fields)))

    def sign_value(self, round: int, value: object) -> bytes:
        """Names no receiver: one signature serves a round, and two prove equivocation."""
        return self.sign("value", round, value)


def open_value(payload: bytes, run_id: bytes, sender: str, key: VerifyKey) -> tuple[int, object]:
    """The round and the value that `sender` signed. The value is not yet known to be valid."""
    author, round, value = decode(verify(payload, key), "value", run_id, str, int, object)
    if author != sender:
        raise Rejected(Reason.WRONG_SENDER)
    return round, value


def verify(payload: bytes, key: VerifyKey) -> bytes:
    """The body of a signed payload."""
    try:
        return key.verify(payload)
    except CryptoError:
        raise Rejected(Reason.BAD_SIGNATURE) from None


def encode(kind: str, run_id: bytes, *fields: object) -> bytes:
    return msgpack.packb([LABEL, VERSION, kind, run_id, *fields])


def decode(body: bytes, kind: str, run_id: bytes, *types: type) -> list[Any]:
    """The fields after the header, which must have exactly these types. `object` allows any."""
    try:
        message: object = msgpack.unpackb(body)
    except Exception:  # msgpack has no common base for what bad input makes it raise.
        raise Rejected(Reason.MALFORMED) from None
    items = cast("list[Any]", message) if type(message) is list else []
    if len(items) < 2 or items[0] != LABEL or type(items[1]) is not int:
        raise Rejected(Reason.MALFORMED)
    if items[1] != VERSION:
        raise Rejected(Reason.WRONG_VERSION)
    if len(items) != 4 + len(types) or items[2] != kind:
        raise Rejected(Reason.MALFORMED)
    if items[3] != run_id:
        raise Rejected(Reason.WRONG_RUN)
    fields = items[4:]
    for item, expected in zip(fields, types, strict=True):
        if type(item) is not expected and expected is not object:
            raise Rejected(Reason.MALFORMED)
    return fields

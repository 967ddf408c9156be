"""Signed msgpack messages, as docs/protocol.md specifies them. No I/O.

- A signature is verified over the bytes received, never over a re-encoding.
- Types are checked exactly, because `True == 1`.
- Whatever bytes come in, only Rejected comes out.
"""

from collections.abc import Callable
from typing import Any, Literal

import msgpack
from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from ..rejection import Reason, Rejected, WrongRun
from .framing import frame

LABEL = "iabc"
VERSION = 1
WITH_VECTORS = 2
"""The version of a value that is a vector. Every other message is the same in both."""
BYTES_PER_COORDINATE = 9
SIGNATURE_BYTES = 64
RUN_ID_BYTES = 16
MAX_NAME_BYTES = 255

Auth = Literal["signature", "mac"]
Seal = Callable[[bytes], bytes]
"""Turns a body into an authenticated payload."""
Unseal = Callable[[bytes], bytes]
"""The body of a payload. Raises Rejected unless it is authentic."""


class Identity:
    """Who a node is in one run. The private key never leaves."""

    def __init__(
        self,
        run_id: bytes,
        name: str,
        auth: Auth = "signature",
        key: SigningKey | None = None,
        dimensions: int = 0,
    ) -> None:
        self.version = version_for(dimensions)
        self.run_id = run_id
        self.name = name
        self.auth: Auth = auth
        self._key = key or SigningKey.generate()
        self._last_signed = (b"", b"")
        self._last_value: tuple[int, object, bytes] = (0, object(), b"")
        self._last_frame = self._last_value

    @property
    def public_key(self) -> bytes:
        return bytes(self._key.verify_key)

    def sign(self, body: bytes) -> bytes:
        """The signature, then the body. The same body for many edges is signed once."""
        if self._last_signed[0] != body or not body:
            self._last_signed = (body, bytes(self._key.sign(body)))
        return self._last_signed[1]

    def value_body(self, round: int, value: object) -> bytes:
        """Names no receiver: one signature serves a round, and two prove equivocation."""
        last_round, last_value, body = self._last_value
        if round != last_round or value is not last_value:  # Not `!=`, because 0.0 == -0.0.
            body = encode("value", self.run_id, self.name, round, value, version=self.version)
            self._last_value = (round, value, body)
        return body

    def signed_frame(self, round: int, value: object) -> bytes:
        """All the bytes to send. They are made once for all edges."""
        last_round, last_value, data = self._last_frame
        if round != last_round or value is not last_value:
            data = frame(self.sign(self.value_body(round, value)))
            self._last_frame = (round, value, data)
        return data


def version_for(dimensions: int) -> int:
    return WITH_VECTORS if dimensions else VERSION


def open_value(
    body: bytes, run_id: bytes, sender: str, version: int = VERSION
) -> tuple[int, object]:
    """The round and the value in an authentic body. The value is not yet known to be valid."""
    _, _, _, _, author, round, value = _unpack(body, "value", run_id, 3, version)
    if type(author) is not str or type(round) is not int:
        raise Rejected(Reason.MALFORMED)
    if author != sender:
        raise Rejected(Reason.WRONG_SENDER)
    return round, value


def verify(key: VerifyKey, payload: bytes) -> bytes:
    """The body of a signed payload."""
    try:
        return key.verify(payload)
    except CryptoError:
        raise Rejected(Reason.BAD_SIGNATURE) from None


def encode(kind: str, run_id: bytes, *fields: object, version: int = VERSION) -> bytes:
    return msgpack.packb([LABEL, version, kind, run_id, *fields])


def decode(body: bytes, kind: str, run_id: bytes, *types: type) -> list[Any]:
    """The fields after the header, which must have exactly these types."""
    fields = _unpack(body, kind, run_id, len(types))[4:]
    if tuple(map(type, fields)) != types:
        raise Rejected(Reason.MALFORMED)
    return fields


def _unpack(
    body: bytes, kind: str, run_id: bytes, fields: int, version: int = VERSION
) -> list[Any]:
    """A whole message: the right header, then that many fields of any type."""
    try:
        items: list[Any] = msgpack.unpackb(body)
    except Exception:  # msgpack has no common base for what bad input makes it raise.
        raise Rejected(Reason.MALFORMED) from None
    if type(items) is not list or len(items) < 2 or items[0] != LABEL or type(items[1]) is not int:
        raise Rejected(Reason.MALFORMED)
    if items[1] != version:
        raise Rejected(Reason.WRONG_VERSION)
    if len(items) != 4 + fields or items[2] != kind:
        raise Rejected(Reason.MALFORMED)
    if items[3] != run_id:
        raise WrongRun(items[3])
    return items

"""The bytes on a connection, as docs/protocol.md specifies them. No I/O.

A *body* is one message in msgpack. A *payload* is a body with its authentication, if it has any,
such as a signature in front. A *frame* is the length of a payload, followed by the payload.

A sender encodes a body, signs it, and calls `frame`. A receiver feeds the bytes that it reads to a
`Deframer`, verifies each payload, and decodes the body. These rules hold for receiving:

- A length is checked before any of its payload is waited for.
- A signature is verified over the bytes received, never over a re-encoding.
- Types are checked exactly, because `True == 1`.
- Whatever bytes come in, no exception but Rejected comes out.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import msgpack
from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from ..errors import Reason, Rejected, WrongRun
from .codec import Codec

LABEL = "iabc"
VERSION = 1
"""The version of all messages except values. A value has the version of the run's *codec*: the
object that knows whether the run's values are plain numbers or vectors."""
PREFIX_BYTES = 4
MAX_PAYLOAD_BYTES = 1024
SIGNATURE_BYTES = 64
RUN_ID_BYTES = 16
MAX_NAME_BYTES = 255
LAST_ROUND = 2**62
"""No run gets this far. A receiver that asks for this round has finished."""

_HEADER_FIELDS = 4
"""Every message begins with the label, the version, its kind and the run id."""


def frame(payload: bytes) -> bytes:
    return len(payload).to_bytes(PREFIX_BYTES) + payload


def payload_length(prefix: bytes, max_payload_bytes: int = MAX_PAYLOAD_BYTES) -> int:
    """Read the length at the start of a frame. Raises Rejected if it is above the bound."""
    length = int.from_bytes(prefix)
    if length > max_payload_bytes:
        raise Rejected(Reason.OVERSIZE)
    return length


class Deframer:
    """Cuts a byte stream into payloads. Make one for each connection, and `feed` it each read.

    Between calls, `pending` holds the start of a frame that is not yet complete.
    """

    def __init__(self, max_payload_bytes: int = MAX_PAYLOAD_BYTES) -> None:
        self.pending = b""
        self._max_payload_bytes = max_payload_bytes

    def feed(self, data: bytes) -> Iterable[bytes]:
        """Return each payload that `data` completes. After Rejected, the stream is unusable."""
        length = int.from_bytes(data[:PREFIX_BYTES])
        if not self.pending and len(data) - PREFIX_BYTES == length <= self._max_payload_bytes:
            return (data[PREFIX_BYTES:],)  # Nearly every read is one whole frame.
        self.pending += data
        return self._cut_whole_frames()

    def _cut_whole_frames(self) -> Iterator[bytes]:
        while len(self.pending) >= PREFIX_BYTES:
            length = payload_length(self.pending[:PREFIX_BYTES], self._max_payload_bytes)
            end = PREFIX_BYTES + length
            if len(self.pending) < end:
                return
            payload, self.pending = self.pending[PREFIX_BYTES:end], self.pending[end:]
            yield payload


class Identity:
    """Who a node is in one run: its name and its private key, which never leaves this object.

    The handshake calls `sign`. To send a value, a node calls `signed_frame`, or `value_body` if it
    authenticates the value in another way.

    An honest node sends the same value on every edge. So this class remembers the last thing that
    it encoded and signed, and a round costs one signature however many edges there are.
    """

    def __init__(
        self, run_id: bytes, name: str, codec: Codec, key: SigningKey | None = None
    ) -> None:
        """`codec` gives the shape of the run's values. Without a `key`, a new key is generated."""
        self.run_id = run_id
        self.name = name
        self.codec = codec
        self._key = key or SigningKey.generate()
        self._last_signed: tuple[bytes | None, bytes] = (None, b"")
        self._last_body: tuple[int, object, bytes] = (0, object(), b"")
        """The round, the value and the bytes that `value_body` last returned."""
        self._last_frame = self._last_body
        """The same for `signed_frame`."""

    @property
    def public_key(self) -> bytes:
        return bytes(self._key.verify_key)

    def sign(self, body: bytes) -> bytes:
        """Return the signature, followed by the body."""
        if self._last_signed[0] != body:
            self._last_signed = (body, bytes(self._key.sign(body)))
        return self._last_signed[1]

    def value_body(self, round: int, value: object) -> bytes:
        """Encode a value. It names no receiver, so two signed values for a round prove a lie."""
        last_round, last_value, body = self._last_body
        if round != last_round or value is not last_value:  # Not `!=`, because 0.0 == -0.0.
            body = encode_value(self.run_id, self.name, round, value, self.codec)
            self._last_body = (round, value, body)
        return body

    def signed_frame(self, round: int, value: object) -> bytes:
        """Return all the bytes that send a signed value."""
        last_round, last_value, data = self._last_frame
        if round != last_round or value is not last_value:
            data = frame(self.sign(self.value_body(round, value)))
            self._last_frame = (round, value, data)
        return data


def verify(key: VerifyKey, payload: bytes) -> bytes:
    """Return the body of a signed payload. Raises Rejected unless `key` signed it."""
    try:
        return key.verify(payload)
    except CryptoError:
        raise Rejected(Reason.BAD_SIGNATURE) from None


def encode_value(run_id: bytes, sender: str, round: int, value: object, codec: Codec) -> bytes:
    return encode("value", run_id, sender, round, value, version=codec.version)


def decode_value(body: bytes, run_id: bytes, sender: str, codec: Codec) -> tuple[int, object]:
    """Return the round and the value in a body from `sender`. The value is not yet validated."""
    message = _unpack(body, "value", run_id, field_count=3, version=codec.version)
    _, _, _, _, author, round, value = message  # `_unpack` has checked the four header fields.
    if type(author) is not str or type(round) is not int:
        raise Rejected(Reason.MALFORMED)
    if author != sender:
        raise Rejected(Reason.WRONG_SENDER)
    return round, value


def encode_want(run_id: bytes, first: int, last: int) -> bytes:
    """Encode a *want*, by which a receiver asks a sender for the values of these rounds."""
    return encode("want", run_id, first, last)


def decode_want(body: bytes, run_id: bytes) -> tuple[int, int]:
    first, last = decode(body, "want", run_id, int, int)
    return first, last


def encode(kind: str, run_id: bytes, *fields: object, version: int = VERSION) -> bytes:
    return msgpack.packb([LABEL, version, kind, run_id, *fields])


def decode(body: bytes, kind: str, run_id: bytes, *types: type) -> list[Any]:
    """Return the fields after the header, which must have exactly these types."""
    fields = _unpack(body, kind, run_id, len(types), VERSION)[_HEADER_FIELDS:]
    if tuple(map(type, fields)) != types:
        raise Rejected(Reason.MALFORMED)
    return fields


def _unpack(body: bytes, kind: str, run_id: bytes, field_count: int, version: int) -> list[Any]:
    """Return a message's items: the right header, and then `field_count` fields of any type."""
    try:
        items: list[Any] = msgpack.unpackb(body)
    except Exception:  # The errors that msgpack raises for bad input have no common base.
        raise Rejected(Reason.MALFORMED) from None
    if type(items) is not list or len(items) < 2 or items[0] != LABEL or type(items[1]) is not int:
        raise Rejected(Reason.MALFORMED)
    if items[1] != version:
        raise Rejected(Reason.WRONG_VERSION)
    if len(items) != _HEADER_FIELDS + field_count or items[2] != kind:
        raise Rejected(Reason.MALFORMED)
    if items[3] != run_id:
        raise WrongRun(items[3])
    return items

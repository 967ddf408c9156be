"""Length-prefixed frames. A length is checked before any of its payload is waited for."""

from collections.abc import Iterable, Iterator

from ..rejection import Reason, Rejected

PREFIX_BYTES = 4
MAX_PAYLOAD_BYTES = 1024


def frame(payload: bytes) -> bytes:
    return len(payload).to_bytes(PREFIX_BYTES) + payload


def payload_length(prefix: bytes) -> int:
    length = int.from_bytes(prefix)
    if length > MAX_PAYLOAD_BYTES:
        raise Rejected(Reason.OVERSIZE)
    return length


class Deframer:
    """Cuts a byte stream into payloads. Between calls it holds less than one frame."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> Iterable[bytes]:
        """Each payload that `data` completes. After Rejected, the stream is unusable."""
        length = int.from_bytes(data[:PREFIX_BYTES])
        if not self.pending and len(data) - PREFIX_BYTES == length <= MAX_PAYLOAD_BYTES:
            return (data[PREFIX_BYTES:],)  # Nearly every read is one whole frame.
        self.pending += data
        return self._cut()

    def _cut(self) -> Iterator[bytes]:
        while len(self.pending) >= PREFIX_BYTES:
            end = PREFIX_BYTES + payload_length(self.pending[:PREFIX_BYTES])
            if len(self.pending) < end:
                return
            payload, self.pending = self.pending[PREFIX_BYTES:end], self.pending[end:]
            yield payload

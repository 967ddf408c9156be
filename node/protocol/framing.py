"""Length-prefixed frames. A length is checked before any of its payload is waited for."""

from collections.abc import Iterable, Iterator

from ..rejection import Reason, Rejected

PREFIX_BYTES = 4
MAX_PAYLOAD_BYTES = 1024


def frame(payload: bytes) -> bytes:
    return len(payload).to_bytes(PREFIX_BYTES) + payload


def payload_length(prefix: bytes, most: int = MAX_PAYLOAD_BYTES) -> int:
    length = int.from_bytes(prefix)
    if length > most:
        raise Rejected(Reason.OVERSIZE)
    return length


class Deframer:
    """Cuts a byte stream into payloads. Between calls it holds less than one frame."""

    def __init__(self, max_payload_bytes: int = MAX_PAYLOAD_BYTES) -> None:
        self.pending, self._most = b"", max_payload_bytes

    def feed(self, data: bytes) -> Iterable[bytes]:
        """Each payload that `data` completes. After Rejected, the stream is unusable."""
        length = int.from_bytes(data[:PREFIX_BYTES])
        if not self.pending and len(data) - PREFIX_BYTES == length <= self._most:
            return (data[PREFIX_BYTES:],)  # Nearly every read is one whole frame.
        self.pending += data
        return self._cut()

    def _cut(self) -> Iterator[bytes]:
        while len(self.pending) >= PREFIX_BYTES:
            end = PREFIX_BYTES + payload_length(self.pending[:PREFIX_BYTES], self._most)
            if len(self.pending) < end:
                return
            payload, self.pending = self.pending[PREFIX_BYTES:end], self.pending[end:]
            yield payload

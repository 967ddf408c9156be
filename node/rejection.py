"""The protocol's own error. It always means that the peer is at fault, never this node."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a frame or connection was refused. The values are the keys of a result's `rejected`."""

    OVERSIZE = "oversize"
    TRUNCATED = "truncated"
    MALFORMED = "malformed"
    BAD_SIGNATURE = "bad-signature"
    WRONG_VERSION = "wrong-version"
    WRONG_RUN = "wrong-run"
    WRONG_SENDER = "wrong-sender"
    WRONG_RECEIVER = "wrong-receiver"
    WRONG_AUTH = "wrong-auth"
    WRONG_CHALLENGE = "wrong-challenge"
    NOT_A_NEIGHBOR = "not-a-neighbor"
    PAST_ROUND = "past-round"
    FUTURE_ROUND = "future-round"
    DUPLICATE = "duplicate"
    INVALID_VALUE = "invalid-value"
    HANDSHAKE_TIMEOUT = "handshake-timeout"
    TOO_MANY_HANDSHAKES = "too-many-handshakes"


class Rejected(Exception):
    """A peer broke the protocol. Its text has none of the peer's data, so it is safe to log."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


class WrongRun(Rejected):
    """A well-formed message of another run."""

    def __init__(self, run_id: object) -> None:
        super().__init__(Reason.WRONG_RUN)
        self.run_id = run_id if type(run_id) is bytes else b""

"""The exceptions that a node raises, and `listing`, which puts node names into their texts.

A *deployed* node runs by itself on its own host, and not as part of an experiment. It may end with
`GaveUp` or `CannotStart`, whose text the command line shows to the operator.
"""

from collections.abc import Iterable
from enum import StrEnum

MAX_LISTED = 12


class Reason(StrEnum):
    """Why a node rejected a connection or a *frame*, which is one message on a connection.

    A *run* is one execution of the algorithm by all nodes. Its result has a count for each reason.
    The *handshake* is the exchange in which a sender proves its identity on a new connection.
    """

    OVERSIZE = "oversize"
    TRUNCATED = "truncated"
    MALFORMED = "malformed"
    BAD_SIGNATURE = "bad-signature"
    WRONG_VERSION = "wrong-version"
    WRONG_RUN = "wrong-run"
    WRONG_SENDER = "wrong-sender"
    WRONG_RECEIVER = "wrong-receiver"
    WRONG_AUTH = "wrong-auth"  # The two ends use different methods to authenticate messages.
    WRONG_CHALLENGE = "wrong-challenge"  # The handshake's answer is not for the receiver's nonce.
    NOT_A_NEIGHBOR = "not-a-neighbor"
    PAST_ROUND = "past-round"
    FUTURE_ROUND = "future-round"
    DUPLICATE = "duplicate"
    INVALID_VALUE = "invalid-value"
    HANDSHAKE_TIMEOUT = "handshake-timeout"
    TOO_MANY_HANDSHAKES = "too-many-handshakes"


class Rejected(Exception):
    """A peer broke the protocol. The text has none of the peer's data, so it is safe to log.

    The code that parses and checks messages raises this. The code that reads the connection catches
    it, counts the reason, and drops the frame or the connection.
    """

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


class WrongRun(Rejected):
    """A peer sent a well-formed message that belongs to another run, the one with `run_id`."""

    def __init__(self, run_id: object) -> None:
        super().__init__(Reason.WRONG_RUN)
        self.run_id = run_id if type(run_id) is bytes else b""


class KeyRefused(OSError):
    """An out-neighbour is up, but it closed the connection on this node's proof of identity."""

    def __init__(self) -> None:
        super().__init__("it does not accept this node's name or key")


class Crashed(Exception):
    """A node that is configured to crash raises this, and ends as if its process had died."""


class GaveUp(Exception):
    """A deployed node cannot finish its agreement. The text is a message for its operator."""


class CannotStart(Exception):
    """A deployed node cannot start, for example because a file that it stored is damaged."""

    def __init__(self, message: str, file: str | None = None) -> None:
        super().__init__(message)
        self.file = file
        """The stored file that is the cause, if the message is about one."""


def listing(names: Iterable[object], most: int = MAX_LISTED) -> str:
    """Quote names for a message, and show only the first `most` of them."""
    names = list(names)
    text = ", ".join(map(repr, names[:most]))
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text

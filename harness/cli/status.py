"""The exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130
    NOBODY_READS = 141
    """As if by SIGPIPE."""

"""How code that does no I/O asks for it.

A node's logic is written as *programs*. A program is a generator that yields *effects*: plain data
that says what to send, what to store, and when to wake it. A *driver* loops over the program: it
carries out each effect, updates the `Time`, and resumes the program. One driver uses real sockets,
disks and clocks (`runtime/`). The others are in the event simulator.

To *deliver* a value that came from a neighbour is to pass it to `Participant.receive`, through
which the node's logic gets all values.

This file has the effects that one round of the algorithm needs. The package `lifecycle` adds the
effects for starting, storing and reporting.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from ..state import State

T = TypeVar("T")


@dataclass(slots=True)
class Time:
    """The time in seconds, as the driver last read it. Programs read this, and never a clock."""

    monotonic_s: float = 0.0
    """A time that never jumps, for timeouts. Every deadline in an effect is on this scale."""
    unix_s: float = 0.0
    """The time of day, which may be set forward or back at any moment."""


class Effect:
    """Something that a program asks its driver to do."""

    __slots__ = ()


Program: TypeAlias = Generator[Effect, None, T]
"""A generator of effects that returns a T. One program calls another with `yield from`."""


@dataclass(slots=True)
class Send(Effect):
    """Send each receiver its value for a round, and then deliver whatever has arrived."""

    round: int
    values: Mapping[str, State]


@dataclass(slots=True)
class Listen(Effect):
    """Wait until something arrives or the deadline passes, and deliver whatever has arrived.

    The driver may resume the program early, for example because the time of day was set.
    """

    until_s: float


@dataclass(slots=True)
class Sleep(Effect):
    """Wait until the deadline, and deliver nothing. The driver may resume the program early."""

    until_s: float


class Poll(Effect):
    """Deliver whatever has arrived, without waiting."""


class SendWants(Effect):
    """Send each connected in-neighbour a *want*: a request for the values of certain rounds."""

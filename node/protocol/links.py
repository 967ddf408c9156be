"""What a node knows about its connections, as plain data. No I/O.

Each node has one `Links`. The code that handles its connections, real or simulated, records there
what happens to each one. The package `lifecycle` reads it to decide when the node starts, when it
leaves, and whether too many neighbours have failed.

A node dials its out-neighbours, which are its *receivers*. A receiver sends back *wants*: requests
for the values of a range of rounds. LAST_ROUND is a round number so large that no run reaches it.

In some runs, the clock opens the rounds. Time is then divided into *slots* of equal length, and
round s takes place in slot s. Nodes are started at different times, but should begin to send
together. So each node tells its in-neighbours its *plan*: the slot in which it intends to begin. A
node that hears of a later plan may postpone its own.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle

from ..errors import KeyRefused, WrongRun
from .wire import LAST_ROUND

HANDSHAKE_TIMEOUT_S = 30.0
FIRST_BACKOFF_S = 0.05
MAX_BACKOFF_S = 0.5
SLOW_ATTEMPT_FACTOR = 5
"""Every fourth attempt to connect gets a timeout that is this many times as long."""


@dataclass(frozen=True)
class DialPolicy:
    """How a node dials an out-neighbour again, after a failure.

    The code that dials takes a timeout from `attempt_timeouts_s` for each attempt. It pauses
    between attempts, and `next_backoff_s` doubles that pause, up to `max_backoff_s`.
    """

    max_backoff_s: float = MAX_BACKOFF_S
    stall_timeout_s: float | None = None
    """How long an attempt to connect, or (on Linux) sent data, may go without an answer.

    After that time, the node closes the socket and dials again. With None, an attempt may take
    HANDSHAKE_TIMEOUT_S, and only TCP gives up an open connection, which takes minutes.
    """

    def attempt_timeouts_s(self) -> Iterator[float]:
        """Yield a timeout for each attempt. Every fourth is longer, for a slow name server."""
        if self.stall_timeout_s is None:
            return cycle([HANDSHAKE_TIMEOUT_S])
        return cycle([self.stall_timeout_s] * 3 + [SLOW_ATTEMPT_FACTOR * self.stall_timeout_s])

    def next_backoff_s(self, backoff_s: float) -> float:
        return min(2 * backoff_s, self.max_backoff_s)


@dataclass
class OutgoingStatus:
    """The state of the edge to one out-neighbour. Whoever dials it calls a method at each event."""

    is_connected: bool = False
    was_connected: bool = False
    attempts: int = 0
    """How many attempts to connect have succeeded or failed."""
    last_error: Exception | None = None
    """Why the last attempt failed, if it did."""
    refuses_our_key: bool = False
    """Whether the receiver has refused this node's key, and has never accepted it."""
    planned_slot: int = 0
    """The earliest slot in which the receiver plans to begin, or 0 if it has not said."""
    has_finished: bool = False
    """Whether the receiver has said that it has finished, and wants nothing more."""

    @property
    def other_run_id(self) -> bytes | None:
        """The run that the receiver is in, if the last attempt showed that it is not ours."""
        return self.last_error.run_id if isinstance(self.last_error, WrongRun) else None

    def dial_failed(self, error: Exception) -> None:
        self.attempts += 1
        self.last_error = error
        if isinstance(error, KeyRefused) and not self.was_connected:
            self.refuses_our_key = True

    def dial_succeeded(self) -> None:
        self.attempts += 1
        self.is_connected = self.was_connected = True
        self.last_error = None
        self.refuses_our_key = False

    def want_received(self, first: int, last: int) -> None:
        """Learn from a want whether the receiver has finished, and its plan (see `want_for`)."""
        if first >= LAST_ROUND:
            self.has_finished = True
        self.planned_slot = max(0, last - LAST_ROUND)

    def disconnected(self) -> None:
        self.is_connected = False
        self.planned_slot = 0


class Links:
    """The state of all the connections of one node in one run.

    The network code updates `outgoing` and `incoming`, and calls `want_for` for each want that it
    sends. `lifecycle` sets `planned_slot` before the first round, and calls `finish` after the
    last.
    """

    def __init__(self, out_neighbors: Iterable[str]) -> None:
        self.outgoing = {receiver: OutgoingStatus() for receiver in out_neighbors}
        self.incoming: set[str] = set()
        """The in-neighbours that are connected."""
        self.abandoned_handshakes = 0
        """How often a peer hung up during the handshake. A peer that is in another run does so."""
        self.planned_slot = 0
        """The earliest slot in which this node plans to begin. 0 means that it has no plan."""
        self.has_finished = False
        self.not_told_of_finish: set[str] = set()
        """The in-neighbours that have not yet been told that this node has finished."""

    def finish(self, in_neighbors: Iterable[str]) -> None:
        """Make every later want say that this node has finished."""
        self.has_finished = True
        self.not_told_of_finish = set(in_neighbors)

    def want_for(self, sender: str, first: int, last: int) -> tuple[int, int]:
        """Return the want to send now to `sender`, from which the node needs these rounds.

        After the handshake, only wants go back to a sender, so they carry two more signals:

        - A first round of LAST_ROUND, which no run reaches, means that this node has finished.
        - A last round of LAST_ROUND + s means that this node plans to begin in slot s. Only a node
          whose rounds have slots makes a plan. Such a node always asks for all future rounds, so it
          passes LAST_ROUND as `last`, and adding the slot gives LAST_ROUND + s.
        """
        if self.has_finished:
            self.not_told_of_finish.discard(sender)
            return LAST_ROUND, LAST_ROUND
        return first, last + self.planned_slot

"""Flow control at the sender: the values that wait to be sent to one out-neighbour. No I/O.

A node has one *backlog* for each outgoing edge. The receiver sends *wants*: requests for the values
of a range of rounds. A value is *due* when its round is wanted and it has not been sent. The sender
calls `add` with each value and `want` with each request. After either call, it sends whatever
`take_due` returns. `add_as_sent` is an optional shortcut for `add` and `take_due`.
"""

import math
from array import array
from collections.abc import Iterable

from ..state import State, coordinates
from .codec import Codec

MAX_WANTED = 128
"""The most rounds that one want can get, to limit signing. An honest receiver asks for fewer."""
KEPT_BEHIND = 16
"""How many rounds to keep before the first wanted one. A receiver asks again after a restart."""


class Backlog:
    """Keeps only the newest value, for the timing modes in which all nodes are in the same round.

    In those modes, a value is useless once its round is over.
    """

    def __init__(self) -> None:
        self._next_wanted, self._last_wanted = 1, 0  # An empty range: nothing is wanted yet.
        self._newest: tuple[int, State] | None = None

    def add(self, round: int, value: State) -> None:
        """Keep a value until it is due. Rounds must ascend, and a skipped one is never sent."""
        self._newest = (round, value)

    def add_as_sent(self, round: int, value: State) -> bool:
        """Do `add` and `take_due` in one quick step, if the value is due at once, as is usual.

        If this returns True, the caller must send the value now. Otherwise nothing has changed.
        """
        if not self._next_wanted <= round <= self._last_wanted:
            return False
        self._newest, self._next_wanted = (round, value), round + 1
        return True

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        """Take the receiver's request for the rounds from `first` to `last`, both included.

        A value that was already sent is sent again only if the request came on a `new_connection`.
        """
        self._next_wanted = first if new_connection else max(self._next_wanted, first)
        self._last_wanted = last

    def take_due(self) -> Iterable[tuple[int, State]]:
        """Return the rounds and values to send now."""
        if self._newest is None or not self._next_wanted <= self._newest[0] <= self._last_wanted:
            return []
        self._next_wanted = self._newest[0] + 1
        return [self._newest]


class ReliableBacklog(Backlog):
    """Keeps each value until the receiver is past its round, for modes in which a receiver may lag.

    The backlog has no bound, because a slow receiver looks the same as one that never reads. So it
    keeps values compactly, at eight bytes for each number. They are signed only when they are sent.
    """

    def __init__(self, codec: Codec) -> None:
        """`codec` knows the shape of a value. Its `width` is how many numbers a value has."""
        super().__init__()
        self._codec = codec
        self._numbers = array("d")
        """The coordinates of each round's value, end to end. A skipped round has NaN."""
        self._oldest_round = 1

    def add(self, round: int, value: State) -> None:
        if not self._numbers:
            self._oldest_round = round
        skipped = round - self._oldest_round - self._rounds_kept
        if skipped >= 0:
            self._numbers.extend([math.nan] * (skipped * self._codec.width))
            self._numbers.extend(coordinates(value))

    def add_as_sent(self, round: int, value: State) -> bool:
        """Refuse the shortcut, because older values may have to be sent first."""
        return False

    def want(self, first: int, last: int, *, new_connection: bool) -> None:
        super().want(first, min(last, first + MAX_WANTED - 1), new_connection=new_connection)
        obsolete = min(max(0, first - KEPT_BEHIND - self._oldest_round), self._rounds_kept)
        del self._numbers[: obsolete * self._codec.width]
        self._oldest_round += obsolete

    def take_due(self) -> Iterable[tuple[int, State]]:
        """Yield the rounds and values to send now. What the caller does not take stays due."""
        oldest, width = self._oldest_round, self._codec.width
        end = min(self._last_wanted + 1, oldest + self._rounds_kept)
        for round in range(max(self._next_wanted, oldest), end):
            self._next_wanted = round + 1
            start = (round - oldest) * width
            if not math.isnan(self._numbers[start]):
                yield round, self._codec.from_numbers(self._numbers[start : start + width])

    @property
    def _rounds_kept(self) -> int:
        return len(self._numbers) // self._codec.width

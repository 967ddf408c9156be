"""The rounds of Section 7, in which nodes drift apart. No I/O and no clock.

A node holds values for only a few rounds ahead. It tells each in-neighbour which rounds it wants,
and the sender keeps the rest, so a node that lags loses nothing.
"""

from ..rejection import Reason, Rejected
from .rounds import Rounds
from .state import State


class FreeRunning(Rounds):
    max_ahead = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        self._earlier: dict[str, tuple[int, State]] = {}
        """Each in-neighbour's newest round, and value, that is kept from before this round."""

    def wanted(self, sender: str) -> tuple[int, int]:
        held = (ahead + 1 for ahead, heard in enumerate(self._heard) if sender in heard)
        return self.round + max(held, default=0), self.round + self.max_ahead

    def _receive_late(self, sender: str, round: int, value: State) -> None:
        """Rounds close without some values, so a late one is no offence unless it goes back."""
        if round <= self._newest_earlier(sender):
            raise Rejected(Reason.PAST_ROUND)
        self._earlier[sender] = round, value

    def _newest_earlier(self, sender: str) -> int:
        return self._earlier[sender][0] if sender in self._earlier else 0

"""The rounds of Section 7, in which nodes drift apart. No I/O and no clock.

A node holds values for only a few rounds ahead. It tells each in-neighbour which rounds it wants,
and the sender keeps the rest, so a node that lags loses nothing.
"""

from collections.abc import Mapping, Sequence
from itertools import islice

from ..rejection import Reason, Rejected
from .rounds import Closed, Rounds
from .rule import Rule, trimmed_mean

MAX_DELAY = 100


class FreeRunning(Rounds):
    max_ahead = 8

    def __init__(
        self, state: float, in_neighbors: Sequence[str], f: int, rule: Rule = trimmed_mean
    ) -> None:
        super().__init__(state, in_neighbors, f, rule)
        self._earlier: dict[str, tuple[int, float]] = {}
        """Each in-neighbour's newest round, and value, that is kept from before this round."""

    def wanted(self, sender: str) -> tuple[int, int]:
        held = (ahead + 1 for ahead, heard in enumerate(self._heard) if sender in heard)
        return self.round + max(held, default=0), self.round + self.max_ahead

    def _receive_late(self, sender: str, round: int, value: float) -> None:
        """Rounds close without some values, so a late one is no offence unless it goes back."""
        if round <= self._newest_earlier(sender):
            raise Rejected(Reason.PAST_ROUND)
        self._earlier[sender] = round, value

    def _newest_earlier(self, sender: str) -> int:
        return self._earlier[sender][0] if sender in self._earlier else 0


class AsyncRounds(FreeRunning):
    """Closes on the first |N⁻| − f values. Trimming f a side gives weight 1/(|N⁻| + 1 − 3f)."""

    @property
    def complete(self) -> bool:
        return len(self._heard[0]) >= len(self.in_neighbors) - self._f

    def next_state(self, own: float, heard: Mapping[str, float]) -> float:
        return self._rule(own, [heard[j] for j in self.in_neighbors if j in heard], self._f)

    def _usable(self) -> Mapping[str, float]:
        return dict(islice(self._heard[0].items(), len(self.in_neighbors) - self._f))


class BoundedRounds(FreeRunning):
    """Uses each in-neighbour's newest value, if it is at most `max_delay` rounds old.

    A value from a later round waits for that round, so a state depends on the window alone.
    """

    def __init__(
        self, state: float, in_neighbors: Sequence[str], f: int, rule: Rule, max_delay: int
    ) -> None:
        super().__init__(state, in_neighbors, f, rule)
        self._max_delay = max_delay
        self._active_in = dict.fromkeys(in_neighbors, 0)

    def receive(self, sender: str, round: int, value: object) -> None:
        super().receive(sender, round, value)
        self._active_in[sender] = self.round

    @property
    def complete(self) -> bool:
        return self._gone.issuperset(self.unheard)

    @property
    def waits_only_for_the_silent(self) -> bool:
        """Whether those still awaited have sent nothing in this round or the one before."""
        return all(self._active_in[j] < self.round - 1 for j in self.unheard)

    def wanted(self, sender: str) -> tuple[int, int]:
        first, last = super().wanted(sender)
        if first == self.round:
            first = max(self.round - self._max_delay, self._newest_earlier(sender) + 1)
        return first, last

    def close(self) -> Closed:
        current = self._heard[0]
        closed = super().close()
        self._earlier.update((j, (closed.round, value)) for j, value in current.items())
        return closed

    def _usable(self) -> Mapping[str, float]:
        return {j: self._earlier[j][1] for j in self._stale()} | self._heard[0]

    def _stale(self) -> Mapping[str, int]:
        ages = ((j, self.round - round) for j, (round, _) in self._earlier.items())
        return {j: age for j, age in ages if age <= self._max_delay and j not in self._heard[0]}

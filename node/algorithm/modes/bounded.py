"""A round closes when no in-neighbour's newest value is too old, or at the timeout (Section 7)."""

from collections.abc import Iterator, Mapping
from typing import cast

from ..free_running import FreeRunning
from ..rounds import RoundResult, Rounds
from ..state import State
from .mode import Mode, Now


class BoundedRounds(FreeRunning):
    """Uses each in-neighbour's newest value, if it is at most `max_delay` rounds old.

    A value from a later round waits for that round, so a state depends on the window alone.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._active_in = dict.fromkeys(self.in_neighbors, 0)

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
            first = max(self.round - self.max_delay, self._newest_earlier(sender) + 1)
        return first, last

    def close(self) -> RoundResult:
        current = self._heard[0]
        closed = super().close()
        self._earlier.update((j, (closed.round, value)) for j, value in current.items())
        return closed

    def _usable(self) -> Mapping[str, State]:
        return {j: self._earlier[j][1] for j in self._stale()} | self._heard[0]

    def _stale(self) -> Mapping[str, int]:
        ages = ((j, self.round - round) for j, (round, _) in self._earlier.items())
        return {j: age for j, age in ages if age <= self.max_delay and j not in self._heard[0]}


class Bounded(Mode):
    name = "bounded"
    keys = ("round_timeout", "max_delay")
    lockstep = False
    kind_of_rounds = BoundedRounds

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Were a silent neighbour to cost this node a whole timeout in every round, the nodes
        that wait for this one would time out on it in every round too.
        """
        began = now()
        for deadline in (began + self.round_timeout_s / 2, began + self.round_timeout_s):
            while not rounds.complete and now() < deadline:
                yield deadline
            if rounds.complete or cast("BoundedRounds", rounds).waits_only_for_the_silent:
                return

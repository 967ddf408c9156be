"""Each round has a slot of its own, counted from an agreed start, and lasts for all of it."""

from collections.abc import Iterator

from ..rounds import Rounds
from .mode import Mode, Now


class Clock(Mode):
    name = "clock"

    def opens_at(self, round: int) -> float:
        return (round - 1) * self.round_timeout_s

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        while now() < (end := self.opens_at(rounds.round + 1)):
            yield end

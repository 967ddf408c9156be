"""The timing mode in which the nodes' clocks keep them in the same round."""

from collections.abc import Iterator

from ..rounds import Rounds
from . import Mode, Now


class Clock(Mode):
    """Each round has a slot of `round_timeout` seconds, and lasts for all of it."""

    name = "clock"
    has_slots = True

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        end = self.slot_opens_at(rounds.round + 1)
        while now() < end:
            yield end


MODE = Clock

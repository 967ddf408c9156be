"""The totally asynchronous timing mode of Section 7, which needs no clock."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from ...state import State
from ..rounds import FreeRunningRounds, Rounds
from . import Mode, Now


class AsyncRounds(FreeRunningRounds):
    """Rounds in which only the first |N⁻| − f values count, and no value is filled in.

    Trimming f from each end of those gives each remaining value the weight 1/(|N⁻| + 1 − 3f).
    """

    @property
    def is_complete(self) -> bool:
        return len(self._heard[0]) >= len(self.in_neighbors) - self.f

    def received(self, own: State, heard: Mapping[str, State], round: int) -> dict[str, State]:
        return {sender: heard[sender] for sender in self.in_neighbors if sender in heard}

    def _values_that_count(self) -> Mapping[str, State]:
        return dict(islice(self._heard[0].items(), len(self.in_neighbors) - self.f))


class Async(Mode):
    """A round closes when |N⁻| − f values have arrived, however long that takes."""

    name = "async"
    rounds_type = AsyncRounds
    lockstep = False
    times_out = False
    left_out = 1

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        while not rounds.is_complete:
            yield math.inf


MODE = Async

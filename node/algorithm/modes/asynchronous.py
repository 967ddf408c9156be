"""A round closes on the first |N⁻| − f values, however long they take (Section 7)."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from ..free_running import FreeRunning
from ..rounds import Rounds
from ..state import State
from .mode import Mode, Now


class AsyncRounds(FreeRunning):
    """Trimming f a side from the first |N⁻| − f values gives weight 1/(|N⁻| + 1 − 3f)."""

    @property
    def complete(self) -> bool:
        return len(self._heard[0]) >= len(self.in_neighbors) - self.f

    def next_state(self, own: State, heard: Mapping[str, State], round: int) -> State:
        return self._update(own, [j for j in self.in_neighbors if j in heard], heard, round)

    def _usable(self) -> Mapping[str, State]:
        return dict(islice(self._heard[0].items(), len(self.in_neighbors) - self.f))


class Async(Mode):
    name = "async"
    keys = ()
    lockstep = False
    left_out = 1
    kind_of_rounds = AsyncRounds

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        while not rounds.complete:
            yield math.inf

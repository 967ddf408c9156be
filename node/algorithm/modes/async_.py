"""The totally asynchronous timing mode of the paper's Section 7, which needs no clock.

A config selects it with `timing.mode = "async"`, and the registry of modes finds it through `MODE`.
A node then keeps its values in an `AsyncRounds`, and asks `Async` when each round ends. N⁻ is the
set of the node's in-neighbours.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from ...state import State
from ..rounds import FreeRunningRounds, Rounds
from . import Mode, Now


class AsyncRounds(FreeRunningRounds):
    """Rounds in which only the first |N⁻| − f values count, and no missing value is replaced.

    The base class collects the values, and `_heard[0]` has those of the current round in order of
    arrival. Algorithm 1 trims f from each end of the values that count. So each remaining value has
    the weight 1/(|N⁻| + 1 − 3f).
    """

    @property
    def is_complete(self) -> bool:
        """Whether enough values have arrived for the round that the node is in."""
        return len(self._heard[0]) >= len(self.in_neighbors) - self.f

    def received(self, own: State, heard: Mapping[str, State], round: int) -> dict[str, State]:
        """Return the values that the update rule gets, in the order of the in-neighbours.

        `heard` has the values that count, by sender. Other modes need the node's state `own` and
        the `round` to replace a missing value, and this mode does not use them.
        """
        return {sender: heard[sender] for sender in self.in_neighbors if sender in heard}

    def _values_that_count(self) -> Mapping[str, State]:
        return dict(islice(self._heard[0].items(), len(self.in_neighbors) - self.f))


class Async(Mode):
    """A round closes when |N⁻| − f values have arrived, however long that takes.

    To *close* a round is to update the state from those values, and go on to the next round.
    """

    name = "async"
    rounds_type = AsyncRounds
    lockstep = False  # Nodes may be in different rounds.
    times_out = False
    left_out = 1  # This is a multiple of f: a round does not wait for the f slowest in-neighbours.

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Wait with no deadline until enough values have arrived.

        The node runs this generator in each round, after sending. It listens until the yielded
        deadline or until values arrive, and resumes the generator. The round closes when the
        generator ends. `rounds` is the node's `AsyncRounds`. `now` reads the clock, and is unused.
        """
        while not rounds.is_complete:
            yield math.inf


MODE = Async

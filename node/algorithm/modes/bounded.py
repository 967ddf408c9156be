"""The partially asynchronous timing mode of the paper's Section 7: values may be a little old.

A config selects it with `timing.mode = "bounded"`, and the registry of modes finds it through
`MODE`. A node then keeps its values in a `BoundedRounds`, and asks `Bounded` when each round ends.

The *open* round is the one that the node is in. To *close* it is to update the state and open the
next round. The config gives `max_delay`, in rounds, and the timeout of a round.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import cast

from ...state import State
from ..rounds import FreeRunningRounds, RoundResult, Rounds
from . import Mode, Now


class BoundedRounds(FreeRunningRounds):
    """Rounds that use each in-neighbour's newest value, if it is at most `max_delay` rounds old.

    A value from a later round waits for that round. So a state depends only on the states of the
    last `max_delay` + 1 rounds.

    The node calls `receive` for each value, and `close` to update its state. It calls `wanted` to
    learn which rounds to request from an in-neighbour. `Bounded` reads `is_complete` and
    `waits_only_for_the_silent` to decide when to stop waiting.

    The base class keeps the open round's values in `_heard[0]`, and each sender's newest older
    round and value in `_earlier`.
    """

    def receive(self, sender: str, round: int, value: object) -> None:
        super().receive(sender, round, value)
        self._last_active[sender] = self.round

    @property
    def is_complete(self) -> bool:
        """Whether each in-neighbour that can be reached has a value that is new enough."""
        if len(self._heard[0]) == len(self.in_neighbors):  # This is the usual case, and quick.
            return True
        return self._unreachable.issuperset(self.unheard)

    @property
    def waits_only_for_the_silent(self) -> bool:
        """Whether no sender that is still awaited got a value through in this round or the last."""
        return all(self._last_active[sender] < self.round - 1 for sender in self.unheard)

    def wanted(self, sender: str) -> tuple[int, int]:
        """Return the first and last round to ask `sender` for, with old rounds that still count."""
        first, last = super().wanted(sender)
        if first == self.round:
            first = max(self.round - self.max_delay, self._newest_earlier_round(sender) + 1)
        return first, last

    def close(self) -> RoundResult:
        fresh = self._heard[0]
        result = super().close()
        self._earlier.update((sender, (result.round, value)) for sender, value in fresh.items())
        return result

    @cached_property
    def _last_active(self) -> dict[str, int]:
        """For each in-neighbour, the round that was open when its last value arrived."""
        return dict.fromkeys(self.in_neighbors, 0)

    def _values_that_count(self) -> Mapping[str, State]:
        return {sender: self._earlier[sender][1] for sender in self._ages()} | self._heard[0]

    def _ages(self) -> Mapping[str, int]:
        return {
            sender: self.round - round
            for sender, (round, _) in self._earlier.items()
            if self.round - round <= self.max_delay and sender not in self._heard[0]
        }


class Bounded(Mode):
    """A round closes when no in-neighbour's newest value is too old, or at the timeout."""

    name = "bounded"
    rounds_type = BoundedRounds
    lockstep = False  # Nodes may be in different rounds.
    allows_old_values = True

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Wait for the timeout, but only half as long if the missing neighbours have gone silent.

        Otherwise a silent neighbour would delay this node by a whole timeout in every round. This
        node's values would then be too late for its own out-neighbours in every round.

        The node runs this generator in each round, after sending. `rounds` is its `BoundedRounds`,
        and `now` returns the time in seconds. The node listens until the yielded deadline or until
        values arrive, and resumes the generator. The round closes when the generator ends.
        """
        began = now()
        for deadline in (began + self.round_timeout_s / 2, began + self.round_timeout_s):
            while not rounds.is_complete and now() < deadline:
                yield deadline
            if rounds.is_complete or cast("BoundedRounds", rounds).waits_only_for_the_silent:
                return


MODE = Bounded

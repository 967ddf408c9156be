"""The timing mode in which the nodes' clocks keep them in the same round.

A *timing mode* tells a node when each round *opens* (the node sends) and *closes* (the node updates
its state). A config selects this mode with `timing.mode = "clock"`, and the registry of modes finds
it through `MODE`.
"""

from collections.abc import Iterator

from ..rounds import Rounds
from . import Mode, Now


class Clock(Mode):
    """Each round has a *slot*, a fixed interval of time, and lasts for all of it.

    The config's `round_timeout` is the length of a slot. All nodes count slots from the same time
    of day, so no central process has to tell them when a round opens.
    """

    name = "clock"
    has_slots = True

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Wait until the slot ends, even if all values have arrived.

        The node runs this generator in each round, after sending. It listens until the yielded
        deadline or until values arrive, and resumes the generator. The round closes when the
        generator ends. `rounds.round` is the number of the current round, and `now()` returns the
        current time. Times are in seconds from the start of round 1.
        """
        end = self.slot_opens_at(rounds.round + 1)
        while now() < end:
            yield end


MODE = Clock

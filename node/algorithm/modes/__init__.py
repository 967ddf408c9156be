"""Timing modes: the ways in which a round can open and close. docs/timing.md compares them.

Each other file in this folder is one mode, and sets `MODE` to its subclass of `Mode`. A config
selects a mode by the file's name: for `timing.mode = "clock"`, `MODES` gives `MODE` of `clock.py`.

A round *opens* when a node enters it and sends, and *closes* when the node updates its state. A
node calls `Mode.wait` in each round to learn when the round ends. Other code reads a mode's
attributes, such as `has_slots`, and never tests for its name.

The *coordinator* is the process or simulator that runs an experiment and sees all its nodes. A
*deployed* node runs on a machine of its own, and has no coordinator.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from ...registry import Registry
from ..rounds import Rounds
from ..rules import Rule

Now = Callable[[], float]
"""Returns the time in seconds. In a mode with slots, it counts from the start of round 1."""


@dataclass(frozen=True)
class Mode:
    """The base of all modes. Its defaults give the synchronous rounds of the paper's Section 2.

    A node opens the next round as soon as it has closed one, unless `has_barrier` or `has_slots` is
    set. With slots, `slot_opens_at` and `slot_at` convert between rounds and times. The code that
    checks a config calls `can_be_deployed` and `least_in_degree`.
    """

    name: ClassVar[str]
    """The value of `timing.mode` that selects this mode."""
    rounds_type: ClassVar[type[Rounds]] = Rounds
    """The class that decides which values count in a round."""
    has_barrier: ClassVar[bool] = False
    """Whether the coordinator opens each round, once every node has closed the one before."""
    has_slots: ClassVar[bool] = False
    """Whether the time of day opens each round. A *slot* is the time that one round lasts."""
    lockstep: ClassVar[bool] = True
    """Whether all nodes are in the same round, so that a value is useless after its round."""
    times_out: ClassVar[bool] = True
    """Whether `round_timeout_s` can close a round. If not, links must be reliable."""
    allows_old_values: ClassVar[bool] = False
    """Whether a value that is up to `max_delay` rounds old can count."""
    left_out: ClassVar[int] = 0
    """A round does not wait for its slowest `left_out` × f in-neighbours. So 1 means f of them.

    If this is above 0, the order of arrival decides which values count, and the graph must meet
    the paper's condition for asynchronous systems.
    """

    round_timeout_s: float
    """The longest that a round waits for values. With slots, it is the length of a slot."""
    max_delay: int = 0
    """The greatest age of a value that counts, in rounds. It needs `allows_old_values`."""

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Decide when the open round closes. The node starts this generator once it has sent.

        `rounds` is the node's record of the open round and of the values that have arrived.

        Each number that it yields is a deadline on the scale of `now`. The node listens until that
        deadline or until values arrive, and then resumes the generator. When the generator ends,
        the node closes the round. It never sleeps, so it works in simulated time too.
        """
        deadline = now() + self.round_timeout_s
        while not rounds.is_complete and now() < deadline:
            yield deadline

    def slot_opens_at(self, round: int) -> float:
        """Return when this round's slot opens, in seconds from the start of round 1."""
        return (round - 1) * self.round_timeout_s

    def slot_at(self, seconds: float) -> int:
        """Return the round whose slot is open this many seconds after the start of round 1."""
        return 1 + math.floor(seconds / self.round_timeout_s)

    @classmethod
    def can_be_deployed(cls) -> bool:
        """Return whether a deployed node can use this mode.

        A barrier needs the coordinator to open the rounds. With old values, validity depends on the
        honest states of several rounds, and the coordinator is needed to judge it.
        """
        return not cls.has_barrier and not cls.allows_old_values

    @classmethod
    def least_in_degree(cls, rule: Rule) -> int:
        """Return k such that a node needs k × f in-neighbours to update its state with `rule`."""
        return rule.least_in_degree + cls.left_out


MODES: Registry[type[Mode]] = Registry(__name__, "MODE")

"""The four ways in which a round can close. docs/timing.md compares them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .free_running import AsyncRounds, BoundedRounds
from .rounds import Rounds
from .rule import Rule

Mode = Literal["barrier", "clock", "async", "bounded"]


@dataclass(frozen=True)
class Timing:
    mode: Mode
    round_timeout_s: float
    max_delay: int = 0

    def rounds(self, state: float, in_neighbors: Sequence[str], f: int, rule: Rule) -> Rounds:
        if self.mode == "async":
            return AsyncRounds(state, in_neighbors, f, rule)
        if self.mode == "bounded":
            return BoundedRounds(state, in_neighbors, f, rule, self.max_delay)
        return Rounds(state, in_neighbors, f, rule)

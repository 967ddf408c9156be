"""The questions that a timing mode answers. The answers here are those of the paper's Section 2."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..rivals import NEED_2F_VALUES
from ..rounds import Rounds
from ..rule import Rule
from ..state import State
from ..topology import Rota

Now = Callable[[], float]
"""Reads a node's clock, real or virtual, in seconds."""

MODES: dict[str, type["Mode"]] = {}
"""By name. A mode enters when its file is imported."""


@dataclass(frozen=True)
class Mode:
    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ("round_timeout",)
    """The keys of [timing] that bear on how a round closes."""
    kind_of_rounds: ClassVar[type[Rounds]] = Rounds
    """Which values count in a round, and how many of them are trimmed."""
    has_barrier: ClassVar[bool] = False
    """Whether a coordinator opens each round."""
    lockstep: ClassVar[bool] = True
    """Whether all nodes are in the same round, so that a value is of no use after its own."""
    left_out: ClassVar[int] = 0
    """Without how many values a round is meant to close, in multiples of f.

    With any, the order of arrival decides which count, and the asynchronous condition applies.
    """

    round_timeout_s: float
    max_delay: int = 0
    """By how many rounds a value may be old. Validity is judged over a window as long."""

    def __init_subclass__(cls) -> None:
        MODES[cls.name] = cls

    def rounds(
        self,
        state: State,
        in_neighbors: Sequence[str],
        f: int,
        rule: Rule,
        node: str = "",
        schedule: Rota[Sequence[str]] | None = None,
    ) -> Rounds:
        return self.kind_of_rounds(state, in_neighbors, f, rule, self.max_delay, node, schedule)

    def opens_at(self, round: int) -> float | None:
        """Seconds from the agreed start, where the time of day opens the rounds."""
        return None

    def slot_at(self, seconds: float) -> int:
        """The round that is open so long after the agreed start, where there are slots."""
        return 1 + math.floor(seconds / self.round_timeout_s)

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Runs from the node's sending until its round is to close.

        Yields the time at which to resume it at the latest. Resume it too whenever values come.
        """
        deadline = now() + self.round_timeout_s
        while not rounds.complete and now() < deadline:
            yield deadline

    @property
    def has_slots(self) -> bool:
        return self.opens_at(1) is not None

    @classmethod
    def times_out(cls) -> bool:
        """If not, links must be reliable, and a run can get stuck."""
        return "round_timeout" in cls.keys

    @classmethod
    def runs_alone(cls) -> bool:
        """Whether a node needs no harness: nothing opens its rounds, or judges a window of them."""
        return not cls.has_barrier and "max_delay" not in cls.keys

    @classmethod
    def least_in_degree(cls, rule: Rule) -> int:
        """In multiples of f."""
        return 2 * (rule in NEED_2F_VALUES) + cls.left_out

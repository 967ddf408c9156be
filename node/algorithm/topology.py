"""Things that take turns, each for some rounds, for ever."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, TypeVar

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Rota(Generic[T]):
    things: tuple[T, ...]
    ends: tuple[int, ...]
    """The last round of each one's first turn."""

    @staticmethod
    def of(turns: Iterable[tuple[U, int]]) -> "Rota[U]":
        """From each thing and its number of rounds."""
        things, rounds = zip(*turns, strict=True)
        return Rota(things, tuple(accumulate(rounds)))

    @property
    def turns(self) -> list[tuple[T, int]]:
        rounds = (end - start for start, end in zip((0, *self.ends), self.ends, strict=False))
        return list(zip(self.things, rounds, strict=True))

    def at(self, round: int) -> T:
        return self.things[bisect_right(self.ends, (round - 1) % self.ends[-1])]

    def map(self, function: Callable[[T], U]) -> "Rota[U]":
        return Rota(tuple(map(function, self.things)), self.ends)

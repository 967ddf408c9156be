"""Virtual time: what is to happen, instant by instant."""

from heapq import heappop, heappush
from typing import Generic, TypeVar

T = TypeVar("T")

INSTANTS_PER_S = 10**9
"""Times that differ only by rounding fall on one instant."""


class Agenda(Generic[T]):
    def __init__(self) -> None:
        self.time = 0.0
        self._instants: list[int] = []
        self._entries: dict[int, list[tuple[float, T]]] = {}

    def __bool__(self) -> bool:
        return bool(self._instants)

    def now(self) -> float:
        return self.time

    def add(self, time: float, event: T) -> None:
        instant = round(time * INSTANTS_PER_S)
        if instant in self._entries:
            self._entries[instant].append((time, event))
        else:
            self._entries[instant] = [(time, event)]
            heappush(self._instants, instant)

    def advance(self) -> list[T]:
        """Move on to the next instant. Its events come in the order in which they were added."""
        events: list[T] = []
        for time, event in self._entries.pop(heappop(self._instants)):
            events.append(event)
            if time > self.time:
                self.time = time
        return events

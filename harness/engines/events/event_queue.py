"""Virtual time: a queue of the things that are due to happen, in the order of their times.

The simulators in `run.py` and `deployment.py` each have one queue. They schedule events with `add`,
and in a loop call `advance` and handle the events that it returns. `now_s` is their clock.
`next_time_s` is the time to which the next `advance` would move that clock.
"""

from heapq import heappop, heappush
from typing import Generic, TypeVar

T = TypeVar("T")

INSTANTS_PER_S = 10**9
"""An *instant* is a time rounded to a nanosecond. The events of one instant happen together."""


class EventQueue(Generic[T]):
    """Holds events of any type until `advance` reaches their instant. It is false when empty."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._instants: list[int] = []
        """A heap of the instants that have events."""
        self._events: dict[int, list[tuple[float, T]]] = {}
        """The events of each instant, each with its exact time."""

    def __bool__(self) -> bool:
        return bool(self._instants)

    @property
    def next_time_s(self) -> float:
        return self._instants[0] / INSTANTS_PER_S

    def add(self, time_s: float, event: T) -> None:
        instant = round(time_s * INSTANTS_PER_S)
        if instant in self._events:
            self._events[instant].append((time_s, event))
        else:
            self._events[instant] = [(time_s, event)]
            heappush(self._instants, instant)

    def advance(self) -> list[T]:
        """Move on to the next instant, and return its events in the order they were added."""
        events: list[T] = []
        for time_s, event in self._events.pop(heappop(self._instants)):
            events.append(event)
            if time_s > self.now_s:
                self.now_s = time_s
        return events

"""Watches the honest states: measures U[t]−μ[t] and checks validity.

Comparisons are exact. There is no tolerance anywhere. In `bounded` mode a node may use old values,
so U[t] and μ[t] are taken over the last `max_delay` + 1 rounds.
"""

from array import array
from collections import deque
from collections.abc import Mapping

from ...faults.snapshot import extremes
from .result import Outcome, Violation


class Observer:
    def __init__(self, inputs: Mapping[str, float], epsilon: float, max_delay: int) -> None:
        self.spread = array("d")
        self.rounds_to_agreement: int | None = None
        self.violation: Violation | None = None
        self._epsilon = epsilon
        self._window = deque[tuple[float, float]](maxlen=max_delay + 1)
        self._low, self._high = extremes(inputs)
        self.observe(inputs)

    @property
    def rounds_run(self) -> int:
        return len(self.spread) - 1

    @property
    def outcome(self) -> Outcome:
        if self.violation:
            return "validity-violated"
        return "not-agreed" if self.rounds_to_agreement is None else "agreed"

    def observe(self, states: Mapping[str, float]) -> None:
        """Take the honest states after the next round."""
        round = len(self.spread)
        low, high = extremes(states)
        if low < self._low or high > self._high:
            self.check_validity(round, states)
        self._window.append((low, high))
        if len(self._window) > 1:
            low, high = min(self._window)[0], max(top for _, top in self._window)
        if self.rounds_to_agreement is None and high - low <= self._epsilon:
            self.rounds_to_agreement = round
        self.states, self._low, self._high = states, low, high
        self.spread.append(high - low)

    def check_validity(self, round: int, states: Mapping[str, float]) -> None:
        """Some honest states from any round after the last one observed."""
        low, high = self._low, self._high
        for node, value in () if self.violation else states.items():
            if not low <= value <= high:
                self.violation = Violation(round=round, node=node, value=value, low=low, high=high)
                return

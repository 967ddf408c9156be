"""Watches the honest states: measures U[t]−μ[t], checks validity, and says when to stop.

Comparisons are exact. There is no tolerance anywhere. In `bounded` mode a node may use old values,
so U[t] and μ[t] are taken over the last `max_delay` + 1 rounds.
"""

from array import array
from collections import deque
from collections.abc import Mapping

from ..config.schema import Settings
from .result import Outcome, Violation


class Observer:
    def __init__(self, settings: Settings, inputs: Mapping[str, float], max_delay: int) -> None:
        self.spread = array("d")
        self.rounds_to_agreement: int | None = None
        self.violation: Violation | None = None
        self._settings = settings
        self._window = deque[tuple[float, float]](maxlen=max_delay + 1)
        self._low, self._high = min(inputs.values()), max(inputs.values())
        self.observe(inputs)

    @property
    def rounds_run(self) -> int:
        return len(self.spread) - 1

    @property
    def done(self) -> bool:
        if self.rounds_run >= self._settings.max_rounds:
            return True
        return self.outcome != "not-agreed" and self.rounds_run >= self._settings.min_rounds

    @property
    def outcome(self) -> Outcome:
        if self.violation:
            return "validity-violated"
        return "not-agreed" if self.rounds_to_agreement is None else "agreed"

    def observe(self, states: Mapping[str, float]) -> None:
        """Take the honest states after the next round."""
        round = len(self.spread)
        low, high = min(states.values()), max(states.values())
        if self.violation is None and (low < self._low or high > self._high):
            node = next(i for i, value in states.items() if not self._low <= value <= self._high)
            self.violation = Violation(
                round=round, node=node, value=states[node], low=self._low, high=self._high
            )
        self._window.append((low, high))
        low, high = min(self._window)[0], max(top for _, top in self._window)
        if self.rounds_to_agreement is None and high - low <= self._settings.epsilon:
            self.rounds_to_agreement = round
        self.states, self._low, self._high = states, low, high
        self.spread.append(high - low)

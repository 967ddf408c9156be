"""Watches the honest states: measures U[t]−μ[t] and checks validity.

Comparisons are exact. There is no tolerance anywhere. In `bounded` mode a node may use old values,
so U[t] and μ[t] are taken over the last `max_delay` + 1 rounds. For vectors they are the corners
of a box, and the spread is its widest side.
"""

from array import array
from collections import deque
from collections.abc import Mapping

from ...faults.snapshot import extremes
from ...node.protocol.codec import codec_for
from ...node.state import State, bounding_box, coordinates, distance
from .result import Outcome, Violation


class Observer:
    def __init__(
        self, inputs: Mapping[str, State], epsilon: float, max_delay: int, checks: bool = True
    ) -> None:
        self._checks = checks
        self.spread = array("d")
        self.rounds_to_agreement: int | None = None
        self.violation: Violation | None = None
        self._epsilon = epsilon
        self._window = deque[tuple[State, State]](maxlen=max_delay + 1)
        self._low, self._high = extremes(inputs)
        self._on_vectors = bool(codec_for(self._low).dimensions)
        self.observe(inputs)

    @property
    def rounds_run(self) -> int:
        return len(self.spread) - 1

    @property
    def valid(self) -> bool | None:
        return self.violation is None if self._checks else None

    @property
    def outcome(self) -> Outcome:
        if self.violation:
            return "validity-violated"
        return "not-agreed" if self.rounds_to_agreement is None else "agreed"

    def observe(self, states: Mapping[str, State]) -> None:
        """Take the honest states after the next round."""
        round = len(self.spread)
        low, high = extremes(states)
        if self._on_vectors:
            grew = bounding_box([low, high, self._low, self._high]) != (self._low, self._high)
        else:
            grew = low < self._low or high > self._high
        if grew:
            self.check_validity(round, states)
        self._window.append((low, high))
        if len(self._window) > 1:
            low, high = bounding_box([end for ends in self._window for end in ends])
        spread = distance(low, high) if self._on_vectors else high - low
        if self.rounds_to_agreement is None and spread <= self._epsilon:
            self.rounds_to_agreement = round
        elif not self._checks and spread > self._epsilon:  # Only validity makes agreement last.
            self.rounds_to_agreement = None
        self.states, self._low, self._high = states, low, high
        self.spread.append(spread)

    def check_validity(self, round: int, states: Mapping[str, State]) -> None:
        """Some honest states from any round after the last one observed."""
        ends = coordinates(self._low), coordinates(self._high)
        for node, state in states.items() if self._checks and not self.violation else ():
            for c, (value, low, high) in enumerate(zip(coordinates(state), *ends, strict=True)):
                if not low <= value <= high:
                    where = {
                        "round": round,
                        "node": node,
                        "coordinate": c if self._on_vectors else None,
                    }
                    self.violation = Violation(**where, value=value, low=low, high=high)  # pyright: ignore[reportArgumentType]
                    return

    def recheck(self, claim: Violation) -> None:
        """One from a round that never became whole, of which only that coordinate is known."""
        state = list(coordinates(self._low))
        state[min(max(claim.coordinate or 0, 0), len(state) - 1)] = claim.value
        self.check_validity(claim.round, {claim.node: state})

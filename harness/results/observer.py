"""Measures the honest states after each round: their spread, agreement and validity.

As in the paper, μ[t] and U[t] are the lowest and the highest honest state after round t. The
*honest range* is [μ[t], U[t]], and the *spread* is U[t] − μ[t]. The nodes *agree* once the spread
is at most ε. *Validity* holds while no honest state leaves the range of the round before.

- Comparisons are exact. There is no tolerance anywhere.
- If a node may use values up to `max_delay` rounds old, the range is taken over the last
  `max_delay` + 1 rounds.
- A state is a number or a vector. For vectors, μ[t] and U[t] are the corners of the smallest box
  that holds all honest states, and the spread is the widest side of that box.

The `Recorder` makes an `Observer` for each run, and gives it every round. `iabc audit` makes
another `Observer` to repeat the measurement on a stored run.
"""

from array import array
from collections import deque
from collections.abc import Mapping

from ...faults.snapshot import extremes
from ...node.protocol.codec import codec_for
from ...node.state import State, bounding_box, coordinates, distance
from .result import Outcome, Violation


class Observer:
    """Measures one run. Its attributes can be read at any time.

    Call `observe` after each round that all honest nodes have finished. Two more methods deal with
    rounds that only some nodes finished. The `Collator` collects the nodes' states until a round is
    complete. When a run is stuck, it calls `check_validity` for the states that it still holds. The
    audit calls `recheck` if the stored result has a violation in such an incomplete round.
    """

    def __init__(
        self, inputs: Mapping[str, State], epsilon: float, max_delay: int, checks: bool = True
    ) -> None:
        """`inputs` are the honest states of round 0. `checks` says whether to check validity."""
        self.states = inputs
        """The honest states after the last round that was observed."""
        self.spread = array("d")
        """The spread after each round, from round 0."""
        self.rounds_to_agreement: int | None = None
        """The round from which the nodes have agreed, or None if they do not agree."""
        self.violation: Violation | None = None
        """The first violation of validity."""
        self._epsilon = epsilon
        self._max_delay = max_delay
        self._checks_validity = checks
        self._low, self._high = extremes(inputs)
        self._recent_ends = deque[State](maxlen=2 * (max_delay + 1))
        """The lowest and the highest state of each round that counts for the range."""
        self._codec = codec_for(self._low)
        """This knows the shape of a state. Its `dimensions` are 0 if states are plain numbers."""
        self.observe(inputs)

    @property
    def rounds_run(self) -> int:
        return len(self.spread) - 1

    @property
    def valid(self) -> bool | None:
        """Whether validity has held so far, or None if it is not checked."""
        if not self._checks_validity:
            return None
        return self.violation is None

    @property
    def outcome(self) -> Outcome:
        """The outcome of the run, if it were to end here."""
        if self.violation:
            return "validity-violated"
        return "not-agreed" if self.rounds_to_agreement is None else "agreed"

    def observe(self, states: Mapping[str, State]) -> None:
        """Take the honest states after the next round."""
        round = len(self.spread)
        low, high = extremes(states)
        # The states are checked one by one only if the range has grown, which is rare.
        if self._codec.dimensions:
            has_grown = bounding_box([low, high, self._low, self._high]) != (self._low, self._high)
        else:  # This is the same test, but much quicker.
            has_grown = low < self._low or high > self._high  # pyright: ignore[reportOperatorIssue, reportUnknownVariableType]
        if has_grown:
            self.check_validity(round, states)

        if self._max_delay:
            self._recent_ends.extend((low, high))
            low, high = bounding_box(self._recent_ends)
        spread = distance(low, high)
        if spread <= self._epsilon:
            if self.rounds_to_agreement is None:
                self.rounds_to_agreement = round
        elif not self._checks_validity:
            # If validity is not checked, the range may grow, so an earlier agreement can be lost.
            self.rounds_to_agreement = None
        self.states, self._low, self._high = states, low, high
        self.spread.append(spread)

    def check_validity(self, round: int, states: Mapping[str, State]) -> None:
        """Store a `violation` if one of these states is outside the last observed honest range.

        Only the first violation of a run is kept. `states` may cover only some honest nodes, and
        may be from any round that is not observed yet.
        """
        if not self._checks_validity or self.violation:
            return
        lows, highs = coordinates(self._low), coordinates(self._high)
        for node, state in states.items():
            with_limits = zip(coordinates(state), lows, highs, strict=True)
            for index, (value, low, high) in enumerate(with_limits):
                if not low <= value <= high:
                    self.violation = Violation(
                        round=round,
                        node=node,
                        value=value,
                        low=low,
                        high=high,
                        coordinate=index if self._codec.dimensions else None,
                    )
                    return

    def recheck(self, claim: Violation) -> None:
        """Repeat the check behind a stored result's violation, in a round that was not stored.

        If the claimed value is outside the last observed honest range, this stores a `violation`,
        which the audit then compares with the claim. That confirms the claimed range, and that the
        value lies outside it. It does not prove that the node really had that value.
        """
        # The claim has only one coordinate of a vector. The others get values inside the range.
        numbers = list(coordinates(self._low))
        index = min(max(claim.coordinate or 0, 0), len(numbers) - 1)  # The claim may be forged.
        numbers[index] = claim.value
        self.check_validity(claim.round, {claim.node: self._codec.from_numbers(numbers)})

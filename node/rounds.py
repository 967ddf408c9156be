"""One node's rounds, with no I/O and no clock. Every engine drives this class.

- The first valid value from an in-neighbour for a round wins.
- A missing value is replaced by the node's own state. The rule therefore always gets |N⁻|
  values, and validity survives even an honest message that comes late.
- Values reach the rule in the order of the in-neighbours, never in order of arrival.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .rejection import Reason, Rejected
from .rule import Rule, is_valid, trimmed_mean

MAX_ROUNDS_AHEAD = 1


class Closed(NamedTuple):
    """What came of one round."""

    round: int
    state: float
    heard: Mapping[str, float]
    missed: tuple[str, ...]


class Rounds:
    """While `round` is t, `state` is the paper's v_i[t−1]: the value to send in round t."""

    def __init__(
        self, state: float, in_neighbors: Sequence[str], f: int, rule: Rule = trimmed_mean
    ) -> None:
        self.round = 1
        self.state = state
        self.in_neighbors = in_neighbors
        self._f = f
        self._rule = rule
        self._heard: list[dict[str, float]] = [{} for _ in range(MAX_ROUNDS_AHEAD + 1)]
        self._gone: set[str] = set()

    def receive(self, sender: str, round: int, value: object) -> None:
        """Take a value known to come from in-neighbour `sender`, or raise Rejected."""
        ahead = round - self.round
        if ahead < 0:
            raise Rejected(Reason.PAST_ROUND)
        if ahead > MAX_ROUNDS_AHEAD:
            raise Rejected(Reason.FUTURE_ROUND)
        if not is_valid(value):
            raise Rejected(Reason.INVALID_VALUE)
        heard = self._heard[ahead]
        if sender in heard:
            raise Rejected(Reason.DUPLICATE)
        heard[sender] = value

    def set_present(self, sender: str, present: bool) -> None:
        """Say whether anything can come from `sender`. No round waits for one that is gone."""
        if present:
            self._gone.discard(sender)
        else:
            self._gone.add(sender)

    @property
    def complete(self) -> bool:
        """Whether every in-neighbour is heard or gone."""
        heard = self._heard[0]
        return len(heard) + len(self._gone.difference(heard)) == len(self.in_neighbors)

    def close(self) -> Closed:
        """Update the state from what was heard, and open the next round."""
        heard, own = self._heard.pop(0), self.state
        self._heard.append({})
        self.state = self._rule(own, [heard.get(j, own) for j in self.in_neighbors], self._f)
        self.round += 1
        missed = tuple(j for j in self.in_neighbors if j not in heard)
        return Closed(self.round - 1, self.state, heard, missed)

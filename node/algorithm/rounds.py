"""One node's rounds, with no I/O and no clock. Every engine drives this class.

- The first valid value from an in-neighbour for a round wins.
- A missing value is replaced by the node's own state. The rule therefore always gets |N⁻|
  values, and validity survives even an honest message that comes late.
- Values reach the rule in the order of the in-neighbours, never in order of arrival.
- Under a schedule, an edge that is absent in a round gives no value at all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ..rejection import Reason, Rejected
from .rule import Rule, TooFewToTrim, trimmed_mean
from .state import State, as_state, dimensions_of
from .topology import Rota
from .update import Update

LAST_ROUND = 2**62
"""No run gets this far."""


class RoundResult(NamedTuple):
    """What came of one round."""

    round: int
    state: State
    heard: Mapping[str, State]
    missed: tuple[str, ...]
    stale: Mapping[str, int]
    """For each value in `heard` that is from an earlier round, by how many."""


@dataclass(eq=False)
class Rounds:
    """While `round` is t, `state` is the paper's v_i[t−1]: the value to send in round t."""

    max_ahead: ClassVar[int] = 1

    state: State
    in_neighbors: Sequence[str]
    f: int
    rule: Rule = trimmed_mean
    max_delay: int = 0
    node: str = ""
    schedule: Rota[Sequence[str]] | None = None
    """Those of the in-neighbours that each round has, if not all."""
    round: int = 1

    def __post_init__(self) -> None:
        self.dimensions = dimensions_of(self.state)
        self._update = Update(self.rule, self.f, self.node)
        self._heard: list[dict[str, State]] = [{} for _ in range(self.max_ahead + 1)]
        self._gone: frozenset[str] = frozenset()

    def receive(self, sender: str, round: int, value: object) -> None:
        """Take a value known to come from in-neighbour `sender`, or raise Rejected."""
        ahead = round - self.round
        if ahead > self.max_ahead:
            raise Rejected(Reason.FUTURE_ROUND)
        if self.schedule and sender not in self.schedule.at(round):
            raise Rejected(Reason.NOT_A_NEIGHBOR)
        if (value := as_state(value, self.dimensions)) is None:
            raise Rejected(Reason.INVALID_VALUE)
        if ahead < 0:
            self._receive_late(sender, round, value)
        elif sender in self._heard[ahead]:
            raise Rejected(Reason.DUPLICATE)
        else:
            self._heard[ahead][sender] = value

    def set_present(self, sender: str, present: bool) -> None:
        """Say whether anything can come from `sender`. No round waits for one that is gone."""
        self._gone = self._gone - {sender} if present else self._gone | {sender}

    def senders(self, round: int) -> Sequence[str]:
        return self.schedule.at(round) if self.schedule else self.in_neighbors

    @property
    def complete(self) -> bool:
        """Whether every in-neighbour is heard or gone."""
        heard, senders = self._heard[0], self.senders(self.round)
        gone = self._gone and self._gone.intersection(senders).difference(heard)
        return len(heard) + len(gone) == len(senders)

    @property
    def unheard(self) -> list[str]:
        """The in-neighbours from which this round has no value yet."""
        heard = self._usable()
        return [j for j in self.senders(self.round) if j not in heard]

    def wanted(self, sender: str) -> tuple[int, int]:
        """The first and the last round whose values `sender` should send from now on."""
        return self.round + (sender in self._heard[0]), LAST_ROUND

    def close(self) -> RoundResult:
        """Update the state from what was heard, and open the next round."""
        heard, stale = self._usable(), self._stale()
        missed = tuple(self.unheard) if len(heard) < len(self.in_neighbors) else ()
        self.state = self.next_state(self.state, heard, self.round)
        self._heard = [*self._heard[1:], {}]
        self.round += 1
        return RoundResult(self.round - 1, self.state, heard, missed, stale)

    def skip_to(self, round: int) -> None:
        """Open another round, with no update. What was heard for it is kept."""
        kept = self._heard[round - self.round :] if round >= self.round else []
        self._heard = kept + [{} for _ in self._heard[len(kept) :]]
        self.round = round

    def next_state(self, own: State, heard: Mapping[str, State], round: int) -> State:
        try:
            return self._update(own, self.senders(round), heard, round)
        except TooFewToTrim:  # Inside a user's rule. On a graph that stays, that is a mistake.
            if not self.schedule:
                raise
            return own

    def _receive_late(self, sender: str, round: int, value: State) -> None:
        raise Rejected(Reason.PAST_ROUND)

    def _usable(self) -> Mapping[str, State]:
        return self._heard[0]

    def _stale(self) -> Mapping[str, int]:
        return {}

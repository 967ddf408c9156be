"""One node's rounds: which values count in each, and the update that closes it. No I/O, no clock.

- The first valid value from an in-neighbour for a round wins.
- A missing value is replaced by the node's own state. The rule therefore always gets |N⁻|
  values, and validity survives even an honest message that comes late.
- Values reach the rule in the order of the in-neighbours, never in order of arrival.
- An edge that is not active in a round gives no value at all.

N⁻ is the set of the node's in-neighbours, and the *rule* is its update function. The *open* round
is the one that the node is in. To *close* it is to apply the rule and open the next round. The
timing mode (`modes/`) says when that happens. The graph may change from round to round, and an edge
is *active* in the rounds whose graph has it.

A running node (`Participant`) owns one `Rounds`. The audit, which checks a recorded run, replays
the recorded values through another.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from ..errors import Reason, Rejected
from ..protocol.codec import codec_for
from ..protocol.wire import LAST_ROUND
from ..state import State
from .rules import Rule, Step, apply_rule
from .topology import Edges, Topology


class RoundResult(NamedTuple):
    """What came of one round at one node."""

    round: int
    state: State
    heard: Mapping[str, State]
    """The values that counted, by sender."""
    missed: tuple[str, ...]
    """The in-neighbours with an active edge in this round that gave no value that counted."""
    stale: Mapping[str, int]
    """For each value in `heard` that is from an earlier round, how many rounds old it is."""


class Rounds:
    """The synchronous rounds of the paper's Section 2. Call `receive` for each value, then `close`.

    While `round` is t, `state` is the paper's v_i[t−1]. The timing mode reads `is_complete` to
    decide when to close. The network code calls `set_reachable` when a connection comes or goes,
    and `wanted` to tell a sender what to send. A node that has missed rounds calls `skip_to`.

    `senders`, `unheard` and `received` change nothing in a round. They tell who should send, who
    has not been heard yet, and what the rule gets.
    """

    max_ahead: ClassVar[int] = 1
    """A value is accepted early if it is at most this many rounds ahead of the open round."""

    def __init__(
        self,
        node: str,
        state: State,
        f: int,
        rule: Rule,
        topology: Topology[Edges],
        max_delay: int = 0,
    ) -> None:
        """`node` is this node's name, and `state` is its input: a number or a vector.

        `topology` gives the active edges of each round. `max_delay` matters only in a subclass that
        lets values of earlier rounds count.
        """
        self.node = node
        self.round = 1
        self.state = state
        self.f = f
        self.rule = rule.copy()
        self.topology = topology
        self.max_delay = max_delay
        """The greatest age, in rounds, at which a value still counts."""
        self.codec = codec_for(state)
        self.in_neighbors = topology.all_edges.in_neighbors[node]
        self._graph_is_fixed = topology.is_fixed
        self._senders = self.in_neighbors
        self._round_of_senders: int | None = None
        """The round that `_senders` is for. `senders` runs for each value, so it caches that."""
        self._heard: list[dict[str, State]] = [{} for _ in range(self.max_ahead + 1)]
        """The values for the open round and for each later one, in order of arrival."""
        self._unreachable: frozenset[str] = frozenset()
        self.rule.prepare(state)

    def receive(self, sender: str, round: int, value: object) -> None:
        """Take a value that is known to come from the in-neighbour `sender`. Raises Rejected."""
        ahead = round - self.round
        if ahead > self.max_ahead:
            raise Rejected(Reason.FUTURE_ROUND)
        if not self._graph_is_fixed and sender not in self.senders(round):
            raise Rejected(Reason.NOT_A_NEIGHBOR)
        state = self.codec.validate(value)
        if state is None:
            raise Rejected(Reason.INVALID_VALUE)
        if ahead < 0:
            self._receive_late(sender, round, state)
        elif sender in self._heard[ahead]:
            raise Rejected(Reason.DUPLICATE)
        else:
            self._heard[ahead][sender] = state

    def set_reachable(self, sender: str, is_reachable: bool) -> None:
        """Say whether anything can come from `sender`. No round waits for an unreachable one."""
        if is_reachable:
            self._unreachable -= {sender}
        else:
            self._unreachable |= {sender}

    def senders(self, round: int) -> Sequence[str]:
        """Return the in-neighbours whose edges are active in this round."""
        if not self._graph_is_fixed and round != self._round_of_senders:
            self._senders = self.topology.active_edges(round).in_neighbors[self.node]
            self._round_of_senders = round
        return self._senders

    @property
    def is_complete(self) -> bool:
        """Whether the open round has nothing left to wait for."""
        heard = self._heard[0]
        senders = self.in_neighbors if self._graph_is_fixed else self.senders(self.round)
        if not self._unreachable:
            return len(heard) == len(senders)
        return all(sender in heard or sender in self._unreachable for sender in senders)

    @property
    def unheard(self) -> list[str]:
        """The in-neighbours from which the open round has no value yet."""
        heard = self._values_that_count()
        return [sender for sender in self.senders(self.round) if sender not in heard]

    def wanted(self, sender: str) -> tuple[int, int]:
        """Return the first and the last round whose values `sender` should send from now on."""
        # No run reaches LAST_ROUND, so this asks for all future rounds.
        first = self.round + 1 if sender in self._heard[0] else self.round
        return first, LAST_ROUND

    def close(self) -> RoundResult:
        """Update the state from what was heard, and open the next round."""
        round, heard, stale = self.round, self._values_that_count(), self._ages()
        senders, missed = self.senders(round), ()
        if len(heard) < len(senders):
            missed = tuple([sender for sender in senders if sender not in heard])
        step = Step(round, self.node, self.state, self.received(self.state, heard, round), self.f)
        self.state = apply_rule(self.rule, step, self._graph_is_fixed)
        self._heard = [*self._heard[1:], {}]
        self.round = round + 1
        return RoundResult(round, self.state, heard, missed, stale)

    def skip_to(self, round: int) -> None:
        """Open another round, with no update. Values that were heard for it are kept."""
        kept = self._heard[round - self.round :] if round >= self.round else []
        self._heard = kept + [{} for _ in self._heard[len(kept) :]]
        self.round = round

    def received(self, own: State, heard: Mapping[str, State], round: int) -> dict[str, State]:
        """Return what the rule gets in a round in which these values counted."""
        return {sender: heard.get(sender, own) for sender in self.senders(round)}

    def _receive_late(self, sender: str, round: int, value: State) -> None:
        raise Rejected(Reason.PAST_ROUND)

    def _values_that_count(self) -> Mapping[str, State]:
        return self._heard[0]

    def _ages(self) -> Mapping[str, int]:
        """Return the age in rounds of each value that counts and is not of the open round."""
        return {}


class FreeRunningRounds(Rounds):
    """The base for the rounds of the paper's Section 7, in which nodes drift apart.

    A node holds values for only a few rounds ahead. It tells each in-neighbour which rounds it
    wants, and the sender keeps the values of later rounds, so a node that lags loses nothing. The
    modes `async` and `bounded` each have a subclass, which says when a round is complete and which
    values count.
    """

    max_ahead = 8

    def __init__(
        self,
        node: str,
        state: State,
        f: int,
        rule: Rule,
        topology: Topology[Edges],
        max_delay: int = 0,
    ) -> None:
        super().__init__(node, state, f, rule, topology, max_delay)
        self._earlier: dict[str, tuple[int, State]] = {}
        """For each in-neighbour, the newest round and value kept from before the open round."""

    def wanted(self, sender: str) -> tuple[int, int]:
        # Ask for the rounds after the newest one that is already held from this sender.
        held = (ahead + 1 for ahead, heard in enumerate(self._heard) if sender in heard)
        return self.round + max(held, default=0), self.round + self.max_ahead

    def _receive_late(self, sender: str, round: int, value: State) -> None:
        """Keep a value of a closed round, unless a value at least as new is already kept.

        Rounds close without some values here, so an honest value can be late.
        """
        if round <= self._newest_earlier_round(sender):
            raise Rejected(Reason.PAST_ROUND)
        self._earlier[sender] = round, value

    def _newest_earlier_round(self, sender: str) -> int:
        return self._earlier[sender][0] if sender in self._earlier else 0

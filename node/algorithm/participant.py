"""One node of Algorithm 1, with no I/O and no clock.

The cluster, the event simulator and deployed nodes all build a `Participant` from a `NodeSpec`, and
drive it in the same way:

- They pass each authentic value that arrives to `receive`.
- They run the program `play_round` once for each round. `effects.py` explains programs.

The participant itself is always honest. A fault is injected by replacing one of two parts: the
`Transmitter`, which decides what is sent, or the `DeliveryPolicy`, which decides when values count.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ..errors import Reason, Rejected
from ..protocol.backlog import Backlog, ReliableBacklog
from ..state import State
from .effects import Effect, Listen, Poll, Program, Send, SendWants, Sleep, Time
from .modes import Mode, Now
from .rounds import RoundResult, Rounds
from .rules import Rule
from .topology import Edges, Topology

HONEST_MISTAKES = (Reason.PAST_ROUND, Reason.FUTURE_ROUND, Reason.DUPLICATE)
"""The rejections that an honest sender can cause, by being late or by restarting."""


class TookTooLong(Exception):
    """A round was still open at the time at which its caller wanted to give up."""


class Transmitter:
    """Step 1 of Algorithm 1, as an honest node does it. A faulty node has a subclass instead.

    The methods other than `transmit` tell it what happens, and an honest one ignores that.
    """

    is_honest = True

    def __init__(self, rounds: Rounds) -> None:
        self.rounds = rounds

    def transmit(self) -> Effect:
        """Return the effect that sends the open round's message on every active edge."""
        rounds = self.rounds
        receivers = rounds.topology.active_edges(rounds.round).out_neighbors[rounds.node]
        return Send(rounds.round, dict.fromkeys(receivers, rounds.rule.message(rounds.state)))

    def round_closed(self, result: RoundResult) -> Effect | None:
        """Learn what came of a round, and perhaps return one more effect."""
        return None

    def overhear(self, sender: str, payload: bytes) -> None:
        """Learn of an authentic value, in the form in which it came off the wire."""

    def begin_launch(self, first_round: int) -> None:
        """Learn which round is the first of a deployed node's launch."""

    def begin_period(self, is_first_ever: bool) -> str | None:
        """Learn that a service's next agreement begins, and perhaps return a line for the log."""
        return None


class DeliveryPolicy(Protocol):
    """Stands between the network and a node's rounds, and decides when each value is delivered."""

    def holds(self, sender: str, round: int, value: object, deliver: Callable[[], object]) -> bool:
        """Return True to keep this value back. The policy then calls `deliver` later."""
        ...

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Take the place of `Mode.wait`."""
        ...


@dataclass(frozen=True)
class NodeSpec:
    """All that it takes to build one participant. It can be pickled, and used more than once."""

    name: str
    input: State
    f: int
    rule: Rule
    mode: Mode
    topology: Topology[Edges]
    make_transmitter: Callable[[Rounds], Transmitter] = Transmitter
    make_delivery_policy: Callable[[Rounds], DeliveryPolicy] | None = None

    @property
    def in_neighbors(self) -> Sequence[str]:
        return self.topology.all_edges.in_neighbors[self.name]

    @property
    def out_neighbors(self) -> Sequence[str]:
        return self.topology.all_edges.out_neighbors[self.name]


class Participant:
    """One node in one run."""

    def __init__(self, spec: NodeSpec, time: Time) -> None:
        """The driver keeps `time` up to date."""
        self.spec = spec
        self.name = spec.name
        self.mode = mode = spec.mode
        self.time = time
        self.rounds = mode.rounds_type(
            spec.name, spec.input, spec.f, spec.rule, spec.topology, mode.max_delay
        )
        self.transmitter = spec.make_transmitter(self.rounds)
        self.origin_s = 0.0
        """The Unix time at which the slot of round 1 opens, in a mode that has slots."""
        self.offenders: set[str] = set()
        """The in-neighbours that have sent something that no honest node sends."""
        self.on_payload: Callable[[str, bytes], None] = self.transmitter.overhear
        """Is called with the sender and the bytes of each value that is delivered from a socket."""
        self.on_rejection: Callable[[str, Reason], None] = lambda sender, reason: None
        """Is called for each value that is rejected, so that the driver can count and log it."""
        self._policy = spec.make_delivery_policy(self.rounds) if spec.make_delivery_policy else None

    def play_round(self, give_up_at_s: float = math.inf) -> Program[RoundResult]:
        """Play one iteration of Algorithm 1. Raises Crashed or TookTooLong."""
        rounds = self.rounds

        # Step 1: transmit.
        yield self.transmitter.transmit()

        # Step 2: receive, for as long as the timing mode says.
        for deadline in (self._policy or self.mode).wait(rounds, self._mode_time):
            if self.time.monotonic_s >= give_up_at_s:
                raise TookTooLong
            yield Listen(min(self._as_monotonic(deadline), give_up_at_s))
        if not rounds.is_complete:
            yield Poll()  # A value that has arrived must not count as late because we were busy.

        # Step 3: update.
        result = rounds.close()
        if effect := self.transmitter.round_closed(result):
            yield effect
        # Ask for more rounds when half of those that were asked for are used up.
        if not self.mode.lockstep and rounds.round % (rounds.max_ahead // 2) == 0:
            yield SendWants()
        return result

    def wait_for_slot(self) -> Program[None]:
        """Sleep until the slot of the open round begins, if the mode has slots."""
        if self.mode.has_slots:
            opens_at = self.mode.slot_opens_at(self.rounds.round)
            while self._mode_time() < opens_at:
                yield Sleep(self._as_monotonic(opens_at))

    def slot(self, in_s: float = 0) -> int:
        """Return the round whose slot is open now, or in so many seconds."""
        return self.mode.slot_at(self._mode_time() + in_s)

    def receive(self, sender: str, round: int, value: object, payload: bytes = b"") -> bool:
        """Take a value that is known to come from `sender`. Return False if it is rejected."""
        if self._policy is not None:
            deliver_later = partial(self._deliver, sender, round, value, payload)
            if self._policy.holds(sender, round, value, deliver_later):
                return True
        return self._deliver(sender, round, value, payload)

    def receive_all(self, messages: Iterable[tuple[str, int, object]]) -> None:
        """Call `receive` with each sender, round and value, but with less work for each."""
        receive = self.rounds.receive if self._policy is None else self.receive
        for sender, round, value in messages:
            try:
                receive(sender, round, value)
            except Rejected as rejection:
                self.reject(sender, rejection.reason)

    def reject(self, sender: str, reason: Reason) -> None:
        """Take note that something from `sender` was rejected."""
        if reason not in HONEST_MISTAKES:
            self.offenders.add(sender)
        self.on_rejection(sender, reason)

    def new_backlog(self) -> Backlog:
        """Return the flow control that one outgoing edge needs in this timing mode."""
        return Backlog() if self.mode.lockstep else ReliableBacklog(self.rounds.codec)

    def _deliver(self, sender: str, round: int, value: object, payload: bytes) -> bool:
        if payload:
            self.on_payload(sender, payload)
        try:
            self.rounds.receive(sender, round, value)
        except Rejected as rejection:
            self.reject(sender, rejection.reason)
            return False
        return True

    def _mode_time(self) -> float:
        """Return the time on the scale on which the timing mode states its deadlines."""
        if self.mode.has_slots:
            return self.time.unix_s - self.origin_s
        return self.time.monotonic_s

    def _as_monotonic(self, mode_time: float) -> float:
        if not self.mode.has_slots:
            return mode_time
        return mode_time + (self.time.monotonic_s - self._mode_time())

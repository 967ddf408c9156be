"""One node of the paper's Algorithm 1, with no I/O and no clock.

A *driver* does the I/O for it, on real sockets or in a simulator. Every driver builds a
`Participant` from a `NodeSpec`, and uses it in the same way:

- It passes each authentic value that arrives to `receive`.
- It runs `play_round` once for each round. That method is a *program*: a generator that yields
  *effects*, such as `Send` or `Listen`, for the driver to carry out.

The *timing mode* says when a round ends. In one mode each round has a *slot*, a fixed interval of
the time of day. In the *lockstep* modes, all nodes are in the same round. The *open* round is the
one that the node is in. To *close* it is to update the state and go on to the next round.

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

    The participant calls `transmit` at the start of each round. The other methods are hooks that
    tell a faulty subclass what happens. They do nothing here.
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
        """Learn the first round of a *launch*: a run that no central process starts or stops."""

    def begin_period(self, is_first_ever: bool) -> str | None:
        """Learn that a node which runs the algorithm at fixed intervals is about to run it.

        `is_first_ever` is True if the node has never run it before. The result is a line to log.
        """
        return None


class DeliveryPolicy(Protocol):
    """Stands between the network and a node's rounds, and decides when each value is delivered.

    A node normally has none. An experiment adds one to play an adversary that delays messages. The
    participant then offers each arriving value to `holds`, and calls `wait` in each round in the
    place of the timing mode's `wait`.
    """

    def holds(self, sender: str, round: int, value: object, deliver: Callable[[], object]) -> bool:
        """Return True to keep this value back. The policy then calls `deliver` later."""
        ...

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Yield times at which to be resumed, and end when the round may close, as `Mode.wait`."""
        ...


@dataclass(frozen=True)
class NodeSpec:
    """All that it takes to build one participant. It can be pickled, and used more than once."""

    name: str
    input: State
    """The node's state before round 1."""
    f: int
    rule: Rule
    """The update rule, which computes the next state from the values received."""
    mode: Mode
    """The timing mode."""
    topology: Topology[Edges]
    """Which edges are active in each round."""
    make_transmitter: Callable[[Rounds], Transmitter] = Transmitter
    """Builds the transmitter from the node's `Rounds`, which holds its round and its state."""
    make_delivery_policy: Callable[[Rounds], DeliveryPolicy] | None = None

    @property
    def in_neighbors(self) -> Sequence[str]:
        return self.topology.all_edges.in_neighbors[self.name]

    @property
    def out_neighbors(self) -> Sequence[str]:
        return self.topology.all_edges.out_neighbors[self.name]


class Participant:
    """One node in one run. It joins the node's `Rounds`, its timing mode and its transmitter.

    `Rounds` holds the state and the values received. Besides `receive` and `play_round`, a driver
    calls `reject` for a message that fails the driver's checks, and `new_backlog` for each outgoing
    edge. If the mode has slots, run `wait_for_slot` before `play_round`.
    """

    def __init__(self, spec: NodeSpec, time: Time) -> None:
        """`time` holds the latest readings of the clocks. The driver keeps it up to date."""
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
        """A hook, called with the sender and the bytes of each value that comes from a socket."""
        self.on_rejection: Callable[[str, Reason], None] = lambda sender, reason: None
        """A hook, called for each rejected value, so that the driver can count and log it."""
        self._policy = spec.make_delivery_policy(self.rounds) if spec.make_delivery_policy else None

    def play_round(self, give_up_at_s: float = math.inf) -> Program[RoundResult]:
        """Play one iteration of Algorithm 1. The result has the new state.

        Raises TookTooLong if the node is still waiting at the monotonic time `give_up_at_s`.
        Raises Crashed if the node is faulty and crashes on purpose.
        """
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
        # In-neighbours send only the rounds that this node has asked for, at most `max_ahead`
        # rounds ahead. Ask again after every `max_ahead` / 2 rounds.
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
        """Return the round whose slot is open now, or `in_s` seconds from now."""
        return self.mode.slot_at(self._mode_time() + in_s)

    def receive(self, sender: str, round: int, value: object, payload: bytes = b"") -> bool:
        """Take a value that is known to come from `sender`. Return False if it is rejected.

        `payload` is the message as it came from a socket. It is empty in a simulator.
        """
        if self._policy is not None:
            deliver_later = partial(self._deliver, sender, round, value, payload)
            if self._policy.holds(sender, round, value, deliver_later):
                return True
        return self._deliver(sender, round, value, payload)

    def receive_all(self, messages: Iterable[tuple[str, int, object]]) -> None:
        """Call `receive` with each sender, round and value. This is faster than separate calls."""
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
        """Return a buffer for one outgoing edge's unsent values, as this timing mode needs it."""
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
        """Convert a deadline of the timing mode to the monotonic time that effects use."""
        if not self.mode.has_slots:
            return mode_time
        return mode_time + (self.time.monotonic_s - self._mode_time())

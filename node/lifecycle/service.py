"""A *service*: a node runs the algorithm once in each period, on its sensor's newest reading.

The *period* is the fixed time from one execution to the next, and a *reading* is a measured
value. Each execution of the algorithm is an *agreement*. Each of its rounds lasts for one *slot*, a
fixed time. Agreement k opens k − 1 periods after the *epoch*, a time that all nodes share, and its
round numbers follow those of agreement k − 1. So the clock alone tells a node where it is, and
nodes can start and restart at any time.

A node must never sign two values for one round. So before it signs anything in an agreement, it
stores the number of that agreement's last round. After a restart it signs no round up to that one.

The caller makes a `NewestReading` and a `Service`, and gives `Service.run(...)` to a driver. That
is a *program*: a generator that yields *effects*, such as `Sleep` or `Report`, for the driver to
carry out. A *doubt* is a sentence that gives a reason to distrust a result.
"""

import math
from dataclasses import dataclass
from typing import Any

from ..algorithm.effects import Program, Sleep, Time
from ..algorithm.participant import Participant
from ..protocol.links import Links
from ..state import State
from . import AskSensor, DeployedSpec, HangUp, JoinRun, Note, Report
from .soundness import AssumptionMonitor
from .stored import HighestSignedRound, StoredFiles

LAUNCH_NAME = "service"
"""A service is a single run that never ends, and its run id comes from this name."""
LEAD_SHARE = 0.1
MAX_LEAD_S = 1.0
"""A node wakes LEAD_SHARE of a period before each agreement, but at most MAX_LEAD_S, to
store the agreement's last round and to ask its sensor."""
TOLERATED_LATENESS_SLOTS = 0.25
"""How far into its first slot a node may still join an agreement."""


@dataclass(frozen=True)
class Agreement:
    """What came of one period at one node."""

    agreement: int
    """Its number, which is the same on every node."""
    node: str
    input: Any
    """The reading from which the node started."""
    value: Any
    """The node's state after the last round."""
    sound: bool
    """Whether there are no doubts."""
    doubts: list[str]


class NewestReading:
    """The value from which a service starts its next agreement. A sensor sets it, from any thread.

    The sensor's code calls `set` with each reading and its time. The service calls `get` at the
    start of each agreement. A reading is *stale* if it is older than `spec.stale_after_s`. Until
    the first reading comes, the value is the configured input, which never goes stale.
    """

    def __init__(self, spec: DeployedSpec) -> None:
        self.problem: str | None = None
        """A doubt about the sensor itself, if it is not working."""
        self._stale_after_s = spec.stale_after_s
        self._newest: tuple[State, float | None] = (spec.node.input, None)

    def set(self, reading: State, monotonic_s: float) -> None:
        self._newest = (reading, monotonic_s)

    def get(self, monotonic_s: float) -> tuple[State, list[str]]:
        """Return the reading, and the doubts about it at this time."""
        reading, taken_at_s = self._newest
        age_s = 0 if taken_at_s is None else monotonic_s - taken_at_s
        doubts: list[str] = []
        if self._stale_after_s and age_s > self._stale_after_s:
            doubts.append(
                f"Its reading is stale: {age_s:.3g} s old, where {self._stale_after_s:g} s are "
                "allowed."
            )
        if problem := self.problem:
            doubts.append(problem)
        return reading, doubts


class Service:
    """A service at one node. Its program `run` reports an `Agreement` for each period, for ever.

    `spec` has the node's settings: its neighbours, the period, the epoch, and the number of rounds
    in one agreement. `time` has the clock's values, which the driver keeps up to date. The *driver*
    is the code that does the node's I/O.
    """

    def __init__(self, spec: DeployedSpec, reading: NewestReading, time: Time) -> None:
        assert spec.period_s, "a service needs a period"
        self._spec = spec
        self._period_s = spec.period_s
        self._slot_s = spec.node.mode.round_timeout_s
        self._reading = reading
        self._time = time
        self._participant = Participant(spec.node, time)
        self._listening_since_s = 0.0
        self._links = Links(spec.node.out_neighbors)
        self._number = 0
        """The number of the agreement that is being played or awaited."""
        self._last_played = 0
        """The number of the last agreement that this process has played, or 0."""

    def run(self, files: StoredFiles) -> Program[None]:
        """Serve, and log a warning if the clock is far behind. Raises CannotStart or Crashed.

        `files` are what the node has stored so far, such as the last round that it may have signed.
        """
        was_behind = False
        for effect in self._serve(files):
            wait_s = self._opens_at_s(self._number) - self._time.unix_s
            is_behind = self._number > 0 and wait_s > 2 * self._period_s
            if is_behind and not was_behind:
                yield Note(
                    "warning: this clock is behind the epoch, or behind what this node has signed, "
                    f"so it waits {wait_s:,.0f} s for agreement {self._number:,}"
                )
            was_behind = is_behind
            yield effect

    def _serve(self, files: StoredFiles) -> Program[None]:
        spec = self._spec
        signed = HighestSignedRound(files)
        run_id = spec.run_id(LAUNCH_NAME)
        self._listening_since_s = self._time.monotonic_s
        yield JoinRun(run_id, self._participant, self._links)
        yield Note(f"node {spec.node.name!r} serves at {spec.address}, as run {run_id.hex()}")
        while True:
            yield from self._wait_for_next_agreement(signed.round)
            if note := self._participant.transmitter.begin_period(is_first_ever=not signed.round):
                yield Note(note)
            yield from signed.raise_to(self._number * spec.rounds)
            yield from self._agree()

    def _wait_for_next_agreement(self, highest_signed_round: int) -> Program[None]:
        """Choose the next agreement, and return a moment before it opens."""
        first_unsigned = math.ceil(highest_signed_round / self._spec.rounds) + 1
        lead_s = min(MAX_LEAD_S, LEAD_SHARE * self._period_s)
        while True:  # The choice is made again after each sleep, in case the clock was set.
            next_to_open = self._next_to_open()
            # A running node that is a little late still plays the next agreement, with a doubt.
            keeps_up = self._last_played > 0 and next_to_open <= first_unsigned + 1
            number = first_unsigned if keeps_up else max(first_unsigned, next_to_open)
            if number != self._number:
                yield from self._move_to(number)
            wait_s = self._opens_at_s(number) - lead_s - self._time.unix_s
            if wait_s <= 0:
                return
            yield Sleep(self._time.monotonic_s + wait_s)

    def _next_to_open(self) -> int:
        """Return the number of the first agreement that it is not too late to join."""
        now_s = self._time.unix_s - TOLERATED_LATENESS_SLOTS * self._slot_s
        # Numbers start at 1, so 1 + floor(...) is the last agreement that has already opened.
        return 2 + math.floor((now_s - self._spec.epoch_s) / self._period_s)

    def _move_to(self, number: int) -> Program[None]:
        """Make the participant's open round the first one of this agreement."""
        earlier_rounds = (number - 1) * self._spec.rounds
        self._number = number
        self._participant.rounds.skip_to(earlier_rounds + 1)
        # This is when round 1 would have opened if there were no pause between agreements.
        self._participant.origin_s = self._opens_at_s(number) - earlier_rounds * self._slot_s

        if self._last_played and number == self._last_played + 1:
            return
        if self._last_played and number > self._last_played:
            skipped = f"{self._last_played + 1:,} to {number - 1:,}"
            yield Note(f"this node takes no part in agreements {skipped}")
        yield HangUp()  # Drop the connections, with any unread values of the skipped rounds.

    def _agree(self) -> Program[None]:
        participant, time = self._participant, self._time
        latest_start_s = self._opens_at_s(self._number) + TOLERATED_LATENESS_SLOTS * self._slot_s
        yield AskSensor(within_s=latest_start_s - time.unix_s)
        yield from participant.wait_for_slot()
        input, doubts_about_input = self._reading.get(time.monotonic_s)
        participant.rounds.state = input

        # The monitor plays the rounds, and collects the doubts about them.
        monitor = AssumptionMonitor(self._spec, participant, self._links, self._listening_since_s)
        for _ in range(self._spec.rounds):
            yield from monitor.play_round()
        self._last_played = self._number
        doubts = monitor.doubts() + doubts_about_input
        value = participant.rounds.state
        yield Report(Agreement(self._number, participant.name, input, value, not doubts, doubts))

    def _opens_at_s(self, number: int) -> float:
        return self._spec.epoch_s + (number - 1) * self._period_s

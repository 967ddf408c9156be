"""A *launch*: a node runs the algorithm once, with no central process to start or stop it.

All nodes of a launch share a run id, which is derived from the launch's name. The name is its
agreed start time, or else its number, which each node counts by itself. A node stores each value in
a `SendLog` before it sends it. After a restart, it goes on with its unfinished launch from there.

The caller makes a `Launch`, and gives `run(...)` to a *driver*, the code that does the I/O. `run`
is a *program*: a generator that yields *effects*, such as `Send` or `Report`, for the driver to
carry out. Other terms:

- A *slot* is a fixed interval of the time of day, in which one round is played. Only the timing
  mode that follows the clock has slots. In that mode all nodes are in the same round (*lockstep*).
- A *false start* is a first round in which more than f in-neighbours were silent. The node returns
  to its input, and tries again in a later slot.
- To *linger* is to stay after the last round, for slower neighbours.
- A *doubt* is a sentence that says which assumption of the algorithm the node saw broken.
- The `AssumptionMonitor` plays each round for the launch, and collects the doubts.

`start.py` synchronises the start, and `drain.py` does the lingering.
"""

import math
from typing import NamedTuple

from ..algorithm.effects import Program, Send, Sleep, Time
from ..algorithm.participant import Participant
from ..algorithm.rounds import RoundResult
from ..errors import CannotStart, Crashed, GaveUp, listing
from ..protocol.codec import codec_for
from ..protocol.links import Links
from ..state import State
from . import DeployedSpec, JoinRun, Note, Report, Warn
from .drain import GRACE_S, Drain
from .soundness import AssumptionMonitor
from .start import LaunchFinder, StartSynchronizer, WrongLaunch
from .stored import SendLog, StoredFiles, last_launch_number


class RoundReport(NamedTuple):
    """What a launch reports after each round. The last one holds the launch's result."""

    round: int
    state: State
    missed: tuple[str, ...]
    """The in-neighbours that gave no value that counted in this round."""
    run_id: bytes
    doubts: list[str]
    """All doubts so far. If there are none, the node knows no reason to distrust the state."""


class Lingering:
    """What a launch reports if it has finished, and has to stay for neighbours that lag."""


class Launch:
    """One launch at one node. Its program `run` reports a `RoundReport` for each round."""

    def __init__(
        self,
        spec: DeployedSpec,
        *,
        start_s: float | None = None,
        number: int | None = None,
        ends_before_lingering: bool = False,
    ) -> None:
        """`spec` has the node's settings, such as its neighbours and the number of rounds.

        To choose the launch, give its Unix start time `start_s`, or its `number`. With neither, the
        node counts its launches itself.

        With `ends_before_lingering`, the launch is marked as finished and reports `Lingering`
        before it stays for others. The caller may then use the result at once.
        """
        self.spec = spec
        self.start_s = start_s
        self.ends_before_lingering = ends_before_lingering
        self.must_leave = False
        """Any thread may set this. The node then lingers only for neighbours that are connected."""
        self._given_name = None if number is None else str(number)
        if start_s is not None:
            self._given_name = f"at-{start_s:.3f}"

    @property
    def origin_s(self) -> float:
        """The Unix time from which slots are counted."""
        return self.spec.epoch_s if self.start_s is None else self.start_s

    def run(self, files: StoredFiles, time: Time) -> Program[None]:
        """Play the launch. Raises CannotStart, GaveUp or Crashed.

        `files` has the content of each file that the node has stored, by name. `time` holds the
        readings of the clocks, and the driver keeps it up to date.
        """
        log = self._choose_log(files, time)
        finder = None if self._given_name else LaunchFinder(self.spec, int(log.launch_name), time)
        while True:
            try:
                yield from _Attempt(self, log, finder, time).run()
                return
            except WrongLaunch as other:
                yield Note(f"the other nodes are not in launch {log.launch_name}")
                log = self._read_log(files, str(other.number))

    def _choose_log(self, files: StoredFiles, time: Time) -> SendLog:
        """Return the log of the launch to play.

        That is the launch that the user named; or else the last one, if it was cut short; or else
        the next one.
        """
        if self._given_name:
            log = self._read_log(files, self._given_name)
            if log.is_finished:
                raise CannotStart(
                    f"launch {log.launch_name} has finished here, and a run id is never used again"
                )
            return log
        if number := last_launch_number(files):
            log = self._read_log(files, str(number))
            if not self._is_over(log, time):
                return log
        return self._read_log(files, str(number + 1))

    def _is_over(self, log: SendLog, time: Time) -> bool:
        node, rounds = self.spec.node, self.spec.rounds
        if log.is_finished:
            return True
        if node.mode.has_slots:
            slot = node.mode.slot_at(time.unix_s - self.origin_s)
            return slot >= (log.first_round or math.inf) + rounds
        # A node that has played all rounds, and is restarted with a new input, begins a new launch.
        return len(log.sent) > rounds and log.sent[0][1] != node.input

    def _read_log(self, files: StoredFiles, launch_name: str) -> SendLog:
        return SendLog(files, launch_name, codec_for(self.spec.node.input))


class _Attempt:
    """One try at a launch, under one run id.

    `Launch.run` makes it, and calls its `run`. If `finder` finds that the neighbours are in another
    launch, the attempt raises WrongLaunch. `Launch.run` then makes a new attempt with that launch's
    number.
    """

    def __init__(
        self, launch: Launch, log: SendLog, finder: LaunchFinder | None, time: Time
    ) -> None:
        spec = launch.spec
        self._launch, self._spec, self._log = launch, spec, log
        self._mode = spec.node.mode
        self._run_id = spec.run_id(log.launch_name)
        self._listening_since_s = time.monotonic_s
        self._links = links = Links(spec.node.out_neighbors)
        self._participant = participant = Participant(spec.node, time)
        self._rounds = participant.rounds
        participant.origin_s = launch.origin_s
        self._start = StartSynchronizer(spec, participant, links, log.launch_name, finder)
        self._drain = Drain(participant, links, spec.linger_s, lambda: launch.must_leave)

    def run(self) -> Program[None]:
        spec, log = self._spec, self._log
        # Only a launch in slots with no start time has to agree on its first round.
        # `first_round` is None until that has happened.
        first_round = 1
        if self._mode.has_slots and self._launch.start_s is None:
            first_round = log.first_round
        yield from self._restore(first_round)
        yield JoinRun(self._run_id, self._participant, self._links)
        yield Note(
            f"node {spec.node.name!r} {'resumes' if log.sent else 'begins'} launch "
            f"{log.launch_name} at {spec.address}, as run {self._run_id.hex()}"
        )
        try:
            monitor = yield from self._play(first_round)
        except Crashed:
            yield from log.finish()
            raise
        if not self._mode.lockstep:  # Other nodes may still be in earlier rounds.
            yield from self._stay_for_others()
        yield from log.finish()
        if monitor.never_heard and self._participant.transmitter.is_honest:
            yield Warn(
                f"this node never heard {listing(monitor.never_heard)}; check the addresses and "
                "clocks, and that all nodes are in the same launch"
            )

    def _restore(self, first_round: int | None) -> Program[None]:
        """Put the rounds where an earlier process left them, or at the slot that is open now."""
        log, rounds = self._log, self._rounds
        if log.sent and first_round is None:
            # Every stored round was a false start, so the node keeps its input as its state.
            rounds.round = log.last_round + 1
        elif log.sent:
            stored_input = next(value for round, value in log.sent if round >= (first_round or 0))
            if stored_input != rounds.state:
                yield Warn(
                    f"launch {log.launch_name} was cut short and goes on from its input "
                    f"{stored_input!r}, not from {rounds.state!r}; to start afresh, give all nodes "
                    "a new --launch"
                )
            rounds.round, rounds.state = log.sent[-1]
        if self._mode.has_slots:
            rounds.round = max(rounds.round, self._participant.slot())

    def _play(self, first_round: int | None) -> Program[AssumptionMonitor]:
        """Begin or rejoin the launch, and play its remaining rounds."""
        rounds = self._rounds
        if first_round is None:
            monitor = yield from self._agree_on_first_round()
            first_round = rounds.round - 1
        elif self._mode.has_slots:
            monitor = self._join_at_open_slot(first_round)
        else:
            monitor = yield from self._join_without_slots()

        last_round = first_round + self._spec.rounds - 1
        while rounds.round <= last_round:
            yield from self._log.record(rounds.round, rounds.state)
            result = yield from monitor.play_round()
            if result.round == last_round and not self._mode.lockstep:
                # Store the result too. Once the in-neighbours hear that this node has finished,
                # they will not send again, so a restart could not work it out a second time.
                yield from self._log.record(rounds.round, rounds.state)
                yield from self._drain.try_every_edge()
            yield self._report(result, monitor)
        return monitor

    def _agree_on_first_round(self) -> Program[AssumptionMonitor]:
        """Play the first round, and try again in a later slot after each false start."""
        rounds, transmitter = self._rounds, self._participant.transmitter
        input, last_signed_round = rounds.state, self._log.last_round
        while True:
            yield from self._start.wait_for_first_slot(last_signed_round)
            transmitter.begin_launch(rounds.round)
            yield from self._log.record(rounds.round, rounds.state)
            monitor = self._new_monitor()
            result = yield from monitor.play_round()
            if len(result.missed) <= rounds.f or not transmitter.is_honest:
                yield self._report(result, monitor)
                return monitor
            rounds.state, last_signed_round = input, result.round

    def _join_at_open_slot(self, first_round: int) -> AssumptionMonitor:
        """Join a launch whose first round is known, and count the rounds that the node missed."""
        round = self._rounds.round
        if round >= first_round + self._spec.rounds:
            name = self._log.launch_name
            raise GaveUp(f"the last round of launch {name} is over; start a new launch")
        self._participant.transmitter.begin_launch(first_round)
        played = sum(1 for sent, _ in self._log.sent if first_round <= sent < round)
        missed = round - first_round - played
        if played:  # The restart lost what the node had heard in the round that was then open.
            missed = max(missed, 1)
        return self._new_monitor(missed)

    def _join_without_slots(self) -> Program[AssumptionMonitor]:
        """Send any stored values again, and wait for the start time and for the in-neighbours."""
        participant, rounds = self._participant, self._rounds
        if participant.transmitter.is_honest:  # What it sent before a restart may not have arrived.
            for round, value in self._log.sent[: self._spec.rounds]:
                yield Send(round, dict.fromkeys(self._spec.node.out_neighbors, value))
        time = participant.time
        while (wait_s := (self._launch.start_s or 0) - time.unix_s) > 0:
            yield Sleep(time.monotonic_s + wait_s)

        if rounds.round <= self._spec.rounds:
            yield from self._start.wait_for_in_neighbors(f"in round {rounds.round}")
        else:  # The node had played every round, and was stopped while it lingered.
            yield from self._start.check_for_later_launch(GRACE_S)
            yield Report(RoundReport(self._spec.rounds, rounds.state, (), self._run_id, []))
        return self._new_monitor()

    def _stay_for_others(self) -> Program[None]:
        yield from self._drain.wait_briefly()
        if self._drain.awaited() and self._launch.ends_before_lingering:
            yield from self._log.finish()
            yield Report(Lingering())
        yield from self._drain.linger()

    def _new_monitor(self, rounds_missed: int = 0) -> AssumptionMonitor:
        return AssumptionMonitor(
            self._spec, self._participant, self._links, self._listening_since_s, rounds_missed
        )

    def _report(self, result: RoundResult, monitor: AssumptionMonitor) -> Report:
        doubts = monitor.doubts()
        return Report(RoundReport(result.round, result.state, result.missed, self._run_id, doubts))

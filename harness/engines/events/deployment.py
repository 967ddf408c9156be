"""Lets tests run *deployed* nodes, which need no central process, in virtual time.

A deployed node's code is a *program*: a generator that does no I/O, but yields *effects*, such as
"send these values" or "append to this file". The program is either a `Launch`, which runs a single
agreement, or a `Service`, which repeats the agreement every `period_s` seconds, each time from a
sensor's newest value, the *reading*. On a real machine, `node/runtime/driver.py` performs the
effects. This file performs them on a simulated disk, clock and network. So hours of crashes,
restarts, cut links and clock changes take a moment to play, and the result is reproducible:

    deployment = SimulatedDeployment(specs)
    for host in deployment.hosts.values():
        host.start()
    deployment.run_for(60)
    deployment.hosts["2"].crash()
    deployment.run_for(5)
    deployment.hosts["2"].start()      # It goes on from what it had stored.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from ....node.algorithm.effects import Effect, Listen, Poll, Program, Send, SendWants, Sleep, Time
from ....node.errors import CannotStart, Crashed, GaveUp
from ....node.lifecycle import (
    Append,
    AskSensor,
    DeployedSpec,
    HangUp,
    JoinRun,
    Note,
    Redial,
    Replace,
    Report,
    Warn,
)
from ....node.lifecycle.launch import Launch
from ....node.lifecycle.service import NewestReading, Service
from ....node.runtime.transport import MAX_WAIT_S
from ....node.state import State
from .connections import SimulatedNetwork, SimulatedTransport

LINK_DELAY_S = 0.001
DISK_WRITE_S = 0.002
"""A write takes time, so that a crash can come in the middle of one."""
MIN_WAIT_S = 1e-6
"""Time moves on in every wait, even if rounding has put its deadline in the past."""


class SimulatedDeployment:
    """A simulated machine, or *host*, for each node, on one network.

    `specs` has each node's settings, such as its name, neighbours and input. A node runs a service
    if its spec has a `period_s`, and otherwise a launch. `link_delay_s` is the time that a message
    takes to cross a link. Time passes only during `run_for` and `run_until`.
    """

    def __init__(self, specs: Iterable[DeployedSpec], link_delay_s: float = LINK_DELAY_S) -> None:
        self.network = SimulatedNetwork(link_delay_s)
        self.hosts = {spec.node.name: SimulatedHost(spec, self.network) for spec in specs}

    @property
    def now_s(self) -> float:
        """The true time, in seconds since the simulation began."""
        return self.network.queue.now_s

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def run_until(self, condition: Callable[[], bool], at_most_s: float) -> bool:
        """Play until the condition holds or the time is up, and return whether it holds."""
        queue = self.network.queue
        end_s = self.now_s + at_most_s
        while not condition():
            if not queue or queue.next_time_s > end_s:
                queue.now_s = end_s
                return False
            for action in queue.advance():
                action()
        return True


class SimulatedHost:
    """One node's machine. Its disk and its clock outlast the processes that run on it.

    A test calls these methods between calls of `run_for`, and then looks at `reports`, `log`,
    `error` and `disk`.
    """

    def __init__(self, spec: DeployedSpec, network: SimulatedNetwork) -> None:
        self.spec = spec
        self.disk: dict[str, bytes] = {}
        self.clock_error_s = 0.0
        """By how much its time of day is ahead of the true one."""
        self.reports: list[object] = []
        """All that its processes have reported: each round of a launch, or each agreement."""
        self.log: list[str] = []
        """All the notes and warnings of its processes."""
        self.error: Exception | None = None
        """The error with which its last process ended, if there was one."""
        self._network = network
        self._process: _Process | None = None
        self._reading = NewestReading(spec)

    @property
    def is_running(self) -> bool:
        return self._process is not None and not self._process.has_ended

    def start(
        self, input: State | None = None, *, start_s: float | None = None, number: int | None = None
    ) -> None:
        """Start the node's process, as the command `iabc node` does.

        `input` replaces the configured input. A launch may be given either the Unix time `start_s`
        at which all nodes begin, or a `number` that tells it apart from earlier launches.
        """
        assert not self.is_running, "this node is already running"
        spec, time = self.spec, Time()
        if input is not None:
            spec = replace(spec, node=replace(spec.node, input=input))
        if spec.period_s:
            self._reading = NewestReading(spec)
            program = Service(spec, self._reading, time).run(self.disk)
        else:
            program = Launch(spec, start_s=start_s, number=number).run(self.disk, time)
        self.error = None
        self._process = _Process(self, self._network, program, time)

    def give_reading(self, reading: State) -> None:
        """Give a service the input for its next agreements, as a sensor would."""
        self._reading.set(reading, self._network.queue.now_s)

    def crash(self) -> None:
        """Kill the process, as SIGKILL or a power cut would."""
        self._running_process.end()

    def freeze(self) -> None:
        """Stop the process until `thaw`, as SIGSTOP would. Its connections stay open."""
        self._running_process.freeze()

    def thaw(self) -> None:
        self._running_process.thaw()

    def step_clock(self, seconds: float) -> None:
        """Set the time of day forward, or with a negative number back."""
        self.clock_error_s += seconds
        if self.is_running:
            self._running_process.notice_clock_step()

    @property
    def _running_process(self) -> "_Process":
        assert self._process and self.is_running, "this node is not running"
        return self._process


class _Process:
    """One simulated process, which performs a program's effects from its start to its end.

    `SimulatedHost.start` makes it. `_resume` runs the program until an effect takes time. When that
    time is over, the event queue calls `_finish`, which completes the effect and calls `_resume`
    again. The host calls `end`, `freeze`, `thaw` and `notice_clock_step` when a test injects a
    fault.
    """

    def __init__(
        self, host: SimulatedHost, network: SimulatedNetwork, program: Program[None], time: Time
    ) -> None:
        self.has_ended = False
        self._host = host
        self._network = network
        self._program = program
        self._time = time
        """The clocks that the program reads. `_resume` sets them."""
        self._transport: SimulatedTransport | None = None
        self._awaited: Effect | None = Sleep(0)
        """The effect that the program is waiting for. Timers for other effects are ignored."""
        self._is_frozen = False
        self._finished_while_frozen = False
        self._finish_after(0)  # The end of the initial `Sleep(0)` starts the program.

    def end(self) -> None:
        if isinstance(self._awaited, Append):
            # Imitate a torn write: the last line loses its newline and one more character.
            self._append(self._awaited.file, self._awaited.text[:-2])
        self.has_ended, self._awaited = True, None
        if self._transport:
            self._transport.close()

    def freeze(self) -> None:
        self._is_frozen = True
        if self._transport:
            self._transport.freeze()

    def thaw(self) -> None:
        self._is_frozen = False
        if self._transport:
            self._transport.thaw()
        if self._finished_while_frozen:
            self._finished_while_frozen = False
            self._finish_after(0)

    def notice_clock_step(self) -> None:
        """End a long wait early. A real node looks at its clock at least every `MAX_WAIT_S`."""
        if isinstance(self._awaited, Sleep | Listen):
            self._finish_after(MAX_WAIT_S)

    def _on_arrival(self) -> None:
        if isinstance(self._awaited, Listen):
            self._finish_after(0)

    def _finish_after(self, delay_s: float) -> None:
        if delay_s < math.inf:
            self._network.after(max(delay_s, MIN_WAIT_S), partial(self._finish, self._awaited))

    def _finish(self, effect: Effect | None) -> None:
        """Complete the effect that the program is waiting for, and resume the program."""
        if effect is not self._awaited:
            return
        if self._is_frozen:
            self._finished_while_frozen = True
            return
        self._awaited = None
        match effect:
            case Append():
                self._append(effect.file, effect.text)
            case Replace():
                self._host.disk[effect.file] = effect.text.encode()
            case Listen():
                self._connections.read()
            case _:
                pass
        self._resume()

    def _resume(self) -> None:
        """Perform the program's effects until one of them takes time."""
        host, now_s = self._host, self._network.queue.now_s
        self._time.monotonic_s = now_s
        self._time.unix_s = host.spec.epoch_s + now_s + host.clock_error_s
        try:
            for effect in self._program:
                if (duration_s := self._begin(effect)) is not None:
                    self._awaited = effect
                    self._finish_after(duration_s)
                    return
        except (CannotStart, Crashed, GaveUp) as error:
            host.error = error
        self.end()

    def _begin(self, effect: Effect) -> float | None:
        """Perform an effect and return None, or else return for how long it will take."""
        match effect:
            case Append() | Replace():
                return DISK_WRITE_S
            case Sleep():
                return effect.until_s - self._time.monotonic_s
            case Listen():
                return (
                    0 if self._connections.has_unread else effect.until_s - self._time.monotonic_s
                )
            case Send():
                self._connections.send(effect.round, effect.values)
                self._connections.read()
            case Poll():
                self._connections.read()
            case SendWants():
                self._connections.send_wants()
            case HangUp():
                self._connections.hang_up()
            case Redial():
                for receiver in effect.receivers:
                    self._connections.redial_soon(receiver)
            case JoinRun():
                if self._transport:
                    self._transport.close()
                policy = self._host.spec.dial_policy
                self._transport = SimulatedTransport(
                    self._network, effect, policy, self._on_arrival
                )
            case Report():
                self._host.reports.append(effect.result)
            case Note() | Warn():
                self._host.log.append(effect.text)
            case AskSensor():
                pass  # The test supplies readings by calling `give_reading`.
            case _:
                raise TypeError(f"only real sockets can perform {type(effect).__name__}")
        return None

    def _append(self, file: str, text: str) -> None:
        """Append as the real disk code does, which first drops a torn last line."""
        content = self._host.disk.get(file, b"")
        self._host.disk[file] = content[: content.rfind(b"\n") + 1] + text.encode()

    @property
    def _connections(self) -> SimulatedTransport:
        assert self._transport, "the program must join a run first"
        return self._transport

"""Any mode in virtual time: the nodes' own rounds and waiting policy, on a seeded event queue.

In each instant, those whose round opens send; then values arrive; then rounds close. Of values that
reach a node together, the liars' come first and the rest in a seeded order.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ....faults.adversarial_scheduler import gate_for
from ....faults.network import Outlet
from ....faults.transmitter import Faulty
from ....faults.view import Seat
from ....node.algorithm.state import State
from ....node.randomness import stream
from ....node.rejection import Rejected
from ...config.load import Config
from ...results.collator import Collator
from ...results.recorder import Recorder
from ...results.result import Waiting
from ..arrays.lies import ask
from .event_queue import Agenda

TURN_S = 1e-4
"""From closing a round to sending, where nothing else sets the pace. Without it, nodes on quick
links would play any number of rounds before a delayed value came."""

Message = tuple[str, int, State]
"""A sender, a round and a value."""


class _Node:
    def __init__(self, name: str, config: Config) -> None:
        self.name, self.rounds = name, config.rounds_of(name)
        self.gate = config.network and gate_for(name, self.rounds, config.mode, config.network)
        self.faulty: Faulty | None = None
        self.inbox: list[Message] = []
        self.too_early: dict[int, list[Message]] = {}
        """By round. On sockets their senders would keep them until they are wanted."""
        self.receivers: dict[str, _Node] = {}
        self.schedule = config.receivers_by_round(name)
        self.bad_links: dict[str, _BadLink] = {}
        self.waiting: Iterator[float] | None = None
        self.alarms = [math.inf]
        """The times at which it is on the agenda to be woken, the soonest last."""


@dataclass
class _BadLink:
    """Only its first value is on the agenda, so a long queue slows nothing."""

    outlet: Outlet
    receiver: _Node
    under_way: deque[tuple[float, Message]] = field(default_factory=deque[tuple[float, Message]])


class Events:
    def __init__(self, config: Config, recorder: Recorder) -> None:
        self._mode, self._recorder = config.mode, recorder
        self._collator = Collator(recorder, config.settings.max_rounds)
        self._agenda = Agenda[tuple[Callable[[Any], None], object]]()
        self._draw = stream(config.settings.seed, "arrival").random if self._mode.left_out else None
        self._liars = config.faulty
        self._alive = {name: _Node(name, config) for name in config.graph.nodes}
        network, world = config.network, config.world
        for name, node in self._alive.items():
            receivers = config.graph.out_neighbors[name]
            node.receivers = {j: self._alive[j] for j in receivers}
            if name in self._liars:
                node.faulty = Faulty(Seat(name, receivers, node.rounds, world), self._liars[name])
            if network:
                outlet, bad = Outlet(name, network, self._mode), node.bad_links
                for j in receivers:
                    if not network.spares(name, j):
                        bad[j] = _BadLink(outlet, self._alive[j])
        self._idle = list(self._alive.values())
        """Those that have closed a round, and may not open the next yet."""
        self._until = 0
        self._stirred: list[_Node] = []
        self._known: Mapping[str, State] | None = None

    def play(self) -> None:
        """Play the next instant. If nothing is left to happen, record who waits for whom."""
        if self._idle:
            self._let_go()
        if not self._agenda:
            places = {
                name: Waiting(round=node.rounds.round, unheard=node.rounds.unheard)
                for name, node in self._alive.items()
            }
            self._collator.give_up(places)
            return
        self._stirred, self._known = [], None
        for happen, subject in self._agenda.advance():
            happen(subject)
        for node in self._stirred:
            if node.inbox:
                self._read(node)
            if node.waiting:
                self._resume(node, node.waiting)

    def _let_go(self) -> None:
        until = self._collator.until
        if self._mode.has_barrier:
            if len(self._idle) < len(self._alive):
                return
            self._idle, until = list(self._alive.values()), self._until + 1
        if until > self._until:
            idle, self._idle, self._until = self._idle, [], until
            for node in idle:
                self._book(node)

    def _book(self, node: _Node) -> None:
        """Put the opening of its round on the agenda, if it may play that far."""
        round, now = node.rounds.round, self._agenda.time
        if round > self._until:
            self._idle.append(node)
        elif self._mode.lockstep:
            self._agenda.add(max(now, self._mode.opens_at(round) or 0), (self._open, node))
        else:
            self._agenda.add(now + TURN_S, (self._open, node))

    def _open(self, node: _Node) -> None:
        """Step 1: send."""
        name, rounds, stirred = node.name, node.rounds, self._stirred
        told = self._lies(node.faulty) if node.faulty else None
        if node.faulty and told is None:
            self._crash(node)
            return
        stirred.append(node)
        node.waiting = (node.gate or self._mode).wait(rounds, self._agenda.now)
        message, bad_links = (name, rounds.round, rounds.state), node.bad_links
        present = node.schedule and node.schedule.at(rounds.round)
        for j, receiver in node.receivers.items():
            if present is not None and j not in present:
                continue
            if told is not None:
                if j not in told:
                    continue
                message = name, rounds.round, told[j]
            if j in bad_links:
                self._carry(bad_links[j], message)
            else:
                if not receiver.inbox:
                    stirred.append(receiver)
                receiver.inbox.append(message)

    def _lies(self, faulty: Faulty) -> Mapping[str, State] | None:
        self._known = self._known or dict(self._collator.newest)
        return ask(faulty, self._known)

    def _crash(self, node: _Node) -> None:
        del self._alive[node.name]
        for link in node.bad_links.values():
            link.under_way.clear()
        for receiver in node.receivers.values():
            receiver.rounds.set_present(node.name, False)
            self._stirred.append(receiver)
        for sender in node.rounds.in_neighbors:
            if sender in self._alive:
                del self._alive[sender].receivers[node.name]

    def _carry(self, link: _BadLink, message: Message) -> None:
        queue, now, (sender, round, value) = link.under_way, self._agenda.time, message
        was_empty = not queue
        for delay_s, t, v in link.outlet.send(link.receiver.name, round, value):
            queue.append((max(now + delay_s, queue[-1][0] if queue else 0), (sender, t, v)))
        if was_empty:
            self._deliver(link)
        elif not self._mode.lockstep:  # A sender skips what its receiver no longer wants.
            oldest = link.receiver.rounds.round - self._mode.max_delay
            while len(queue) > 1 and queue[0][1][1] < oldest:
                queue.popleft()

    def _deliver(self, link: _BadLink) -> None:
        queue = link.under_way
        while queue and queue[0][0] <= self._agenda.time:
            link.receiver.inbox.append(queue.popleft()[1])
            self._stirred.append(link.receiver)
        if queue:
            self._agenda.add(queue[0][0], (self._deliver, link))

    def _ring(self, node: _Node) -> None:
        node.alarms.pop()
        self._stirred.append(node)

    def _read(self, node: _Node) -> None:
        """Step 2: receive."""
        inbox, node.inbox = node.inbox, []
        if (draw := self._draw) and len(inbox) > 1:
            liars = self._liars
            inbox.sort(key=lambda m: m[1] + (draw() + (m[0] not in liars)) / 2)
        rounds, gate = node.rounds, node.gate
        last = rounds.round + rounds.max_ahead
        for message in inbox:
            if message[1] > last:
                node.too_early.setdefault(message[1], []).append(message)
            elif not (gate and gate.holds(*message, partial(rounds.receive, *message))):
                try:
                    rounds.receive(*message)
                except Rejected as rejection:
                    self._count(node, rejection)

    def _count(self, node: _Node, rejection: Rejected) -> None:
        if not node.faulty:
            so_far = Counter[str](self._recorder.rejected.get(node.name, {}))
            self._recorder.rejected[node.name] = so_far + Counter([rejection.reason.value])

    def _resume(self, node: _Node, waiting: Iterator[float]) -> None:
        deadline = next(waiting, None)
        if deadline is None:
            self._close(node)
        elif deadline < node.alarms[-1]:
            node.alarms.append(deadline)
            self._agenda.add(deadline, (self._ring, node))

    def _close(self, node: _Node) -> None:
        """Step 3: update."""
        rounds, node.waiting = node.rounds, None
        closed = rounds.close()
        if node.faulty:
            node.faulty.heard = closed.heard
        else:
            self._collator.take(node.name, closed)
        if node.too_early:
            node.inbox = node.too_early.pop(rounds.round + rounds.max_ahead, [])
            self._read(node)
        self._book(node)

"""The event simulator, which plays an experiment in virtual time, in any timing mode.

Each node is a `Participant`, the same code that runs the algorithm on sockets. A participant does
no I/O. It plays a round as a *program*: a generator that yields *effects*, such as `Send` (send
these values) and `Listen` (wait for values until a deadline). This file performs those effects. A
*liar* is a faulty node.

A node *opens* a round by sending its value, and *closes* the round by computing its new state. The
*timing mode* says when it does each. A mode is in *lock step* if all nodes are always in the same
round. A mode has a *barrier* if no node may open a round until all nodes have closed the round
before.

Time jumps from one *instant* at which something happens to the next. Each instant has three phases.
First the nodes whose round opens send. Then values arrive. Then the nodes that have heard enough,
or whose deadline has come, close their rounds. Where the order of arrival matters, the liars'
values come first and the rest in a seeded order.

Connections are not simulated: an edge exists from the start, until one of its two nodes crashes.

An `Experiment` describes one run: its graph, inputs, update rule, liars, timing mode and network
faults.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from ....faults.network import LinkModel
from ....faults.transmitter import FaultyTransmitter
from ....node.algorithm.effects import Listen, Program, Send, Time
from ....node.algorithm.participant import Participant
from ....node.algorithm.rounds import RoundResult
from ....node.errors import Crashed, Reason
from ....node.randomness import stream
from ....node.state import State
from ...model.experiment import Experiment
from ...results.collator import Collator
from ...results.recorder import Recorder
from ...results.result import Waiting
from ...util.errors import ClusterError, faulty_node_failed
from .event_queue import EventQueue

PROCESSING_TIME_S = 1e-4
"""The time from closing a round to sending in the next, in modes that are not in lock step.
Without it, nodes on quick links would play any number of rounds before a delayed value came."""

Message = tuple[str, int, State]
"""A sender, a round and a value."""


class _SimulatedNode:
    """One node's participant, with the queues that take the place of its sockets."""

    def __init__(self, participant: Participant) -> None:
        self.participant = participant
        self.name = participant.name
        self.rounds = participant.rounds
        transmitter = participant.transmitter
        self.liar = transmitter if isinstance(transmitter, FaultyTransmitter) else None
        """The code that chooses the node's lies, or None if the node is honest."""
        self.program: Program[RoundResult] | None = None
        """The program of the round that the node is playing, or None between rounds."""
        self.inbox: list[Message] = []
        """The values that have arrived in this instant, and that the participant has not seen."""
        self.too_early: dict[int, list[Message]] = {}
        """Values for rounds too far ahead, by round. On sockets, their senders would keep them."""
        self.receivers: dict[str, _SimulatedNode] = {}
        self.faulty_links: dict[str, _FaultyLink] = {}
        """The outgoing edges that delay or lose values, by receiver."""
        self.alarms_s = [math.inf]
        """The times at which the queue will wake this node, with the soonest last."""


@dataclass
class _FaultyLink:
    """An edge that delays or loses values, as its `model` decides.

    Only the arrival of the oldest value in `under_way` is scheduled in the event queue.
    """

    model: LinkModel
    receiver: _SimulatedNode
    under_way: deque[tuple[float, Message]] = field(default_factory=deque[tuple[float, Message]])
    """The time of arrival and the message, in the order of sending."""


class EventSimulator:
    """Plays the run that an experiment describes. `simulate.py` calls `step` until it is over.

    The *recorder* stores the results, and decides when the run is over. Nodes close rounds at
    different times. The `Collator` keeps their results until all honest nodes have closed a round,
    and then gives that round to the recorder. The collator also limits how far a node may get
    ahead.
    """

    def __init__(self, experiment: Experiment, recorder: Recorder) -> None:
        self._mode = experiment.mode
        self._recorder = recorder
        self._collator = Collator(recorder, experiment.max_rounds)
        self._queue = EventQueue[tuple[Callable[[Any], None], object]]()
        """Each event is a method and its argument."""
        self._time = Time()
        self._draw_arrival = None
        """Draws a random fraction to order arrivals. It is None if their order cannot matter."""
        if experiment.is_asynchronous:
            self._draw_arrival = stream(experiment.seed, "arrival").random
        self._half_of_round = {
            name: 0 if name in experiment.faulty else 1 for name in experiment.graph.nodes
        }
        """0 for a liar and 1 for an honest node. It orders the values that arrive together."""
        self._newest_round = 0
        """The latest round for which any node has sent."""
        self._alive = {
            name: _SimulatedNode(Participant(experiment.node_spec(name), self._time))
            for name in experiment.graph.nodes
        }
        for node in self._alive.values():
            self._connect(node, experiment)
        self._last_allowed_round = 0
        self._idle = list(self._alive.values())
        """The nodes that have closed a round, and may not open the next one yet."""
        self._woken: list[_SimulatedNode] = []
        """The nodes to which something has happened in this instant."""
        self._honest_states: Mapping[str, State] | None = None
        """The honest states that liars see in this instant. It is None until a liar sends."""

    def step(self) -> None:
        """Play the next instant. If nothing is left to happen, record who waits for whom."""
        if self._idle:
            self._release_idle_nodes()
        if not self._queue:
            waiting = {
                name: Waiting(round=node.rounds.round, unheard=node.rounds.unheard)
                for name, node in self._alive.items()
            }
            self._collator.give_up(waiting)
            return
        self._woken, self._honest_states = [], None
        events = self._queue.advance()
        self._time.monotonic_s = self._time.unix_s = self._queue.now_s
        for method, argument in events:
            method(argument)
        for node in self._woken:
            if node.inbox:
                self._deliver_inbox(node)
            if node.program:
                self._resume(node, node.program)

    def _connect(self, node: _SimulatedNode, experiment: Experiment) -> None:
        node.receivers = {name: self._alive[name] for name in node.participant.spec.out_neighbors}
        if not node.liar:
            node.participant.on_rejection = partial(self._count_rejection, node.name)
        if network := experiment.network:
            model = LinkModel(node.name, network, self._mode)
            for name, receiver in node.receivers.items():
                if not network.is_perfect(node.name, name):
                    node.faulty_links[name] = _FaultyLink(model, receiver)

    def _release_idle_nodes(self) -> None:
        """Let idle nodes open their next round, once the slowest node has caught up."""
        last_allowed_round = self._collator.last_allowed_round
        if self._mode.has_barrier:
            if len(self._idle) < len(self._alive):
                return
            self._idle = list(self._alive.values())  # So that they open in the order of the graph.
            last_allowed_round = self._last_allowed_round + 1
        if last_allowed_round > self._last_allowed_round:
            self._last_allowed_round = last_allowed_round
            released, self._idle = self._idle, []
            for node in released:
                self._schedule_next_round(node)

    def _schedule_next_round(self, node: _SimulatedNode) -> None:
        round, opens_at_s = node.rounds.round, self._queue.now_s
        if round > self._last_allowed_round:
            self._idle.append(node)
            return
        if self._mode.has_slots:  # Each round has a fixed slot of time.
            opens_at_s = max(opens_at_s, self._mode.slot_opens_at(round))
        elif not self._mode.lockstep:
            opens_at_s += PROCESSING_TIME_S
        self._queue.add(opens_at_s, (self._open_round, node))

    def _open_round(self, node: _SimulatedNode) -> None:
        """Start the node's next round, whose first effect is to send."""
        if node.liar:
            self._honest_states = self._honest_states or dict(self._collator.newest_states)
            node.liar.honest_states = self._honest_states
        program = node.participant.play_round()
        try:
            send = cast("Send", next(program))
        except Crashed:
            self._crash(node)
            return
        except ClusterError as error:
            raise faulty_node_failed(node.name, node.rounds.round, error) from None
        node.program = program
        self._woken.append(node)
        self._send(node, send.round, send.values)

    def _send(self, node: _SimulatedNode, round: int, values: Mapping[str, State]) -> None:
        if round > self._newest_round:
            self._newest_round = round
        sender, faulty_links, woken = node.name, node.faulty_links, self._woken
        for name, receiver in node.receivers.items():
            value = values.get(name)
            if value is None:
                continue
            if name in faulty_links:
                self._send_on_faulty_link(faulty_links[name], (sender, round, value))
            else:
                if not receiver.inbox:
                    woken.append(receiver)
                receiver.inbox.append((sender, round, value))

    def _send_on_faulty_link(self, link: _FaultyLink, message: Message) -> None:
        sender, round, value = message
        under_way, was_empty = link.under_way, not link.under_way
        # Values that a partition has held back leave now too, each with its own round.
        for delay_s, sent_in, sent in link.model.send(link.receiver.name, round, value):
            arrives_at_s = self._queue.now_s + delay_s
            if under_way:  # No value overtakes another.
                arrives_at_s = max(arrives_at_s, under_way[-1][0])
            under_way.append((arrives_at_s, (sender, sent_in, sent)))
        if was_empty:
            self._arrive(link)
        elif not self._mode.lockstep:
            # Drop values that are more than `max_delay` rounds behind the receiver. It cannot use
            # them, and on sockets their sender would skip them.
            oldest_wanted = link.receiver.rounds.round - self._mode.max_delay
            while len(under_way) > 1:
                _, (_, first_round, _) = under_way[0]
                if first_round >= oldest_wanted:
                    break
                under_way.popleft()

    def _arrive(self, link: _FaultyLink) -> None:
        """Move the values that are due into the receiver's inbox, and schedule the next one."""
        under_way = link.under_way
        while under_way and under_way[0][0] <= self._queue.now_s:
            link.receiver.inbox.append(under_way.popleft()[1])
            self._woken.append(link.receiver)
        if under_way:
            self._queue.add(under_way[0][0], (self._arrive, link))

    def _deliver_inbox(self, node: _SimulatedNode) -> None:
        inbox, node.inbox = node.inbox, []
        if self._draw_arrival and len(inbox) > 1:
            # The sort key is the round plus a random fraction. The fraction is below 0.5 for a
            # liar's value, and from 0.5 to 1 for an honest value, so the liars' values come first.
            draw, half = self._draw_arrival, self._half_of_round
            inbox.sort(key=lambda message: message[1] + (draw() + half[message[0]]) / 2)
        last_round_held = node.rounds.round + node.rounds.max_ahead
        if self._newest_round > last_round_held:
            for message in inbox:
                if message[1] > last_round_held:
                    node.too_early.setdefault(message[1], []).append(message)
            inbox = [message for message in inbox if message[1] <= last_round_held]
        node.participant.receive_all(inbox)

    def _resume(self, node: _SimulatedNode, program: Program[RoundResult]) -> None:
        """Run the node's round until it waits or closes. Its other effects need no work here."""
        try:
            effect = next(program)
            while not isinstance(effect, Listen):
                effect = next(program)
        except StopIteration as end:
            self._round_closed(node, end.value)
            return
        if effect.until_s < node.alarms_s[-1]:
            node.alarms_s.append(effect.until_s)
            self._queue.add(effect.until_s, (self._ring_alarm, node))

    def _ring_alarm(self, node: _SimulatedNode) -> None:
        node.alarms_s.pop()
        self._woken.append(node)

    def _round_closed(self, node: _SimulatedNode, result: RoundResult) -> None:
        node.program = None
        if not node.liar:
            self._collator.take(node.name, result)
        if node.too_early:
            node.inbox = node.too_early.pop(node.rounds.round + node.rounds.max_ahead, [])
            self._deliver_inbox(node)
        self._schedule_next_round(node)

    def _crash(self, node: _SimulatedNode) -> None:
        del self._alive[node.name]
        for link in node.faulty_links.values():
            link.under_way.clear()
        for receiver in node.receivers.values():
            receiver.rounds.set_reachable(node.name, False)
            self._woken.append(receiver)
        for sender in node.rounds.in_neighbors:
            if sender in self._alive:
                del self._alive[sender].receivers[node.name]

    def _count_rejection(self, receiver: str, sender: str, reason: Reason) -> None:
        so_far = Counter[str](self._recorder.rejected.get(receiver, {}))
        so_far[reason.value] += 1
        self._recorder.rejected[receiver] = so_far

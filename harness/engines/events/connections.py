"""Simulated connections between *deployed* nodes, which run with no central process.

This file takes the place of `node/runtime/transport.py` when tests run such nodes in virtual time.
`deployment.py` makes one `SimulatedNetwork`, and a `SimulatedTransport` for each node's process.

The connections behave as real ones do, as far as a node can tell. A sender dials until it is
connected. A receiver refuses a sender whose key it does not know, or that is in another *run*
(another execution of the algorithm, with its own `run_id`). The receiver sends *wants*: each is the
first and the last round whose values it asks for. The sender keeps its values in a *backlog*, and
sends those that are wanted, in order. Values wait at their receiver until it reads them, and are
lost if it hangs up first.

Bytes and signatures are not simulated. Cutting a link breaks its connection at once, whereas TCP
needs a moment to notice.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ....node.errors import KeyRefused, WrongRun
from ....node.lifecycle import JoinRun
from ....node.protocol.links import FIRST_BACKOFF_S, DialPolicy
from ....node.state import State
from .event_queue import EventQueue

HANDSHAKE_CROSSINGS = 4
"""How many one-way trips a handshake takes before the receiver admits a connection."""

Action = Callable[[], None]


class SignedValue(NamedTuple):
    """A value that a node has put on a connection. On sockets, it would have signed it."""

    run_id: bytes
    sender: str
    round: int
    value: State


class SimulatedNetwork:
    """The links between all the simulated machines, and the event queue that they share.

    A test injects faults with `cut`, `heal` and `wrong_keys`. The simulated processes schedule
    their actions with `after`, and check `is_cut` when they connect.
    """

    def __init__(self, delay_s: float) -> None:
        self.queue = EventQueue[Action]()
        self.delay_s = delay_s
        """The time that anything takes to cross a link."""
        self.listening: dict[str, SimulatedTransport] = {}
        """The transport of each node that accepts connections at present, by the node's name."""
        self.wrong_keys: set[str] = set()
        """The nodes whose key is not the one that their neighbours know."""
        self.on_signed: Callable[[SignedValue], None] = lambda _: None
        """A test can set this, to see every value that any node sends."""
        self._cut_edges: set[tuple[str, str]] = set()

    def after(self, delay_s: float, action: Action) -> None:
        self.queue.add(self.queue.now_s + delay_s, action)

    def cut(self, sender: str, receiver: str) -> None:
        """Break the connection on this edge, and let no new one through until `heal`."""
        self._cut_edges.add((sender, receiver))
        if transport := self.listening.get(receiver):
            transport.hang_up_on(sender)

    def heal(self, sender: str, receiver: str) -> None:
        self._cut_edges.discard((sender, receiver))

    def is_cut(self, sender: str, receiver: str) -> bool:
        return (sender, receiver) in self._cut_edges


@dataclass(eq=False)
class _Connection:
    """One connection on an edge, from its handshake until either end closes it."""

    edge: "_OutgoingEdge"
    receiver: "SimulatedTransport"
    unread: list[tuple[int, State]] = field(default_factory=list[tuple[int, State]])
    """The rounds and values that have arrived, and that the receiver has not read yet."""
    sender_has_closed: bool = False


class SimulatedTransport:
    """The connections of one process in one run. It listens and dials as soon as it is made.

    The process (in `deployment.py`) calls `send`, `has_unread`, `read`, `send_wants`, `hang_up` and
    `redial_soon` when its node asks for them. It calls `freeze` and `thaw` for a test, and `close`
    when it leaves the run. A sender's `_OutgoingEdge` calls `admit` to connect, and `arrive` with
    each value. Delays go through `after` and `after_crossing`.

    `participant` runs the node's algorithm, and is given the values that arrive. `links` is where
    the node looks up the status of its connections.
    """

    def __init__(
        self, network: SimulatedNetwork, join: JoinRun, policy: DialPolicy, on_arrival: Action
    ) -> None:
        """`join` has the run's id, the participant and the links. `policy` sets the dialling rate.

        `on_arrival` is called whenever there is something new to `read`.
        """
        self.network = network
        self.run_id = join.run_id
        self.participant = join.participant
        self.links = join.links
        self.name = join.participant.name
        self.is_closed = False
        self._on_arrival = on_arrival
        self._deferred: list[Action] | None = None
        """While the process is frozen: what it will do when it runs again."""
        self._incoming: dict[str, _Connection] = {}
        self._outgoing = {name: _OutgoingEdge(self, name, policy) for name in join.links.outgoing}
        network.listening[self.name] = self

    def send(self, round: int, values: Mapping[str, State]) -> None:
        for receiver, value in values.items():
            self._outgoing[receiver].post(round, value)

    @property
    def has_unread(self) -> bool:
        return any(each.unread or each.sender_has_closed for each in self._incoming.values())

    def read(self) -> None:
        """Deliver to the participant all that has arrived."""
        for sender, connection in list(self._incoming.items()):
            unread, connection.unread = connection.unread, []
            for round, value in unread:
                self.participant.receive(sender, round, value)
            if connection.sender_has_closed:
                self.hang_up_on(sender)

    def send_wants(self) -> None:
        """Tell each connected sender which rounds this node wants now."""
        for connection in self._incoming.values():
            take_want = partial(connection.edge.take_want, connection, *self._want_for(connection))
            connection.edge.owner.after_crossing(take_want)

    def hang_up(self) -> None:
        """Close all the incoming connections. Their senders will dial again."""
        for sender in list(self._incoming):
            self.hang_up_on(sender)

    def hang_up_on(self, sender: str) -> None:
        if connection := self._incoming.pop(sender, None):
            self.links.incoming.remove(sender)
            self.participant.rounds.set_reachable(sender, False)
            connection.edge.owner.after_crossing(partial(connection.edge.lose, connection))

    def redial_soon(self, receiver: str) -> None:
        self._outgoing[receiver].redial_soon()

    def close(self) -> None:
        """Close every connection, as the system does when a process ends."""
        self.is_closed = True
        del self.network.listening[self.name]
        self.hang_up()
        for edge in self._outgoing.values():
            edge.close()

    def freeze(self) -> None:
        """Postpone all the actions of this process until `thaw`, as SIGSTOP would."""
        self._deferred = []

    def thaw(self) -> None:
        deferred, self._deferred = self._deferred or [], None
        for action in deferred:
            action()

    def after(self, delay_s: float, action: Action) -> None:
        """Let this process do something later, unless it has ended by then."""

        def act_if_running() -> None:
            if self._deferred is not None:
                self._deferred.append(act_if_running)
            elif not self.is_closed:
                action()

        self.network.after(delay_s, act_if_running)

    def after_crossing(self, action: Action) -> None:
        """Let this process do `action` after the time that a message needs to cross a link."""
        self.after(self.network.delay_s, action)

    def admit(self, edge: "_OutgoingEdge") -> tuple[_Connection, int, int]:
        """Finish a handshake as the receiver, or raise an error to refuse it.

        Return the connection, and the first and the last round that this node wants on it.
        """
        sender = edge.owner.name
        if self._deferred is not None:  # This process is frozen.
            raise TimeoutError("no answer in time")
        if edge.owner.run_id != self.run_id:
            self.links.abandoned_handshakes += 1
            raise WrongRun(self.run_id)
        if sender in self.network.wrong_keys or sender not in self.participant.spec.in_neighbors:
            raise KeyRefused
        self.hang_up_on(sender)
        connection = self._incoming[sender] = _Connection(edge, self)
        self.links.incoming.add(sender)
        self.participant.rounds.set_reachable(sender, True)
        if sender in self._outgoing:
            self.redial_soon(sender)
        return connection, *self._want_for(connection)

    def arrive(self, connection: _Connection, value: tuple[int, State] | None) -> None:
        """Receive a round and its value. None means that the sender has closed."""
        if value is None:
            connection.sender_has_closed = True
        else:
            connection.unread.append(value)
        if connection is self._incoming.get(connection.edge.owner.name):
            self._on_arrival()

    def _want_for(self, connection: _Connection) -> tuple[int, int]:
        sender = connection.edge.owner.name
        return self.links.want_for(sender, *self.participant.rounds.wanted(sender))


class _OutgoingEdge:
    """The sender's end of one edge. It dials, sends, and dials again if the connection is lost.

    The sender's transport, its `owner`, calls `post` with each value, and passes on `redial_soon`
    and `close`. The receiver's transport schedules the calls of `take_want` and `lose`.
    """

    def __init__(self, owner: SimulatedTransport, receiver: str, policy: DialPolicy) -> None:
        self.owner = owner
        self._network = owner.network
        self._receiver = receiver
        self._policy = policy
        self._status = owner.links.outgoing[receiver]
        self._backlog = owner.participant.new_backlog()
        self._connection: _Connection | None = None
        self._backoff_s = FIRST_BACKOFF_S
        self._pause: object | None = None
        """A token that identifies the current pause between two attempts, if there is a pause."""
        self._dial()

    def post(self, round: int, value: State) -> None:
        self._backlog.add(round, value)
        self._send_due()

    def take_want(
        self, connection: _Connection, first: int, last: int, new_connection: bool = False
    ) -> None:
        """Learn that the receiver wants the rounds from `first` to `last`, and send them."""
        if connection is self._connection:
            self._status.want_received(first, last)
            self._backlog.want(first, last, new_connection=new_connection)
            self._send_due()

    def lose(self, connection: _Connection) -> None:
        """Learn that the receiver has hung up."""
        if connection is self._connection:
            self._connection = None
            self._status.disconnected()
            self._pause_and_dial()

    def redial_soon(self) -> None:
        """Shorten the current pause between two attempts to connect, if there is one."""
        if self._pause:
            self.owner.after(FIRST_BACKOFF_S, partial(self._end_pause, self._pause))

    def close(self) -> None:
        if self._connection:
            self._transmit(self._connection, value=None)

    def _dial(self) -> None:
        self.owner.after(HANDSHAKE_CROSSINGS * self._network.delay_s, self._finish_handshake)

    def _finish_handshake(self) -> None:
        network = self._network
        receiver = network.listening.get(self._receiver)
        try:
            if receiver is None or network.is_cut(self.owner.name, self._receiver):
                raise ConnectionRefusedError
            connection, first, last = receiver.admit(self)
        except (OSError, WrongRun) as error:
            self._status.dial_failed(error.with_traceback(None))
            self._pause_and_dial()
            return
        self._connection, self._backoff_s = connection, FIRST_BACKOFF_S
        self._status.dial_succeeded()
        self.take_want(connection, first, last, new_connection=True)

    def _pause_and_dial(self) -> None:
        self._pause = object()
        self.owner.after(self._backoff_s, partial(self._end_pause, self._pause))
        self._backoff_s = self._policy.next_backoff_s(self._backoff_s)

    def _end_pause(self, pause: object) -> None:
        if pause is self._pause:  # Otherwise `redial_soon` has ended it already.
            self._pause = None
            self._dial()

    def _send_due(self) -> None:
        if connection := self._connection:
            for round, value in self._backlog.take_due():
                self._network.on_signed(
                    SignedValue(self.owner.run_id, self.owner.name, round, value)
                )
                self._transmit(connection, (round, value))

    def _transmit(self, connection: _Connection, value: tuple[int, State] | None) -> None:
        connection.receiver.after_crossing(partial(connection.receiver.arrive, connection, value))

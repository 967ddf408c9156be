"""A node on the network: the thin layer that feeds `Rounds` from sockets and drains it."""

import socket
import time
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import trio
from nacl.signing import VerifyKey

from ..algorithm.modes.mode import Mode, Now
from ..algorithm.rounds import LAST_ROUND, RoundResult, Rounds
from ..algorithm.state import State
from ..protocol.backlog import Backlog, WholeBacklog
from ..protocol.handshake import want
from ..protocol.wire import Identity, Unseal, open_value
from ..rejection import Reason, Rejected
from . import sockets
from .acceptor import Doorway
from .inbound import InLinks
from .log import Journal
from .outbound import Dialling, OutLink

LONGEST_NAP_S = 1.0
"""The time of day may be set while a node waits for it."""
MISHAPS = (Reason.PAST_ROUND, Reason.FUTURE_ROUND, Reason.DUPLICATE)
"""An honest sender can cause these, by being late or by starting again."""


class Gate(Protocol):
    """Decides when the values that have arrived reach the rounds."""

    def holds(self, sender: str, round: int, value: object, let_in: Callable[[], object]) -> bool:
        """If so, it calls `let_in` later."""
        ...

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Takes the place of `Mode.wait`."""
        ...


@dataclass(frozen=True)
class Fittings:
    """What the owner of a node may choose."""

    address: sockets.Address = sockets.LOOPBACK
    start_time: Callable[[], float] = float
    """The Unix time from which the mode's slots are counted."""
    carry: Callable[[OutLink, int, State], None] = OutLink.post
    """Takes a round and a value to their edge."""
    gate: Gate | None = None
    tap: Callable[[str, bytes], None] | None = None
    """Called with the sender and the payload of each value that really is its sender's."""
    dialling: Dialling = Dialling()  # noqa: RUF009 (it is frozen)


@dataclass
class Node:
    """Made by `open_node`, which owns its sockets and tasks."""

    me: Identity
    rounds: Rounds
    mode: Mode
    journal: Journal
    fittings: Fittings
    nursery: trio.Nursery
    _listeners: list[socket.socket]

    def __post_init__(self) -> None:
        self.out_links: dict[str, OutLink] = {}
        self.in_links = InLinks(
            self.journal, self._receive, self.rounds.set_present, self._want, self.rounds.dimensions
        )
        self.address: sockets.Address = self._listeners[0].getsockname()[:2]
        self._now = self._since_start if self.mode.has_slots else trio.current_time
        self.offenders: set[str] = set()
        """In-neighbours that have sent what no honest node sends."""
        self.untold: set[str] | None = None
        """Once this node has finished: the in-neighbours that have not been told so."""
        self._plan = 0

    async def play(self) -> RoundResult:
        """One iteration of Algorithm 1."""
        self.transmit()
        await self.receive()
        return self.update()

    def transmit(self) -> None:
        """Step 1: send the current state on all outgoing edges."""
        carry, round, state = self.fittings.carry, self.rounds.round, self.rounds.state
        for link in self.out_links.values():
            carry(link, round, state)

    async def receive(self) -> None:
        """Step 2: read the in-neighbours' values, for as long as the mode says."""
        await self.catch_up(try_all=self.mode.lockstep)
        for deadline in (self.fittings.gate or self.mode).wait(self.rounds, self._now):
            await self.listen(self._nap_s(deadline))
        if not self.rounds.complete:  # A busy process must not make a value late.
            await self.catch_up()

    def update(self) -> RoundResult:
        """Step 3: trim and average."""
        rounds = self.rounds
        closed = rounds.close()
        self.in_links.renew_allowances()
        if not self.mode.lockstep and rounds.round % (rounds.max_ahead // 2) == 0:
            self.in_links.send_wants()
        return closed

    def post(self, receiver: str, round: int, value: State) -> None:
        self.fittings.carry(self.out_links[receiver], round, value)

    async def listen(self, at_most_s: float) -> None:
        """Wait for something to arrive, and read it."""
        with trio.move_on_after(at_most_s):
            await self.in_links.wait_readable()
        self.in_links.read()

    def slot(self, in_s: float = 0) -> int:
        """The round whose slot is open now, or in so many seconds. The mode must have slots."""
        return self.mode.slot_at(self._now() + in_s)

    def plan(self, slot: int) -> None:
        """Tell the in-neighbours that this node does not mean to begin before that slot."""
        if slot != self._plan:
            self._plan = slot
            self.in_links.send_wants()

    async def catch_up(self, try_all: bool = False) -> None:
        """Let the other tasks of this process send, and then read."""
        await trio.lowlevel.checkpoint()
        self.in_links.read(try_all)

    async def wait_for_slot(self) -> None:
        """Until the current round opens, if it has a time."""
        opens_at = self.mode.opens_at(self.rounds.round)
        while opens_at is not None and self._now() < opens_at:
            await trio.sleep(self._nap_s(opens_at))

    def admit(self, in_keys: Mapping[str, bytes]) -> None:
        """Start to accept and read connections from the holders of these public keys."""
        keys = {name: VerifyKey(in_keys[name]) for name in self.rounds.in_neighbors}
        doorway = Doorway(self.me, keys, self.journal, self._admit)
        for listener in self._listeners:
            self.nursery.start_soon(doorway.serve, listener)

    def connect(self, receiver: str, address: sockets.Address) -> OutLink:
        """Start to keep the edge to `receiver` connected."""
        backlog = Backlog() if self.mode.lockstep else WholeBacklog(self.rounds.dimensions)
        link = OutLink(self.me, receiver, address, backlog, self.fittings.dialling)
        self.out_links[receiver] = link
        self.nursery.start_soon(link.keep_connected, self.journal, self.nursery)
        return link

    def finish(self) -> None:
        """Tell each in-neighbour, now or when it connects, that nothing more is wanted."""
        self.untold = set(self.rounds.in_neighbors)
        self.in_links.send_wants()

    def _admit(self, sender: str, sock: socket.socket, unseal: Unseal) -> None:
        self.in_links.admit(sender, sock, unseal)
        if sender in self.out_links:  # So it is up, and the edge back need not wait.
            self.out_links[sender].hurry()

    def _since_start(self) -> float:
        return time.time() - self.fittings.start_time()

    def _nap_s(self, until: float) -> float:
        return min(max(0, until - self._now()), LONGEST_NAP_S)

    def _want(self, sender: str) -> bytes:
        if self.untold is not None:
            self.untold.discard(sender)
            return want(self.me.run_id, LAST_ROUND, LAST_ROUND)
        first, last = self.rounds.wanted(sender)
        return want(self.me.run_id, first, last + self._plan)

    def _receive(self, sender: str, payload: bytes, unseal: Unseal) -> bool:
        try:
            round, value = open_value(unseal(payload), self.me.run_id, sender, self.me.version)
        except Rejected as rejection:
            return self._refuse(sender, rejection)
        if gate := self.fittings.gate:
            let_in = partial(self._let_in, sender, round, value, payload)
            return gate.holds(sender, round, value, let_in) or let_in()
        return self._let_in(sender, round, value, payload)

    def _let_in(self, sender: str, round: int, value: object, payload: bytes) -> bool:
        if self.fittings.tap:
            self.fittings.tap(sender, payload)
        try:
            self.rounds.receive(sender, round, value)
        except Rejected as rejection:
            return self._refuse(sender, rejection)
        return True

    def _refuse(self, sender: str, rejection: Rejected) -> bool:
        self.journal.reject(rejection.reason, f"a frame from {sender!r}")
        if rejection.reason not in MISHAPS:
            self.offenders.add(sender)
        return False


@asynccontextmanager
async def open_node(
    me: Identity, rounds: Rounds, mode: Mode, journal: Journal, fittings: Fittings
) -> AsyncGenerator[Node]:
    """Start to listen. Leaving the block ends the node's tasks and closes its sockets."""
    with ExitStack() as after_the_tasks:
        listeners = list(map(after_the_tasks.enter_context, await sockets.listen(fittings.address)))
        async with trio.open_nursery() as nursery:
            node = Node(me, rounds, mode, journal, fittings, nursery, listeners)
            after_the_tasks.callback(node.in_links.close)
            yield node
            nursery.cancel_scope.cancel()

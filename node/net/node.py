"""A node on the network: the thin layer that feeds `Rounds` from sockets and drains it."""

import math
import time
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import NamedTuple

import trio
from nacl.signing import VerifyKey

from ..algorithm.free_running import BoundedRounds, FreeRunning
from ..algorithm.rounds import LAST_ROUND, Closed, Rounds
from ..algorithm.timing import Timing
from ..protocol.backlog import Backlog, WholeBacklog
from ..protocol.handshake import want
from ..protocol.journal import Journal
from ..protocol.wire import Identity, open_value
from ..rejection import Reason, Rejected
from . import sockets
from .doorway import Doorway
from .inlinks import InLinks
from .outlink import OutLink


class Message(NamedTuple):
    """A value frame that really is its sender's."""

    sender: str
    round: int
    value: object
    payload: bytes
    rejected: Reason | None


class Node:
    """Made by `open_node`, which owns its sockets and tasks."""

    def __init__(
        self,
        me: Identity,
        rounds: Rounds,
        timing: Timing,
        journal: Journal,
        nursery: trio.Nursery,
        address: sockets.Address,
    ) -> None:
        self.me = me
        self.rounds = rounds
        self.timing = timing
        self.journal = journal
        self.nursery = nursery
        self.start_time = 0.0
        """In `clock` mode, the Unix time at which round 1 opens."""
        self.post: Callable[[str, int, float], None] = self._post
        """Takes a receiver, a round and a value to their edge. The owner may wrap it."""
        self.tap: Callable[[Message], None] | None = None
        """Called with each message, if the owner wants them."""
        self.out_links: dict[str, OutLink] = {}
        self._listener = sockets.listen(address)
        self.in_links = InLinks(journal, self._receive, rounds.set_present, self._want)
        self.address: sockets.Address = self._listener.getsockname()[:2]
        self._complete = trio.Event()
        self._finished = False

    async def play(self) -> Closed:
        """One iteration of Algorithm 1."""
        await self.wait_for_slot()
        self.transmit()
        await self.receive()
        return self.update()

    def transmit(self) -> None:
        """Step 1: send the current state on all outgoing edges."""
        for receiver in self.out_links:
            self.post(receiver, self.rounds.round, self.rounds.state)

    async def receive(self) -> None:
        """Step 2: wait for the in-neighbours' values, as long as the timing mode says."""
        rounds, timeout_s = self.rounds, self.timing.round_timeout_s
        if self.timing.mode == "barrier":
            await self._read_until_complete(timeout_s)
        elif self.timing.mode == "clock":
            await self.wait_for_slot(1)
            await self._read_the_rest()
        elif isinstance(rounds, BoundedRounds):
            # Were a silent neighbour to cost this node a whole timeout in every round, the nodes
            # that wait for this one would time out on it in every round too.
            await self._wait_until_complete(timeout_s / 2)
            if not rounds.waits_only_for_the_silent:
                await self._wait_until_complete(timeout_s / 2)
        else:
            await self._wait_until_complete(math.inf)

    def update(self) -> Closed:
        """Step 3: trim and average."""
        rounds = self.rounds
        closed = rounds.close()
        if closed.missed and self.timing.mode != "async":
            self.journal.note(f"round {closed.round} closed without {list(closed.missed)}")
        self.in_links.renew_allowances()
        if isinstance(rounds, FreeRunning) and rounds.round % (rounds.max_ahead // 2) == 0:
            self.in_links.send_wants()
        return closed

    async def wait_for_slot(self, slots_later: float = 0) -> None:
        """In `clock` mode, wait until the current round opens, or that many slots after."""
        if self.timing.mode == "clock":
            slots = self.rounds.round - 1 + slots_later
            at = self.start_time + slots * self.timing.round_timeout_s
            while (wait_s := at - time.time()) > 0:  # The wall clock may be set meanwhile.
                await trio.sleep(min(wait_s, 1))

    def admit(self, in_keys: Mapping[str, bytes]) -> None:
        """Start to accept and read connections from the holders of these public keys."""
        keys = {name: VerifyKey(in_keys[name]) for name in self.rounds.in_neighbors}
        doorway = Doorway(self.me, keys, self.journal, self.in_links.admit)
        self.nursery.start_soon(doorway.serve, self._listener)
        if self.timing.mode != "barrier":
            self.nursery.start_soon(self._keep_reading)

    def connect(self, receiver: str, address: sockets.Address) -> OutLink:
        """Start to keep the edge to `receiver` connected."""
        backlog = WholeBacklog() if isinstance(self.rounds, FreeRunning) else Backlog()
        link = OutLink(self.me, receiver, address, backlog)
        self.out_links[receiver] = link
        self.nursery.start_soon(link.keep_connected, self.journal, self.nursery)
        return link

    async def finish(self, linger_s: float) -> list[str]:
        """Stay until every out-neighbour has finished too. Returns those that did not in time."""
        self._finished = True
        self.in_links.send_wants()
        with trio.move_on_after(linger_s):
            for link in self.out_links.values():
                await link.satisfied.wait()
        return [name for name, link in self.out_links.items() if not link.satisfied.is_set()]

    def close(self) -> None:
        self._listener.close()
        self.in_links.close()

    async def _read_until_complete(self, timeout_s: float) -> None:
        """Behind a barrier all send at once, so the values are often there without any waiting."""
        await trio.lowlevel.checkpoint()
        self.in_links.read(try_all=True)
        if self.rounds.complete:
            return
        with trio.move_on_after(timeout_s):
            while not self.rounds.complete:
                await self.in_links.wait_readable()
                self.in_links.read()
            return
        await self._read_the_rest()

    async def _wait_until_complete(self, timeout_s: float) -> None:
        if self.rounds.complete:
            return
        with trio.move_on_after(timeout_s):
            while not self.rounds.complete:
                self._complete = trio.Event()
                await self._complete.wait()
            return
        await self._read_the_rest()

    async def _read_the_rest(self) -> None:
        """A busy process must not make a value late: let its other tasks send, and then read."""
        await trio.lowlevel.checkpoint()
        self.in_links.read()

    async def _keep_reading(self) -> None:
        while True:
            await self.in_links.wait_readable()
            self.in_links.read()
            if self.rounds.complete:
                self._complete.set()

    def _post(self, receiver: str, round: int, value: float) -> None:
        self.out_links[receiver].post(round, value)

    def _want(self, sender: str) -> bytes:
        first, last = (LAST_ROUND, LAST_ROUND) if self._finished else self.rounds.wanted(sender)
        return want(self.me.run_id, first, last)

    def _receive(self, sender: str, payload: bytes, body: bytes | None) -> bool:
        opened = rejected = None
        try:
            if body is None:
                raise Rejected(Reason.BAD_SIGNATURE)
            opened = open_value(body, self.me.run_id, sender)
            self.rounds.receive(sender, *opened)
        except Rejected as rejection:
            rejected = rejection.reason
            self.journal.reject(rejected, f"a frame from {sender!r}")
        if self.tap and opened:
            self.tap(Message(sender, *opened, payload, rejected))
        return rejected is None


@asynccontextmanager
async def open_node(
    me: Identity,
    rounds: Rounds,
    timing: Timing,
    journal: Journal,
    address: sockets.Address = sockets.LOOPBACK,
) -> AsyncGenerator[Node]:
    """Listen at `address`. Leaving the block ends the node's tasks and closes its sockets."""
    node = None
    try:
        async with trio.open_nursery() as nursery:
            node = Node(me, rounds, timing, journal, nursery, address)
            yield node
            nursery.cancel_scope.cancel()
    finally:
        if node is not None:
            node.close()

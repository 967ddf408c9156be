"""A node on the network: the thin layer that feeds `Rounds` from sockets and drains it."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import asynccontextmanager

import trio
from nacl.signing import VerifyKey

from . import sockets
from .doorway import Doorway
from .framing import frame
from .inlinks import InLinks
from .journal import Journal
from .outlink import OutLink, dial
from .rejection import Rejected
from .rounds import Closed, Rounds
from .wire import Identity, open_value


class Node:
    """Made by `open_node`, which owns its sockets and tasks."""

    def __init__(
        self,
        me: Identity,
        rounds: Rounds,
        journal: Journal,
        nursery: trio.Nursery,
        address: sockets.Address,
    ) -> None:
        self.me = me
        self.rounds = rounds
        self.journal = journal
        self.out_links: dict[str, OutLink] = {}
        self._nursery = nursery
        self._in_keys: dict[str, VerifyKey] = {}
        self._complete = trio.Event()
        self._listener = sockets.listen(address)
        self._in_links = InLinks(journal, self._receive, rounds.set_present)
        self.address: sockets.Address = self._listener.getsockname()

    async def play(self, timeout_s: float) -> Closed:
        """One iteration of Algorithm 1."""
        self.transmit()
        await self.receive(timeout_s)
        return self.update()

    def transmit(self) -> None:
        """Step 1: send the current state on all outgoing edges."""
        data = frame(self.me.sign_value(self.rounds.round, self.rounds.state))
        for link in self.out_links.values():
            link.send(data)

    async def receive(self, timeout_s: float) -> None:
        """Step 2: wait until every in-neighbour is heard or gone, or for `timeout_s`."""
        with trio.move_on_after(timeout_s):
            while not self.rounds.complete:
                self._complete = trio.Event()
                await self._complete.wait()
            return
        # What reached the socket in time is in time, even if this process was too busy to read.
        self._in_links.read()

    def update(self) -> Closed:
        """Step 3: trim and average."""
        closed = self.rounds.close()
        if closed.missed:
            self.journal.note(f"round {closed.round} closed without {list(closed.missed)}")
        self._in_links.renew_allowances()
        return closed

    def admit(self, in_keys: Mapping[str, bytes]) -> None:
        """Start to accept and read connections from the holders of these public keys."""
        self._in_keys = {name: VerifyKey(in_keys[name]) for name in self.rounds.in_neighbors}
        doorway = Doorway(self.me, self._in_keys, self.journal, self._in_links.admit)
        self._nursery.start_soon(doorway.serve, self._listener)
        self._nursery.start_soon(self._keep_reading)

    async def connect(self, receiver: str, address: sockets.Address) -> None:
        """Open the edge to `receiver`, in place of any earlier one. Raises OSError or Rejected."""
        sock = await dial(self.me, receiver, address)
        if receiver in self.out_links:
            self.out_links[receiver].close()
        self.out_links[receiver] = OutLink(sock, self._nursery)

    def close(self) -> None:
        self._listener.close()
        self._in_links.close()
        for link in self.out_links.values():
            link.close()

    async def _keep_reading(self) -> None:
        while True:
            await self._in_links.wait_readable()
            self._in_links.read()
            if self.rounds.complete:
                self._complete.set()

    def _receive(self, sender: str, payload: bytes) -> None:
        try:
            round, value = open_value(payload, self.me.run_id, sender, self._in_keys[sender])
            self.rounds.receive(sender, round, value)
        except Rejected as rejection:
            self.journal.reject(rejection.reason, f"a frame from {sender!r}")


@asynccontextmanager
async def open_node(
    me: Identity, rounds: Rounds, journal: Journal, address: sockets.Address = sockets.LOOPBACK
) -> AsyncGenerator[Node]:
    """Listen at `address`. Leaving the block ends the node's tasks and closes its sockets."""
    node = None
    try:
        async with trio.open_nursery() as nursery:
            node = Node(me, rounds, journal, nursery, address)
            yield node
            nursery.cancel_scope.cancel()
    finally:
        if node is not None:
            node.close()

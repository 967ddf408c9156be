"""Reads the incoming edges of one node.

All of a node's sockets share one selector, and one task waits on it. Each in-neighbour has an
allowance of bytes for each round. One that uses it up is not read, or waited for, until the next
round: TCP holds back the rest, and a flood costs the node a bounded amount of work. Frames that
the rounds accept are free: they are few, and a delayed honest link may deliver many at once.
"""

import selectors
import socket
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import cast

import trio

from ..protocol.framing import MAX_PAYLOAD_BYTES, PREFIX_BYTES, Deframer, frame
from ..protocol.wire import BYTES_PER_COORDINATE, Unseal
from ..rejection import Reason, Rejected
from . import sockets
from .log import Journal

ALLOWANCE_PAYLOADS = 4


@dataclass(slots=True)
class _Link:
    sender: str
    sock: socket.socket
    unseal: Unseal
    deframer: Deframer


@dataclass
class InLinks:
    _journal: Journal
    _deliver: Callable[[str, bytes, Unseal], bool]
    """Takes a sender, a payload and how to check it, and says if it accepts."""
    _set_present: Callable[[str, bool], None]
    _want: Callable[[str], bytes]
    _dimensions: int

    def __post_init__(self) -> None:
        self._max_payload_bytes = MAX_PAYLOAD_BYTES + BYTES_PER_COORDINATE * self._dimensions
        self._allowance_bytes = ALLOWANCE_PAYLOADS * self._max_payload_bytes
        self._selector = selectors.DefaultSelector()
        self._links: dict[str, _Link] = {}
        self._spent: dict[str, int] = {}
        self._paused: set[str] = set()
        self._held: Collection[str] = ()

    def admit(self, sender: str, sock: socket.socket, unseal: Unseal) -> None:
        """Take over an authenticated socket. It replaces any earlier one from `sender`."""
        if sender in self._links:
            self._drop(self._links[sender])
        link = self._links[sender] = _Link(sender, sock, unseal, Deframer(self._max_payload_bytes))
        if sender not in self._paused:
            self._watch(link)
        self._send_want(link)

    @property
    def connected(self) -> Collection[str]:
        return self._links.keys()

    def send_wants(self) -> None:
        for link in list(self._links.values()):
            self._send_want(link)

    async def wait_readable(self) -> None:
        # epoll and kqueue selectors are themselves readable when one of their sockets is.
        await trio.lowlevel.wait_readable(cast("socket.socket", self._selector).fileno())

    def read(self, try_all: bool = False) -> None:
        """Deliver every payload that has arrived and is within its sender's allowance.

        `try_all` skips asking which sockets are ready, which pays when most are.
        """
        if try_all:
            links = [link for link in self._links.values() if link.sender not in self._paused]
        else:
            links = [cast("_Link", key.data) for key, _ in self._selector.select(0)]
        for link in links:
            self._read(link)

    def renew_allowances(self) -> None:
        for sender in self._paused.difference(self._held).intersection(self._links):
            self._watch(self._links[sender])
        self._paused.intersection_update(self._held)
        self._spent.clear()

    def hold(self, senders: Collection[str]) -> None:
        """Read nothing from these. Any that were held before are read again from next round."""
        self._held = senders
        for sender in set(senders) - self._paused:
            if sender in self._links:
                self._unwatch(self._links[sender])
            self._paused.add(sender)

    def hang_up(self) -> None:
        """Drop all that is unread. The senders dial again, and send what is wanted then."""
        for link in list(self._links.values()):
            self._drop(link)

    def close(self) -> None:
        self._selector.close()
        for link in self._links.values():
            sockets.reset(link.sock)

    def _read(self, link: _Link) -> None:
        sender, spent = link.sender, self._spent.get(link.sender, 0)
        try:
            data = link.sock.recv(self._allowance_bytes - spent)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        spent += len(data)
        try:
            for payload in link.deframer.feed(data):
                if self._deliver(sender, payload, link.unseal):
                    spent -= PREFIX_BYTES + len(payload)
            if not data and link.deframer.pending:
                raise Rejected(Reason.TRUNCATED)
        except Rejected as rejection:
            self._journal.reject(rejection.reason, f"the connection from {sender!r}")
            data = b""
        self._spent[sender] = spent if spent > 0 else 0
        if spent == self._allowance_bytes:
            self._unwatch(link)
            self._paused.add(sender)
        if not data:
            self._drop(link)

    def _send_want(self, link: _Link) -> None:
        try:
            link.sock.sendall(frame(self._want(link.sender)))
        except BlockingIOError:  # It has left a whole buffer of these unread.
            self._drop(link)
        except OSError:  # It has hung up. What it sent before is still to be read.
            pass

    def _drop(self, link: _Link) -> None:
        if link.sender not in self._paused:
            self._unwatch(link)
        sockets.reset(self._links.pop(link.sender).sock)

    def _watch(self, link: _Link) -> None:
        self._selector.register(link.sock, selectors.EVENT_READ, link)
        self._set_present(link.sender, True)

    def _unwatch(self, link: _Link) -> None:
        self._selector.unregister(link.sock)
        self._set_present(link.sender, False)

"""One outgoing edge. It dials until it is connected, and again whenever the connection breaks."""

import socket
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import trio

from ..algorithm.rounds import LAST_ROUND
from ..algorithm.state import State
from ..protocol import handshake
from ..protocol.backlog import Backlog
from ..protocol.framing import Deframer, frame
from ..protocol.wire import Identity, Seal
from ..rejection import Rejected
from . import sockets
from .acceptor import HANDSHAKE_TIMEOUT_S
from .connection import Connection
from .log import Journal

FIRST_BACKOFF_S = 0.05
MAX_BACKOFF_S = 0.5
READ_BYTES = 1024


class Unwelcome(OSError):
    """The receiver is there, and hung up on this node's answer."""


@dataclass(frozen=True)
class Dialling:
    max_backoff_s: float = MAX_BACKOFF_S
    stalled_after_s: float | None = None
    """Then an attempt, or a connection, is given up. Left alone, TCP backs off for minutes."""

    def timeouts_s(self) -> Iterator[float]:
        """Now and then a longer one, for a slow name server."""
        short_s = self.stalled_after_s
        return cycle([short_s] * 3 + [5 * short_s] if short_s else [HANDSHAKE_TIMEOUT_S])


class Dialled(NamedTuple):
    sock: socket.socket
    seal: Seal
    wanted: tuple[int, int]


async def dial(me: Identity, receiver: str, address: sockets.Address, timeout_s: float) -> Dialled:
    """A connection that `receiver` has admitted as ours. Raises OSError or Rejected."""
    with trio.move_on_after(timeout_s):
        sock = await sockets.connect(address)
        try:
            answer, seal = handshake.answer(await sockets.read_payload(sock), me, receiver)
            sock.sendall(frame(answer))
            try:
                want = await sockets.read_payload(sock)
            except (ConnectionError, Rejected):
                raise Unwelcome("it does not accept this node's name or key") from None
            return Dialled(sock, seal, handshake.open_want(want, me.run_id))
        except BaseException:
            sock.close()
            raise
    raise TimeoutError("no answer in time")


@dataclass(eq=False)
class OutLink:
    _me: Identity
    receiver: str
    address: sockets.Address
    _backlog: Backlog
    _dialling: Dialling

    def __post_init__(self) -> None:
        self.seal: Seal = self._me.sign
        """Authenticates a body for the current connection."""
        self._value_frame = self._me.signed_frame if self._me.auth == "signature" else self._tagged
        self.redials = True
        self.problem: Exception | None = None
        """Why the last attempt to connect failed, if it did."""
        self.unwelcome = False
        """Whether the receiver has hung up on this node's answer, and never accepted one."""
        self.plan = 0
        """The slot before which the receiver does not mean to begin, if it says."""
        self.tried = trio.Event()
        """Set when an attempt to connect has ended, and cleared by `hurry`."""
        self.reached = trio.Event()
        self.satisfied = trio.Event()
        """Set when the receiver has finished, and wants nothing more."""
        self._connection: Connection | None = None
        self._backing_off = trio.CancelScope()

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def post(self, round: int, value: State) -> None:
        """Send a valid value now, or else as soon as the receiver is there and wants it."""
        connection = self._connection
        if connection and not connection.unsent and self._backlog.pass_on(round, value):
            connection.send(self._value_frame(round, value))
        else:
            self._backlog.add(round, value)
            self._send_due()

    def send(self, data: bytes) -> None:
        """Put bytes on the connection, if there is one."""
        if self._connection:
            self._connection.send(data)

    def hang_up(self) -> None:
        if self._connection:
            self._connection.close()

    def hurry(self) -> None:
        """If it is not connected, dial again soon."""
        self._backing_off.cancel()
        if self.tried.is_set() and not self.connected:
            self.tried = trio.Event()

    async def keep_connected(self, journal: Journal, nursery: trio.Nursery) -> None:
        backoff_s, dialling, noted = FIRST_BACKOFF_S, self._dialling, set[str]()
        for attempt, timeout_s in enumerate(dialling.timeouts_s()):
            if not self.redials:  # Being satisfied is no reason: that want may be a stranger's.
                return
            self._backing_off = trio.CancelScope()
            try:
                dialled = await dial(self._me, self.receiver, self.address, timeout_s)
            except (OSError, Rejected) as error:
                if str(error) not in noted and not self.satisfied.is_set():
                    noted.add(str(error))
                    journal.note(f"cannot connect to {self.receiver!r}: {error}")
                self.problem = error.with_traceback(None)
                self.unwelcome |= isinstance(error, Unwelcome) and not self.reached.is_set()
                self.tried.set()
            else:
                if attempt:
                    noted.clear()
                    journal.note(f"connected to {self.receiver!r}")
                if dialling.stalled_after_s:
                    sockets.give_up_after(dialled.sock, dialling.stalled_after_s)
                self.problem, self.unwelcome, backoff_s = None, False, FIRST_BACKOFF_S
                self.tried.set()
                self.reached.set()
                await self._serve(dialled, nursery)
            await trio.sleep(FIRST_BACKOFF_S)
            with self._backing_off:
                await trio.sleep(max(0, backoff_s - FIRST_BACKOFF_S))
            backoff_s = min(2 * backoff_s, dialling.max_backoff_s)

    async def _serve(self, dialled: Dialled, nursery: trio.Nursery) -> None:
        """Follow the receiver's wants until the connection ends."""
        self._connection = Connection(dialled.sock, nursery, self._send_due)
        self.seal = dialled.seal
        deframer = Deframer()
        try:
            self._want(*dialled.wanted, new_connection=True)
            while data := await sockets.read_some(dialled.sock, READ_BYTES):
                for payload in deframer.feed(data):
                    self._want(*handshake.open_want(payload, self._me.run_id))
                if len(data) == READ_BYTES:  # Far more than an honest receiver has to say.
                    await trio.sleep(FIRST_BACKOFF_S)
        except Rejected:
            return
        finally:
            self.hang_up()
            self._connection, self.plan = None, 0

    def _want(self, first: int, last: int, new_connection: bool = False) -> None:
        if first >= LAST_ROUND:
            self.satisfied.set()
        self.plan = max(0, last - LAST_ROUND)
        self._backlog.want(first, last, new_connection=new_connection)
        self._send_due()

    def _tagged(self, round: int, value: State) -> bytes:
        return frame(self.seal(self._me.value_body(round, value)))

    def _send_due(self) -> None:
        """Values wait in the backlog while the socket is full, so that none is dropped."""
        connection = self._connection
        if connection and not connection.unsent:
            for round, value in self._backlog.take_due():
                connection.send(self._value_frame(round, value))
                if connection.unsent:
                    return

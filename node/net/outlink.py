"""One outgoing edge. It dials until it is connected, and again whenever the connection breaks."""

import socket
from dataclasses import dataclass
from typing import NamedTuple

import trio

from ..algorithm.rounds import LAST_ROUND
from ..protocol import handshake
from ..protocol.backlog import Backlog
from ..protocol.framing import Deframer, frame
from ..protocol.journal import Journal
from ..protocol.wire import Identity, Seal
from ..rejection import Rejected
from . import sockets
from .connection import Connection
from .doorway import HANDSHAKE_TIMEOUT_S

FIRST_BACKOFF_S = 0.05
MAX_BACKOFF_S = 0.5
READ_BYTES = 1024


class Dialled(NamedTuple):
    sock: socket.socket
    seal: Seal
    wanted: tuple[int, int]


async def dial(me: Identity, receiver: str, address: sockets.Address) -> Dialled:
    """A connection that `receiver` has admitted as ours. Raises OSError or Rejected."""
    with trio.move_on_after(HANDSHAKE_TIMEOUT_S):
        sock = await sockets.connect(address)
        try:
            answer, seal = handshake.answer(await sockets.read_payload(sock), me, receiver)
            sock.sendall(frame(answer))
            wanted = handshake.open_want(await sockets.read_payload(sock), me.run_id)
        except BaseException:
            sock.close()
            raise
        return Dialled(sock, seal, wanted)
    raise TimeoutError("the handshake took too long")


@dataclass(eq=False)
class OutLink:
    _me: Identity
    receiver: str
    address: sockets.Address
    _backlog: Backlog

    def __post_init__(self) -> None:
        self.seal: Seal = self._me.sign
        """Authenticates a body for the current connection."""
        self._value_frame = self._me.signed_frame if self._me.auth == "signature" else self._tagged
        self.redials = True
        self.problem: Exception | None = None
        """Why the last attempt to connect failed, if it did."""
        self.tried = trio.Event()
        self.reached = trio.Event()
        self.satisfied = trio.Event()
        """Set when the receiver has finished, and wants nothing more."""
        self._connection: Connection | None = None

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def post(self, round: int, value: float) -> None:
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

    async def keep_connected(self, journal: Journal, nursery: trio.Nursery) -> None:
        backoff_s = FIRST_BACKOFF_S
        while self.redials:  # Even when satisfied: that want may have come from a stranger.
            try:
                dialled = await dial(self._me, self.receiver, self.address)
            except (OSError, Rejected) as error:
                if str(error) != str(self.problem) and not self.satisfied.is_set():
                    journal.note(f"cannot connect to {self.receiver!r}: {error}")
                self.problem = error
                self.tried.set()
            else:
                if self.tried.is_set():
                    journal.note(f"connected to {self.receiver!r}")
                self.problem, backoff_s = None, FIRST_BACKOFF_S
                self.tried.set()
                self.reached.set()
                await self._serve(dialled, nursery)
            await trio.sleep(backoff_s)
            backoff_s = min(2 * backoff_s, MAX_BACKOFF_S)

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
            self._connection = None

    def _want(self, first: int, last: int, new_connection: bool = False) -> None:
        if first >= LAST_ROUND:
            self.satisfied.set()
        self._backlog.want(first, last, new_connection=new_connection)
        self._send_due()

    def _tagged(self, round: int, value: float) -> bytes:
        return frame(self.seal(self._me.value_body(round, value)))

    def _send_due(self) -> None:
        """Values wait in the backlog while the socket is full, so that none is dropped."""
        connection = self._connection
        if connection and not connection.unsent:
            for round, value in self._backlog.take_due():
                connection.send(self._value_frame(round, value))
                if connection.unsent:
                    return

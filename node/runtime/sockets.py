"""Plain non-blocking TCP sockets, which wait through trio only when a call would block.

trio's own sockets yield to the scheduler on every call. With one call for each edge and round,
that would cost as much as verifying the signatures.

The other files of this package call these functions to listen, accept, connect and read. A *frame*
is one message on a connection: a length, and then that many bytes, the *payload*.

`keep_alive` and `give_up_after` make a connection fail if its peer vanishes. `reset` closes a
connection at once.
"""

import errno
import socket
import struct
from contextlib import ExitStack
from ipaddress import ip_address
from typing import Any

import trio

from ..errors import Reason, Rejected
from ..protocol.wire import PREFIX_BYTES, payload_length

Address = tuple[str, int]

LOOPBACK: Address = ("127.0.0.1", 0)
"""An address to listen at on this machine only. The port 0 lets the kernel pick a free port."""
KERNEL_BUFFER_BYTES = 32 * 1024
"""Fixed, so that the kernel does not grow a buffer to megabytes for a peer that never reads."""
KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4}
"""Probe a peer after 10 idle seconds and then every 5 seconds, and give up after 4 probes."""
ACCEPT_RETRY_S = 0.05
_NO_SUCH_ADDRESS = (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT)
_OUT_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)


async def listen(address: Address) -> list[socket.socket]:
    """Listen at each local IP address that the host name resolves to. Raises OSError."""
    host, port = address
    found = await trio.socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    places = dict.fromkeys((family, place) for family, _, _, _, place in found)
    if any(_is_own_name_on_loopback(host, str(place[0])) for _, place in places):
        # Listen on every interface instead, or no neighbour could connect.
        places = [(socket.AF_INET, ("", port)), (socket.AF_INET6, ("", port))]
    listeners: list[socket.socket] = []
    errors: list[OSError] = []
    with ExitStack() as on_failure:
        for family, place in places:
            try:
                listeners.append(on_failure.enter_context(_listen_at(family, place)))
            except OSError as error:
                errors.append(error)
                if error.errno not in _NO_SUCH_ADDRESS:
                    raise
        if not listeners:
            raise errors[0]
        on_failure.pop_all()
    return listeners


def _is_own_name_on_loopback(name: str, ip: str) -> bool:
    """Return whether `name` is this machine's own, which Debian and others resolve to loopback."""
    short = name.lower().partition(".")[0]
    own = socket.gethostname().lower().partition(".")[0]
    if name == ip or short == "localhost":
        return False
    return ip == "127.0.1.1" or (short == own and ip_address(ip).is_loopback)


def _listen_at(family: int, place: tuple[Any, ...]) -> socket.socket:
    listener = socket.create_server(place, family=family, backlog=socket.SOMAXCONN)
    for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        listener.setsockopt(socket.SOL_SOCKET, buffer, KERNEL_BUFFER_BYTES)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setblocking(False)
    return listener


async def accept(listener: socket.socket) -> tuple[socket.socket, str]:
    """Wait for a connection, and return it with the host that it comes from."""
    while True:
        await trio.lowlevel.wait_readable(listener)
        try:
            sock, peer = listener.accept()
        except (BlockingIOError, ConnectionError):  # The peer has already given up.
            continue
        except OSError as error:
            if error.errno not in _OUT_OF_RESOURCES:
                raise
            await trio.sleep(ACCEPT_RETRY_S)
            continue
        sock.setblocking(False)
        return sock, peer[0] if peer else ""  # macOS names no peer that has already hung up.


async def connect(address: Address) -> socket.socket:
    """Connect to whichever address of the host answers first, IPv4 or IPv6. Raises OSError."""
    try:
        dialled = (await trio.open_tcp_stream(*address)).socket  # It sets TCP_NODELAY.
    except OSError as error:  # trio's own error says only that all attempts failed.
        raise getattr(error.__cause__, "exceptions", [error])[0] from None
    with dialled:
        keep_alive(dialled)
        # Otherwise this connection's port could not be listened on for a minute after it ends.
        dialled.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        dialled.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BUFFER_BYTES)
        sock = socket.socket(fileno=dialled.detach())
    sock.setblocking(False)
    return sock


def keep_alive(sock: socket.socket | trio.socket.SocketType) -> None:
    """Make the kernel notice a peer that has vanished. Options that it lacks are skipped."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        if hasattr(socket, name):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def give_up_after(sock: socket.socket, timeout_s: float) -> None:
    """Break the connection when sent bytes go unacknowledged for `timeout_s`. Linux only."""
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):
        sock.setsockopt(socket.IPPROTO_TCP, option, round(1000 * timeout_s))


async def read_some(sock: socket.socket, max_bytes: int) -> bytes:
    """Wait for some bytes. The result is empty once either side has ended the connection."""
    while sock.fileno() != -1:
        try:
            await trio.lowlevel.wait_readable(sock)
            return sock.recv(max_bytes)
        except BlockingIOError:
            continue
        except (OSError, trio.ClosedResourceError):
            break
    return b""


async def read_payload(sock: socket.socket) -> bytes:
    """Read one frame and not a byte more. Raises Rejected or OSError."""
    return await _read_exactly(sock, payload_length(await _read_exactly(sock, PREFIX_BYTES)))


async def _read_exactly(sock: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        try:
            piece = sock.recv(count - len(data))
        except BlockingIOError:
            await trio.lowlevel.wait_readable(sock)
            continue
        if not piece:
            raise Rejected(Reason.TRUNCATED)
        data += piece
    return data


def reset(sock: socket.socket) -> None:
    """Close an accepted connection with a TCP reset. Anything unsent on it is lost.

    A reset skips TIME_WAIT. Otherwise runs in quick succession would use up the machine's ports.
    """
    with sock:
        try:
            # SO_LINGER, switched on (1) with a time of 0, makes closing send a TCP reset.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        except OSError:  # BSD refuses options on a connection that the peer has reset.
            return

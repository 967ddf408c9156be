"""Plain non-blocking TCP sockets, which wait through trio only when a call would block.

trio's own sockets yield to the scheduler on every call. With one call for each edge and round,
that would cost as much as verifying the signatures.
"""

import socket
import struct

import trio

from .framing import PREFIX_BYTES, payload_length
from .rejection import Reason, Rejected

Address = tuple[str, int]

LOOPBACK: Address = ("127.0.0.1", 0)
KERNEL_BUFFER_BYTES = 32 * 1024
"""Fixed, so that the kernel does not grow a buffer to megabytes for a peer that never reads."""


def listen(address: Address) -> socket.socket:
    listener = socket.create_server(address, backlog=socket.SOMAXCONN)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, KERNEL_BUFFER_BYTES)
    listener.setblocking(False)
    return listener


async def accept(listener: socket.socket) -> socket.socket:
    while True:
        await trio.lowlevel.wait_readable(listener)
        try:
            sock, _ = listener.accept()
        except (BlockingIOError, ConnectionError):  # The peer has already given up.
            continue
        sock.setblocking(False)
        return sock


async def connect(address: Address) -> socket.socket:
    with trio.socket.socket() as dialling:
        dialling.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        dialling.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BUFFER_BYTES)
        await dialling.connect(address)
        sock = socket.socket(fileno=dialling.detach())
    sock.setblocking(False)
    return sock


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
    """Close a connection's receiving end, which has nothing left to deliver.

    A reset skips TIME_WAIT. Otherwise runs in quick succession would use up the machine's ports.
    """
    with sock:
        try:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        except OSError:  # BSD refuses options on a connection that the peer has reset.
            return

"""The least that a signed round can cost: a bare loop with no framework and no algorithm."""

import socket
import time
from contextlib import ExitStack

from nacl.signing import SigningKey

BODY = bytes(42)
"""As long as the body of a value message."""


def floor_s(n: int, rounds: int) -> float:
    """One signature a node, and one TCP send, receive and verification an edge."""
    keys = [SigningKey.generate() for _ in range(n)]
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

        def edge() -> tuple[socket.socket, socket.socket]:
            sending = stack.enter_context(socket.create_connection(listener.getsockname()))
            sending.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return sending, stack.enter_context(listener.accept()[0])

        edges = [[edge() for _ in range(n - 1)] for _ in keys]
        began = time.perf_counter()
        for _ in range(rounds):
            for key, out_edges in zip(keys, edges, strict=True):
                message, public = bytes(key.sign(BODY)), key.verify_key
                for sending, receiving in out_edges:
                    sending.send(message)
                    public.verify(receiving.recv(4096))
        return (time.perf_counter() - began) / rounds

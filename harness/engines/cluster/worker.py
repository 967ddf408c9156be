"""A host at the far end of a pipe: in a node process, or in a thread of a Dask worker.

As a program, its one argument is the descriptor of its socket pair. Its standard input is then a
pipe that only the launcher holds open. However the launcher ends, this process ends with it.
"""

import math
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable

import trio

from . import messages as m
from .host import Host, Place
from .pipe import Pipe


async def serve(sock: socket.socket, key: bytes | None, place: Callable[[m.Emit], Place]) -> None:
    """Host the job that comes down the pipe, until the pipe closes."""
    pipe = Pipe(trio.SocketStream(trio.socket.from_stdlib_socket(sock)), key, side=1)
    emit, events = trio.open_memory_channel[m.Event](math.inf)
    with pipe.stream.socket:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(pipe.forward, events, ["ready"])
            if job := await anext(pipe, None):
                await Host(job, emit.send_nowait, place(emit.send_nowait)).run(pipe)
            nursery.cancel_scope.cancel()


def end_with_parent() -> None:
    """For a process whose standard input is a pipe that only its parent holds open."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    # A thread, so that it works even while a behaviour never returns.
    threading.Thread(target=watch, daemon=True).start()


def _in_a_process(_: m.Emit) -> Place:
    return Place(on_crash=lambda: os.kill(os.getpid(), signal.SIGKILL))


if __name__ == "__main__":
    end_with_parent()
    trio.run(serve, socket.socket(fileno=int(sys.argv[1])), None, _in_a_process)

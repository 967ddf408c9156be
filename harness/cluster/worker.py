"""The program of a node process. Its one argument is the descriptor of its socket pair.

Its standard input is a pipe that only the launcher holds open. However the launcher ends, the
pipe closes, and this process ends with it.
"""

import os
import signal
import socket
import sys
import threading

import trio

from . import messages as m
from .host import host
from .pipe import ObjectReader, send_objects


async def serve(descriptor: int) -> None:
    stream = trio.SocketStream(trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor)))
    commands = ObjectReader(stream)
    job: m.Job = await anext(commands)
    emit, events = trio.open_memory_channel[m.Event](len(job.nodes))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(send_objects, events, stream)
        await host(job, commands, emit.send, lambda: os.kill(os.getpid(), signal.SIGKILL))
        nursery.cancel_scope.cancel()


def _end_with_launcher() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    # A thread, so that it works even while a behaviour keeps trio from running.
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    trio.run(serve, int(sys.argv[1]))

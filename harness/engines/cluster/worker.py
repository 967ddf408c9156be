"""What runs in a child process, or on a Dask worker, to serve a group of nodes.

The *launcher* is the process that started the run. Over a connection, the *pipe*, it sends a *job*,
which describes a group of nodes, and then commands. This file gives the job and the commands to a
`Host`, the object that runs those nodes in this process. The host reports what happens as *events*,
which this file sends back to the launcher. `processes.py` starts `serve_in_child_process` in each
child, and `dask.py` starts `serve_job` on each worker.

Every child process imports this file, so it must not load pydantic or NumPy, which are large.
"""

import math
import os
import signal
import socket
from collections.abc import Callable

import trio

from ...util.processes import ParentProcess
from . import messages
from .host import Host, HostEnvironment
from .pipe import HOST_SIDE, Pipe


async def serve_job(
    connection: socket.socket,
    key: bytes | None,
    make_environment: Callable[[messages.Emit], HostEnvironment],
) -> None:
    """Tell the launcher that this host is ready, then run its job until the launcher disconnects.

    `key` authenticates a connection over a network. It is None for a private connection on one
    machine. `make_environment` gets the function that emits events, and returns what differs
    between a child process and a Dask worker: how nodes listen, log and crash.
    """
    pipe = Pipe(trio.SocketStream(trio.socket.from_stdlib_socket(connection)), key, HOST_SIDE)
    event_sender, events = trio.open_memory_channel[messages.Event](math.inf)
    emit = event_sender.send_nowait
    with pipe.stream.socket:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(pipe.send_from, events, ["ready"])
            if job := await anext(pipe, None):
                await Host(job, emit, make_environment(emit)).run(pipe)
            nursery.cancel_scope.cancel()


def serve_in_child_process(launcher: ParentProcess) -> None:
    """Run one job. This is the main function of each child process.

    `launcher.descriptor` is the file descriptor of the socket that leads to the launcher.
    """
    connection = socket.socket(fileno=launcher.descriptor)
    key = None  # The socket pair is private, so it needs no authentication.
    trio.run(serve_job, connection, key, _environment_of_child_process)


def _environment_of_child_process(_emit: messages.Emit) -> HostEnvironment:
    """Here a node that is told to crash really dies, together with its process."""
    return HostEnvironment(on_crash=lambda: os.kill(os.getpid(), signal.SIGKILL))

"""Runs a group of nodes in a thread of each Dask worker, if a config has `engine = "dask"`.

The *launcher* is the process that started the run. Its *job* for a worker lists the nodes to run
there. For each worker, the launcher does this:
1. It listens on a new port, and makes a new key.
2. Through Dask, it has the worker connect to that port and start a thread for the nodes.
3. It accepts the connection whose other end proves that it has the key. This is the *pipe*: the job
   and then commands go to the worker, and events about the nodes come back.

Dask does nothing else. It is not asked to run a task, because a task may run twice and cannot be
aborted. A thread ends when its pipe closes, so nothing outlives the launcher. The algorithm's
values go straight from node to node, and not through Dask or the pipe.
"""

import socket
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from functools import partial
from secrets import token_bytes
from typing import Any

import trio

from ....node.runtime.sockets import Address, keep_alive
from ...model.experiment import Cluster
from ...util.errors import ClusterError
from ...util.threads import run_in_thread, start_thread
from . import messages
from .dask_scheduler import CONNECT_TIMEOUT_S, LOCAL_WORKERS, DaskScheduler
from .host import HostEnvironment
from .jobs import files_needed, raise_file_limit
from .pipe import Pipe
from .processes import relay
from .worker import serve_job

KEY_BYTES = 32
CALL_BACK_TIMEOUT_S = 3 * CONNECT_TIMEOUT_S
"""How long the launcher waits for a worker to connect and to prove that it has the key."""


class DaskWorkers:
    """The Dask workers that one run may use.

    `launcher.py` gets this from `open_workers`, reads the number of workers from `count`, makes at
    most that many jobs, and runs `host` in a Trio task for each job. `scheduler` is the connection
    to Dask. If `max_workers` is None, all its workers may be used.
    """

    def __init__(self, scheduler: DaskScheduler, max_workers: int | None) -> None:
        self._scheduler = scheduler
        self._unused_workers = scheduler.workers()[:max_workers]
        self.count = len(self._unused_workers)
        self._launcher_ip = scheduler.local_ip()

    async def host(
        self,
        job: messages.Job,
        commands: trio.MemoryReceiveChannel[messages.Command],
        emit: messages.Emit,
    ) -> None:
        """Run the job's nodes on the next worker, until this is cancelled or the worker is lost.

        All that comes from `commands` is sent to the worker. `emit` is called with each event.
        """
        worker = self._unused_workers.pop(0)
        key = token_bytes(KEY_BYTES)
        open_files = sum(
            files_needed(len(node.spec.in_neighbors), len(node.spec.out_neighbors))
            for node in job.nodes
        )
        [listener] = await trio.open_tcp_listeners(0, host=self._launcher_ip)
        with listener.socket:
            address = listener.socket.getsockname()[:2]
            await run_in_thread(partial(self._ask_to_connect, worker, address, key, open_files))
            pipe = await _accept_worker(listener, key, worker)
        with pipe.stream.socket:
            keep_alive(pipe.stream.socket)
            await relay(pipe, job, commands, emit)
        reason = f"its Dask worker, {worker}, was lost"
        if self._scheduler.is_lost:
            reason += f", because {self._scheduler.lost_error()}"
        emit(messages.Failed(job.nodes[0].name, reason))

    def _ask_to_connect(self, worker: str, address: Address, key: bytes, open_files: int) -> None:
        try:
            self._scheduler.client.run(_start_on_worker, address, key, open_files, workers=[worker])
        except Exception as error:  # It may come from the worker, or from Dask on the way there.
            if self._scheduler.is_lost:
                raise self._scheduler.lost_error() from None
            raise ClusterError(
                f"the Dask worker {worker} could not start its nodes: {error!r}\nIt needs the same "
                f"version of iabc, and must be able to reach this machine at {address[0]}"
            ) from None


@asynccontextmanager
async def open_workers(cluster: Cluster) -> AsyncGenerator[DaskWorkers]:
    """Connect to the Dask scheduler for the length of the block. Raises ClusterError.

    `cluster` has the user's settings. Its `scheduler` is the scheduler's address. If that is None,
    the address in Dask's own configuration is used, or else Dask is started on this machine. Its
    `workers` limits the number of workers, unless it is None.
    """
    local_workers = cluster.workers or LOCAL_WORKERS
    scheduler = await run_in_thread(partial(DaskScheduler, cluster.scheduler, local_workers))
    try:
        yield await run_in_thread(partial(DaskWorkers, scheduler, cluster.workers))
    finally:
        with trio.move_on_after(CONNECT_TIMEOUT_S) as scope:
            scope.shield = True
            await run_in_thread(scheduler.close)


async def _accept_worker(listener: trio.SocketListener, key: bytes, worker: str) -> Pipe:
    """Return the first connection whose other end proves that it has the key.

    Anybody could connect to the port and then stay silent. So each connection is checked in a task
    of its own, and cannot delay the worker's connection.
    """
    accepted: list[Pipe] = []

    async def check(stream: trio.SocketStream) -> None:
        pipe = Pipe(stream, key)
        try:
            # A pipe yields a message only if the message was authenticated with the key.
            if await anext(pipe, None) and not accepted:
                accepted.append(pipe)
                nursery.cancel_scope.cancel()
        finally:
            if pipe not in accepted:
                stream.socket.close()

    with trio.move_on_after(CALL_BACK_TIMEOUT_S):
        async with trio.open_nursery() as nursery:
            while True:
                nursery.start_soon(check, await listener.accept())
    if not accepted:
        raise ClusterError(f"the Dask worker {worker} did not connect back to this machine")
    return accepted[0]


def _start_on_worker(launcher: Address, key: bytes, open_files: int, dask_worker: Any) -> None:
    """Connect to the launcher, and serve it in a new thread.

    This runs on a worker. Dask fills in the parameter that is named `dask_worker`.
    """

    def make_environment(emit: messages.Emit) -> HostEnvironment:
        # The run's folder may be on another machine, so log lines go to the launcher.
        return HostEnvironment(
            address=(dask_worker.ip, 0),
            log=lambda node, text: emit(messages.Logged(node.name, text)),
        )

    raise_file_limit(open_files)
    connection = socket.create_connection(launcher, CONNECT_TIMEOUT_S)
    keep_alive(connection)
    start_thread(lambda: trio.run(serve_job, connection, key, make_environment), "iabc-host")

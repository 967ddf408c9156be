"""The `dask` engine: one host in a thread of each worker.

Dask only starts the threads, and carries the key of each one's pipe to the launcher. It is not
asked to run a task, because a task may run twice and cannot be aborted. A thread ends when its pipe
closes, so nothing outlives the launcher. Values go from node to node, as in every other engine.
"""

import socket
import threading
from collections.abc import AsyncGenerator
from concurrent.futures import Future
from contextlib import asynccontextmanager
from importlib import import_module
from secrets import token_bytes
from typing import Any

import trio

from ....node.runtime.sockets import Address, keep_alive
from ...config.schema import ClusterSection
from ...util.errors import ClusterError
from . import messages as m
from .dask_scheduler import CONNECT_TIMEOUT_S, LOCAL_WORKERS, Scheduler
from .host import Place
from .jobs import files_needed, raise_file_limit
from .pipe import Pipe
from .processes import relay
from .worker import serve


class Workers:
    def __init__(self, scheduler: Scheduler, most: int | None) -> None:
        self._scheduler = scheduler
        self._free = scheduler.workers()[:most]
        self.count = len(self._free)
        parse = import_module("distributed.comm").get_address_host_port
        there = parse(scheduler.client.scheduler.address)
        self._our_host = import_module("distributed.utils").get_ip(*there)

    async def host(
        self, job: m.Job, commands: trio.MemoryReceiveChannel[m.Command], emit: m.Emit
    ) -> None:
        worker, key = self._free.pop(0), token_bytes(32)
        [listener] = await trio.open_tcp_listeners(0, host=self._our_host)
        with listener.socket:
            address = listener.socket.getsockname()[:2]
            files = sum(
                files_needed(len(n.rounds.in_neighbors), len(n.out_neighbors)) for n in job.nodes
            )
            await _in_thread(self._start, worker, address, key, files)
            pipe = await _accept(listener, key, worker)
        with pipe.stream.socket:
            keep_alive(pipe.stream.socket)
            await relay(pipe, job, commands, emit)
        cause = f", because {self._scheduler.loss()}" * self._scheduler.lost
        emit(m.Failed(job.nodes[0].name, f"its Dask worker, {worker}, was lost{cause}"))

    def _start(self, worker: str, address: Address, key: bytes, files: int) -> None:
        try:
            self._scheduler.client.run(_start_host, address, key, files, workers=[worker])
        except Exception as error:  # Whatever the worker raised, or Dask on the way.
            if self._scheduler.lost:
                raise self._scheduler.loss() from None
            raise ClusterError(
                f"the Dask worker {worker} could not start its nodes: {error!r}\nIt needs the same "
                f"version of iabc, and must be able to reach this machine at {address[0]}"
            ) from None


@asynccontextmanager
async def open_workers(cluster: ClusterSection) -> AsyncGenerator[Workers]:
    scheduler = await _in_thread(Scheduler, cluster.scheduler, cluster.workers or LOCAL_WORKERS)
    try:
        yield await _in_thread(Workers, scheduler, cluster.workers)
    finally:
        with trio.move_on_after(CONNECT_TIMEOUT_S) as scope:
            scope.shield = True
            await _in_thread(scheduler.close)


async def _in_thread(function: Any, *arguments: object) -> Any:
    return await trio.to_thread.run_sync(function, *arguments, abandon_on_cancel=True)


async def _accept(listener: trio.SocketListener, key: bytes, worker: str) -> Pipe:
    """The first connection that proves to have the key. Strangers cannot keep it waiting."""
    found = Future[Pipe]()

    async def try_one(stream: trio.SocketStream) -> None:
        pipe = Pipe(stream, key)
        try:
            if await anext(pipe, None) and not found.done():
                found.set_result(pipe)
                nursery.cancel_scope.cancel()
        finally:
            if not found.done() or found.result() is not pipe:
                stream.socket.close()

    with trio.move_on_after(3 * CONNECT_TIMEOUT_S):
        async with trio.open_nursery() as nursery:
            while True:
                nursery.start_soon(try_one, await listener.accept())
    if not found.done():
        raise ClusterError(f"the Dask worker {worker} did not call back")
    return found.result()


def _start_host(launcher: Address, key: bytes, files: int, dask_worker: Any) -> None:
    """Runs on the worker."""

    def place(emit: m.Emit) -> Place:
        return Place((dask_worker.ip, 0), lambda spec, text: emit(m.Logged(spec.name, text)))

    raise_file_limit(files)
    sock = socket.create_connection(launcher, CONNECT_TIMEOUT_S)
    keep_alive(sock)
    threading.Thread(target=trio.run, args=(serve, sock, key, place), daemon=True).start()

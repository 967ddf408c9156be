"""The `dask` engine: one host in a thread of each worker.

Dask only starts the threads, and carries the key of each one's pipe to the launcher. It is not
asked to run a task, because a task may run twice and cannot be aborted. A thread ends when its pipe
closes, so nothing outlives the launcher. Values go from node to node, as in every other engine.
"""

import socket
import threading
from collections.abc import AsyncGenerator
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from secrets import token_bytes
from typing import Any

import trio

from ...node.net.sockets import Address, keep_alive
from ..config.schema import ClusterSection
from ..errors import ClusterError
from . import messages as m
from .host import Place
from .jobs import files_needed, raise_file_limit
from .pipe import Pipe
from .processes import relay
from .worker import serve

CONNECT_TIMEOUT_S = 10
LOCAL_WORKERS = 2


def connect(scheduler: str | None, local_workers: int = LOCAL_WORKERS) -> Any:
    """A client with at least one worker. With no scheduler, they are threads of this process."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ClusterError("this needs Dask: install iabc with its [dask] extra") from None
    local = {"n_workers": local_workers, "processes": False, "protocol": "tcp"}
    local |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    try:
        client = distributed.Client(
            scheduler,
            timeout=CONNECT_TIMEOUT_S,
            set_as_default=False,
            **({} if scheduler else local),
        )
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    try:
        count_workers(client, scheduler)
    except ClusterError:
        client.close()
        raise
    return client


def count_workers(client: Any, scheduler: str | None) -> int:
    """Waits a little for the first. Raises ClusterError."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        return max(1, len(client.nthreads()))
    except TimeoutError:
        raise ClusterError(f"the Dask scheduler at {scheduler} has no workers") from None
    except Exception as error:  # A client that has lost its scheduler fails in many ways.
        raise ClusterError(f"the Dask scheduler at {scheduler} was lost: {error!r}") from None


class Workers:
    def __init__(self, client: Any, most: int | None) -> None:
        self._client = client
        self._free: list[str] = sorted(client.nthreads())[:most]
        self.count = len(self._free)
        parse = import_module("distributed.comm").get_address_host_port
        self._our_host = import_module("distributed.utils").get_ip(*parse(client.scheduler.address))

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
        emit(m.Failed(job.nodes[0].name, f"its Dask worker, {worker}, was lost"))

    def _start(self, worker: str, address: Address, key: bytes, files: int) -> None:
        try:
            self._client.run(_start_host, address, key, files, workers=[worker])
        except Exception as error:  # Whatever the worker raised, or Dask on the way.
            raise ClusterError(
                f"the Dask worker {worker} could not start its nodes: {error!r}\nIt needs the same "
                f"version of iabc, and must be able to reach this machine at {address[0]}"
            ) from None


@asynccontextmanager
async def open_workers(cluster: ClusterSection) -> AsyncGenerator[Workers]:
    client = await _in_thread(connect, cluster.scheduler, cluster.workers or LOCAL_WORKERS)
    try:
        yield await _in_thread(Workers, client, cluster.workers)
    finally:
        with trio.move_on_after(CONNECT_TIMEOUT_S) as scope, suppress(OSError):
            scope.shield = True
            await _in_thread(client.close)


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

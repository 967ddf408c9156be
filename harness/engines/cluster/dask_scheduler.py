"""A connection to a Dask scheduler.

`dask.py` uses it to run the nodes of one run on Dask workers. A *sweep*, which plays many runs with
different settings, uses it to give whole runs to the workers.

Dask's errors have no common base class, and a scheduler that has frozen raises no error at all. For
these reasons, this file puts a time limit on every wait, and turns every failure into a
ClusterError that names the scheduler.

Dask is optional, and is imported only when a connection is made.
"""

import asyncio
import logging
import socket
import ssl
import time
from collections.abc import Generator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from ...util.errors import ClusterError

CONNECT_TIMEOUT_S = 10
MAX_SILENCE_S = 30
"""A scheduler that does not answer for this long counts as lost."""
CLOSE_TIMEOUT_S = 2
WORKER_POLL_S = 0.1
"""Seconds between polls of a scheduler that has no worker yet."""
LOCAL_WORKERS = 2
"""How many workers a local cluster has by default."""
DASK_PROTOCOLS = ("tcp", "tls", "ws", "wss", "ucx", "ucxx", "inproc")
NOISY_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
"""These loggers print tracebacks for the failures that this file reports in one sentence."""

_log = logging.getLogger("iabc")


class DaskScheduler:
    """A connection to a scheduler that has at least one worker. The caller must `close` it.

    Callers learn the workers from `workers`, and give them work through `client`, which is a
    `distributed.Client`. `local_ip` is the address at which workers can connect back to the caller.
    When a call on `client` fails, callers check `is_lost`, and if it is true they raise
    `lost_error()`.

    If `address` is None, the address in Dask's own configuration is used. If that has no address
    either, this starts a cluster of `local_workers` workers in threads of this process. Every
    method may block, and raises ClusterError if it fails.
    """

    def __init__(self, address: str | None, local_workers: int = LOCAL_WORKERS) -> None:
        try:
            distributed = import_module("distributed")
            dask_config = import_module("dask.config")
        except ImportError:
            raise ClusterError("this needs Dask: install iabc with its [dask] extra") from None

        self.name: str
        """The words by which error messages name the scheduler."""
        if address:
            self.name = f"the Dask scheduler at {address}"
        elif address := dask_config.get("scheduler-address", None):
            self.name = f"the Dask scheduler at {address} (from DASK_SCHEDULER_ADDRESS)"
            _log.warning(f"no scheduler was given, so this uses {self.name}")
        else:
            self.name = "the local Dask scheduler"

        if address and (mistake := _mistake_in_address(str(address))):
            raise ClusterError(
                f"cannot reach {self.name}: {mistake}; "
                "`dask scheduler` prints one like tcp://HOST:8786"
            )
        with ExitStack() as cleanup:
            cleanup.enter_context(_silenced_loggers())
            try:
                if address:
                    check = _require_scheduler_at(distributed, address)
                    asyncio.run(asyncio.wait_for(check, CONNECT_TIMEOUT_S))
                    target = address
                else:
                    target = cleanup.enter_context(_local_cluster(distributed, local_workers))
                self.client = distributed.Client(
                    target, timeout=CONNECT_TIMEOUT_S, set_as_default=False
                )
            except Exception as error:
                raise ClusterError(f"cannot reach {self.name}: {_explain(error)}") from None
            cleanup.callback(self._close_client)
            self.workers()  # This raises an error if no worker appears.
            self._cleanup = cleanup.pop_all()

    def workers(self) -> list[str]:
        """Return the workers' addresses. If there is no worker, wait a little for the first."""
        deadline = time.monotonic() + CONNECT_TIMEOUT_S
        while not (workers := self._ask_for_workers()):
            if time.monotonic() > deadline:
                raise ClusterError(f"{self.name} has no workers; start some with `dask worker`")
            time.sleep(WORKER_POLL_S)
        return workers

    def local_ip(self) -> str:
        """Return this machine's IP address on the network that leads to the scheduler."""
        split_address = import_module("distributed.comm").get_address_host_port
        host, port = split_address(self.client.scheduler.address)
        return import_module("distributed.utils").get_ip(host, port)

    @property
    def is_lost(self) -> bool:
        """Whether the connection to the scheduler has broken."""
        return self.client.status != "running"

    def lost_error(self) -> ClusterError:
        """Return the error to raise when the scheduler is lost."""
        return ClusterError(f"{self.name} was lost")

    def close(self) -> None:
        """Disconnect, and stop the local cluster if there is one."""
        self._cleanup.close()

    def _ask_for_workers(self) -> list[str]:
        if self.is_lost:
            raise self.lost_error()
        try:
            cores_by_worker = self.client.sync(
                self.client.scheduler.ncores, callback_timeout=MAX_SILENCE_S
            )
        except Exception:
            raise self.lost_error() from None
        return sorted(cores_by_worker)

    def _close_client(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=CLOSE_TIMEOUT_S)


def _mistake_in_address(address: str) -> str | None:
    """Say what is wrong with the form of an address, if anything is.

    On some of these mistakes Dask fails only after its whole timeout, and on the others it gives no
    explanation.
    """
    protocol, _, location = address.rpartition("://")
    host, _, port = location.partition("/")[0].rpartition(":")
    if protocol and protocol not in DASK_PROTOCOLS:
        return f"Dask has no protocol {protocol!r}"
    if any(character.isspace() for character in address):
        return "the address has a space in it"
    has_host_and_port = bool(host) and port.isdecimal() and 1 <= int(port) <= 65535
    if protocol != "inproc" and not has_host_and_port:
        return "the address needs a host and a port from 1 to 65535"
    return None


async def _require_scheduler_at(distributed: Any, address: str) -> None:
    """Raise an error unless a Dask scheduler answers at the address.

    A Dask client that connects to any other kind of server waits for ever, or cannot be closed.
    """
    security = distributed.Security().get_connection_args("client")
    # This is shorter than the caller's timeout, so that Dask's error, which says more, comes first.
    timeout_s = 0.8 * CONNECT_TIMEOUT_S
    async with distributed.rpc(address, connection_args=security, timeout=timeout_s) as peer:
        role = (await peer.identity())["type"]
        if role in ("Worker", "Nanny"):  # A Dask nanny is the process that supervises a worker.
            raise ClusterError(f"that is a Dask {role.lower()}, and not its scheduler")


def _local_cluster(distributed: Any, workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )


def _explain(error: Exception) -> str:
    """Say in a few words why a connection failed. Dask wraps the real cause in its own errors."""
    causes: list[BaseException] = [error]
    while (cause := causes[-1].__cause__) and cause not in causes:
        causes.append(cause)
    if any(isinstance(cause, ConnectionRefusedError) for cause in causes):
        return "nothing listens there"
    if any(isinstance(cause, socket.gaierror) for cause in causes):
        return "the host's name is unknown"
    # For missing certificates Dask raises a plain TypeError, so only its text can tell.
    if any(isinstance(cause, ssl.SSLError) or "ssl" in str(cause).lower() for cause in causes):
        return f"TLS failed; check the certificates in Dask's configuration ({error})"
    # If another kind of server answers, Dask reads its first bytes as the length of a message.
    # That length is huge, so Dask raises MemoryError.
    if isinstance(error, MemoryError | TimeoutError):
        return "no Dask scheduler answers there (its dashboard has another port)"
    return str(error) or type(error).__name__


@contextmanager
def _silenced_loggers() -> Generator[None]:
    old_levels = {logger: logger.level for logger in map(logging.getLogger, NOISY_LOGGERS)}
    for logger in old_levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in old_levels.items():
            logger.setLevel(level)

"""A connection to a Dask scheduler, for the `dask` engine and for sweeps.

Dask's errors have no common base, and a scheduler that has frozen raises none at all. Here every
wait is bounded, and every failure becomes a ClusterError that names the scheduler.
"""

import asyncio
import logging
import time
from collections.abc import Generator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from ...util.errors import ClusterError

CONNECT_TIMEOUT_S = 10
SILENCE_S = 30
"""A scheduler that answers nothing for so long is lost."""
CLOSE_TIMEOUT_S = 2
LOCAL_WORKERS = 2
SCHEMES = ("tcp", "tls", "ws", "wss", "ucx", "ucxx", "inproc")
NOISY = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
"""These log, with tracebacks, the failures that are reported here in a sentence."""

_log = logging.getLogger("iabc")


class Scheduler:
    """Connected, and with at least one worker. Raises ClusterError.

    With no address it takes the one in Dask's own configuration, as Dask does. With none there
    either, it starts a cluster in threads of this process.
    """

    def __init__(self, address: str | None, local_workers: int = LOCAL_WORKERS) -> None:
        try:
            distributed, config = import_module("distributed"), import_module("dask.config")
        except ImportError:
            raise ClusterError("this needs Dask: install iabc with its [dask] extra") from None
        self.name = f"the Dask scheduler at {address}"
        if not address and (address := config.get("scheduler-address", None)):
            self.name = f"the Dask scheduler at {address} (from DASK_SCHEDULER_ADDRESS)"
            _log.warning(f"no scheduler was given, so this uses {self.name}")
        with ExitStack() as stack:
            stack.enter_context(_quiet())
            if address:
                self._check(str(address))
            else:
                self.name = "the local Dask scheduler"
            try:
                if address:
                    asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_TIMEOUT_S))
                target = address or stack.enter_context(_local(distributed, local_workers))
                self.client = distributed.Client(
                    target, timeout=CONNECT_TIMEOUT_S, set_as_default=False
                )
            except Exception as error:
                raise ClusterError(f"cannot reach {self.name}: {_why(error)}") from None
            stack.callback(self._hang_up)
            self.workers()
            self.close = stack.pop_all().close

    def workers(self) -> list[str]:
        """Their addresses. Waits a little for the first."""
        give_up = time.monotonic() + CONNECT_TIMEOUT_S
        while not (workers := self._ask_for_workers()):
            if time.monotonic() > give_up:
                raise ClusterError(f"{self.name} has no workers; start some with `dask worker`")
            time.sleep(0.1)
        return workers

    @property
    def lost(self) -> bool:
        return self.client.status != "running"

    def loss(self) -> ClusterError:
        return ClusterError(f"{self.name} was lost")

    def _ask_for_workers(self) -> list[str]:
        if self.lost:
            raise self.loss()
        try:
            return sorted(
                self.client.sync(self.client.scheduler.ncores, callback_timeout=SILENCE_S)
            )
        except Exception:
            raise self.loss() from None

    def _check(self, address: str) -> None:
        """Dask takes its whole timeout over some mistakes, and does not explain the others."""
        scheme, _, place = address.rpartition("://")
        host, _, port = place.partition("/")[0].rpartition(":")
        if scheme and scheme not in SCHEMES:
            problem = f"Dask has no protocol {scheme!r}"
        elif any(character.isspace() for character in address):
            problem = "the address has a space in it"
        elif scheme != "inproc" and not (host and port.isdecimal() and 0 < int(port) < 2**16):
            problem = "the address needs a host and a port from 1 to 65535"
        else:
            return
        raise ClusterError(
            f"cannot reach {self.name}: {problem}; `dask scheduler` prints one like tcp://HOST:8786"
        )

    def _hang_up(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=CLOSE_TIMEOUT_S)


async def _greet(distributed: Any, address: str) -> None:
    """A client that meets anything but a scheduler waits for ever, or cannot be closed."""
    security = distributed.Security().get_connection_args("client")
    patience_s = 0.8 * CONNECT_TIMEOUT_S  # So that its own error, which says more, comes first.
    async with distributed.rpc(address, connection_args=security, timeout=patience_s) as peer:
        if (kind := (await peer.identity())["type"]) in ("Worker", "Nanny"):
            raise ClusterError(f"that is a Dask {kind.lower()}, and not its scheduler")


def _local(distributed: Any, workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )


def _why(error: Exception) -> str:
    causes = [error, error.__cause__, error.__cause__ and error.__cause__.__cause__]
    words = " ".join(map(repr, causes))
    if "ConnectionRefusedError" in words:
        return "nothing listens there"
    if "gaierror" in words:
        return "the host's name is unknown"
    if "ssl" in words.lower():
        return f"TLS failed; check the certificates in Dask's configuration ({error})"
    if isinstance(error, MemoryError | TimeoutError):  # Dask takes a stranger's bytes for a length.
        return "no Dask scheduler answers there (its dashboard has another port)"
    return str(error) or type(error).__name__


@contextmanager
def _quiet() -> Generator[None]:
    levels = {log: log.level for log in map(logging.getLogger, NOISY)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)

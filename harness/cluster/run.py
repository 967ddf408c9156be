"""One run, from a checked config to a result on disk, however it ends."""

import logging
import math
import os
from pathlib import Path

import trio

from ..condition.decide import decide
from ..condition.definition import Question
from ..condition.sat import Deadline
from ..config.load import Config
from ..errors import ClusterError, leaf
from ..results.folder import LOGS
from ..results.recorder import Recorder
from ..results.result import Condition, Result
from . import messages as m
from .barrier import HostHandle, play_rounds
from .blocking import run_interruptibly
from .host import host
from .jobs import divide, make_jobs, reserve_files
from .processes import host_in_process, starting_limit
from .roster import Roster

CHECK_BUDGET_S = 1.0

_log = logging.getLogger("iabc")


def run(config: Config, out: str | os.PathLike[str] | None = None) -> Result:
    """Run the cluster, write the folder `out` (by default a new one under runs/), and report.

    Raises InputError or ClusterError if nothing could be started. A failure after that gives a
    Result whose outcome is "error". On KeyboardInterrupt the nodes are stopped and the result is
    stored as "interrupted" before the exception goes on. Works inside a notebook.
    """
    return Run(config, out).play_blocking()


async def run_async(config: Config, out: str | os.PathLike[str] | None = None) -> Result:
    """`run`, for callers inside trio. Cancelling it stores the result as "interrupted"."""
    return await Run(config, out).play()


class Run:
    def __init__(self, config: Config, out: str | os.PathLike[str] | None) -> None:
        if not isinstance(config, Config):  # pyright: ignore[reportUnnecessaryIsInstance]
            raise TypeError(f"expected what load_config returns, not {type(config).__name__}")
        self._config = config
        self._groups = divide(config)
        reserve_files(config, self._groups)
        self.recorder = Recorder(config, None if out is None else Path(out))
        for warning in config.warnings:
            _log.warning(warning)

    def play_blocking(self) -> Result:
        try:
            return run_interruptibly(self.play)
        finally:
            self.recorder.finish("interrupted")

    async def play(self) -> Result:
        recorder = self.recorder
        try:
            recorder.open()
            await self._check_condition()
            recorder.start_setup()
            await self._play_on_sockets()
            return recorder.finish()
        except Exception as group:
            error = leaf(group)
            if isinstance(error, ClusterError | OSError):
                return recorder.finish("error", str(error))
            recorder.finish("error", f"a bug in iabc: {error!r}")
            raise
        finally:
            recorder.finish("interrupted")

    async def _check_condition(self) -> None:
        settings = self._config.settings
        q = Question(self._config.graph, settings.f, settings.asynchronous)
        deadline = Deadline(CHECK_BUDGET_S)
        found = await trio.to_thread.run_sync(decide, q, deadline, abandon_on_cancel=True)
        self.recorder.condition = Condition(
            verdict=found.verdict, reason=found.reason, witness=found.witness
        )
        if found.verdict == "fails":
            self._warn(
                f"the graph fails the paper's condition for f = {settings.f}, so agreement is not "
                "guaranteed; `iabc check` shows why"
            )

    async def _play_on_sockets(self) -> None:
        jobs = make_jobs(self._config, self._groups, self.recorder.folder / LOGS)
        specs = {spec.name: spec for job in jobs for spec in job.nodes}
        emit, events = trio.open_memory_channel[m.Event](len(specs))
        starting = starting_limit()
        async with trio.open_nursery() as nursery:
            hosts: list[HostHandle] = []
            for job in jobs:
                send, commands = trio.open_memory_channel[m.Command](math.inf)
                hosts.append(HostHandle(job, send.send_nowait))
                if self._config.settings.cluster.engine == "tasks":
                    nursery.start_soon(host, job, commands, emit.send)
                else:
                    nursery.start_soon(host_in_process, job, commands, emit.send, starting)
            await play_rounds(hosts, Roster(specs, events, self._warn), self.recorder)
            nursery.cancel_scope.cancel()

    def _warn(self, warning: str) -> None:
        self.recorder.warnings.append(warning)
        _log.warning(warning)

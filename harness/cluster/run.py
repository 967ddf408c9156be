"""One run, from a checked config to a result on disk, however it ends."""

import logging
import os
from pathlib import Path
from typing import Literal

import trio

from ..condition.budget import WorkLimit
from ..condition.decide import decide
from ..condition.definition import Question
from ..config.load import Config
from ..errors import ClusterError, leaf, require_unix
from ..results.recorder import Recorder
from ..results.result import Condition, Result
from .blocking import run_interruptibly
from .jobs import reserve_files
from .launch import play_on_sockets
from .sim import simulate

CHECK_WORK = 1_000_000
"""About a second of an idle core."""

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
    def __init__(self, config: Config, out: str | os.PathLike[str] | Literal[False] | None) -> None:
        if not isinstance(config, Config):  # pyright: ignore[reportUnnecessaryIsInstance]
            raise TypeError(f"expected what load_config returns, not {type(config).__name__}")
        self._config = config
        if not config.settings.simulated:
            require_unix("a run on sockets", "cluster.engine = 'sim' works here")
        if config.settings.cluster.engine in ("tasks", "processes"):
            reserve_files(config)
        self.recorder = Recorder(config, out if out is None or out is False else Path(out))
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
            if self._config.settings.simulated:
                await simulate(self._config, recorder)
            else:
                await play_on_sockets(self._config, recorder, self._warn)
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
        check = trio.to_thread.run_sync(quick_check, self._config, abandon_on_cancel=True)
        self.recorder.condition, warning = await check
        if warning:
            self._warn(warning)

    def _warn(self, warning: str) -> None:
        self.recorder.warnings.append(warning)
        _log.warning(warning)


def quick_check(config: Config) -> tuple[Condition, str | None]:
    """What a short check can tell of the condition for the config's mode, and any warning."""
    settings = config.settings
    q = Question(config.graph, settings.f, settings.asynchronous)
    found = decide(q, WorkLimit(CHECK_WORK))
    warning = (
        f"the graph fails the paper's{' asynchronous' * q.asynchronous} condition for f = {q.f}, "
        "so agreement is not guaranteed; `iabc check` shows why"
    )
    condition = Condition(verdict=found.verdict, reason=found.reason, witness=found.witness)
    return condition, warning if found.verdict == "fails" else None

"""One run, from a checked config to a result on disk, however it ends."""

import logging
import os
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import trio

from ..analysis.condition.budget import WorkLimit
from ..analysis.condition.decide import Decision, decide, malicious_model_remark
from ..analysis.condition.schedule import over_a_schedule
from ..config.load import Config
from ..engines.cluster.jobs import reserve_files
from ..engines.cluster.launcher import play_on_sockets
from ..engines.simulate import simulate
from ..results.recorder import Recorder
from ..results.result import Condition, Result
from ..results.warnings import unmet
from ..util.errors import ClusterError, InputError, leaf, require_unix
from ..util.threads import call_interruptibly, run_interruptibly, step_interruptibly

CHECK_WORK = 1_000_000
"""About a second of an idle core."""
MAX_FULL_CHECKS = 4
TURN_S = 0.02

Out = str | os.PathLike[str] | Literal[False] | None

_log = logging.getLogger("iabc")


def run(config: Config, out: Out = None) -> Result:
    """Run the cluster, write the folder `out` (by default a new one under runs/), and report.

    With `out` False nothing is written, and the result holds the states.
    Raises InputError or ClusterError if nothing could be started. A failure after that gives a
    Result whose outcome is "error". On KeyboardInterrupt the nodes are stopped and the result is
    stored as "interrupted" before the exception goes on. Works inside a notebook.
    """
    return Run(config, out, remember=out is False).play_blocking()


async def run_async(config: Config, out: Out = None) -> Result:
    """`run`, for callers inside trio. Cancelling it stores the result as "interrupted"."""
    return await Run(config, out, remember=out is False).play()


class Run:
    def __init__(
        self,
        config: Config,
        out: Out,
        condition: Condition | None = None,
        *,
        remember: bool = False,
    ) -> None:
        """With `out` False there is no folder. A `condition` that is known is not checked again."""
        if not isinstance(config, Config):  # pyright: ignore[reportUnnecessaryIsInstance]
            raise TypeError(f"expected what load_config returns, not {type(config).__name__}")
        if out is True:  # pyright: ignore[reportUnnecessaryComparison]
            raise InputError("out is a folder, None for a new one, or False for none; not True")
        self._config, self._condition = config, condition
        if not config.settings.simulated:
            require_unix("a run on sockets", "cluster.engine = 'sim' works here")
        if config.settings.cluster.engine in ("tasks", "processes"):
            reserve_files(config.experiment)
        self.recorder = Recorder(
            config, out if out is None or out is False else Path(out), remember
        )
        for warning in self.recorder.warnings:
            _log.warning(warning)

    def play_blocking(self) -> Result:
        config, recorder = self._config, self.recorder
        with self._to_the_end():
            if recorder.folder:
                call_interruptibly(recorder.open)
            self._begin(self._condition or quick_check(config))
            if not config.settings.simulated:
                run_interruptibly(partial(play_on_sockets, config.experiment, recorder, self._warn))
            elif recorder.folder:
                step_interruptibly(simulate(config.experiment, recorder))
            else:  # Ctrl-C has no file to tear, so this needs no thread.
                for _ in simulate(config.experiment, recorder):
                    pass
        return recorder.finish()

    async def play(self) -> Result:
        config, recorder = self._config, self.recorder
        check = partial(quick_check, config)
        with self._to_the_end():
            recorder.open()
            self._begin(
                self._condition or await trio.to_thread.run_sync(check, abandon_on_cancel=True)
            )
            if config.settings.simulated:
                await _step_in_turn(simulate(config.experiment, recorder))
            else:
                await play_on_sockets(config.experiment, recorder, self._warn)
        return recorder.finish()

    @contextmanager
    def _to_the_end(self) -> Generator[None]:
        """Finishes the recorder, with the outcome that fits how the block ends."""
        try:
            yield
            self.recorder.finish()
        except Exception as group:
            error = leaf(group)
            if not isinstance(error, ClusterError | OSError):
                self.recorder.finish("error", f"a bug in iabc: {error!r}")
                raise
            self.recorder.finish("error", str(error))
        finally:
            self.recorder.finish("interrupted")

    def _begin(self, condition: Condition) -> None:
        self.recorder.condition = condition
        for warning in unmet(self._config, condition):
            self._warn(warning)
        self.recorder.start_setup()

    def _warn(self, warning: str) -> None:
        self.recorder.warnings.append(warning)
        _log.warning(warning)


def quick_check(config: Config) -> Condition:
    """What a short check can tell of the condition for the config's mode."""
    found, each = decisions(config, CHECK_WORK)
    remark = (
        ""
        if each
        else malicious_model_remark(config.experiment.question, found.witness, CHECK_WORK)
    )
    if config.experiment.rule.name == "dolev":
        remark += " The condition promises nothing for the rule dolev."
    if config.is_only_local:
        remark += " This is for f liars in all; the run's are more, and f-local."
    reason = f"{found.reason}. {remark.strip()}" if remark else found.reason
    graphs = [Condition(**vars(one)) for one in each]
    return Condition(verdict=found.verdict, reason=reason, witness=found.witness, graphs=graphs)


def decisions(config: Config, work: float) -> tuple[Decision, list[Decision]]:
    """For the run, and for each graph of a schedule."""
    if config.experiment.topology.is_fixed:
        return decide(config.experiment.question, WorkLimit(work)), []
    graphs = [graph for graph, _ in config.experiment.topology.turns]
    share = work * min(1, MAX_FULL_CHECKS / len(graphs))
    each = [
        decide(replace(config.experiment.question, graph=graph), WorkLimit(share))
        for graph in graphs
    ]
    return over_a_schedule(each, lambda: decide(config.experiment.question, WorkLimit(work))), each


async def _step_in_turn(steps: Iterator[None]) -> None:
    """Lets other tasks run now and then. Doing so at each step would cost more than a small one."""
    until = 0.0
    for _ in steps:
        if time.monotonic() > until:
            await trio.lowlevel.checkpoint()
            until = time.monotonic() + TURN_S

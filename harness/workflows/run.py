"""Does one run, from a loaded config to a result. Even a run that fails has a result.

A run has four steps. Settings that need a search or a proof are filled in (`prepare.py`). The
folder for the results is created. The paper's condition is checked briefly. Then an *engine*, which
is the simulator or a cluster on sockets, plays the rounds. It reports each round to a `Recorder`,
which writes the folder and makes the result. The result is stored even after an error or Ctrl-C.

Users call `run` or `run_async` with a `Config`, which `load_config` returns. It holds the graph,
the inputs, the faulty nodes and all other settings. The command line uses `Run` directly, to show
the recorder's progress. A *sweep*, which plays many runs, also uses `Run`, to pass in a condition
that it has already checked. `quick_check` and `decide_for_run` check the condition for a config
without running it.
"""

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
from ..config.store import stored_files
from ..engines.cluster.jobs import reserve_files
from ..engines.cluster.launcher import play_on_sockets
from ..engines.simulate import simulate
from ..model.coverage import coverage_of
from ..results.folder import claim_folder
from ..results.recorder import Recorder, RunDescription
from ..results.result import Condition, Result
from ..results.warnings import condition_warnings
from ..util.errors import (
    OUT_OF_MEMORY,
    ClusterError,
    InputError,
    is_out_of_memory,
    leaf,
    require_unix,
)
from ..util.threads import call_interruptibly, run_in_thread, run_interruptibly, step_interruptibly
from .prepare import prepare, prepare_async

CHECK_WORK = 1_000_000
"""The limit on checking the condition before a run, in work units of about a microsecond."""
MAX_FULL_CHECKS = 4
"""If the topology changes, all its graphs together get at most this many times CHECK_WORK."""
CHECKPOINT_INTERVAL_S = 0.02
"""A simulation inside trio lets other tasks run this often. Doing so at each step is too slow."""

Out = str | os.PathLike[str] | Literal[False] | None
"""A run's folder. None stands for a new one under runs/, and False for no folder."""

_log = logging.getLogger("iabc")


def run(config: Config, out: Out = None) -> Result:
    """Run the cluster, write the folder `out` (by default a new one under runs/), and report.

    With `out` False nothing is written, and the result holds the states.
    Raises InputError or ClusterError if nothing could be started. A failure after that gives a
    Result whose outcome is "error". On KeyboardInterrupt the nodes are stopped and the result is
    stored as "interrupted" before the exception propagates. Works inside a notebook.
    """
    return Run(config, out, remember=out is False).play_blocking()


async def run_async(config: Config, out: Out = None) -> Result:
    """Do what `run` does, inside trio. Cancelling it stores the result as "interrupted"."""
    _check_arguments(config, out)
    prepared = await prepare_async(config)
    return await Run(prepared, out, remember=out is False).play()


class Run:
    """One run. The constructor creates its folder. Then call `play_blocking` or `play`, once."""

    def __init__(
        self,
        config: Config,
        out: Out,
        condition: Condition | None = None,
        *,
        remember: bool = False,
    ) -> None:
        """Prepare the config, which may take long. Raises InputError or ClusterError.

        `condition` says whether the graph meets the paper's condition, if the caller knows that
        already. Otherwise it is checked when the run is played. With `remember`, the result holds
        every round's states in memory.
        """
        _check_arguments(config, out)
        self.config = config = prepare(config)
        self._known_condition = condition
        experiment = config.experiment
        if not experiment.is_simulated:
            require_unix("a run on sockets", "cluster.engine = 'sim' works here")
        if experiment.cluster.engine in ("tasks", "processes"):  # All sockets are on this machine.
            reserve_files(experiment)

        folder = None
        if out is not False:
            path = None if out is None else Path(out)
            folder = claim_folder(path, config.name, stored_files(config))
        self.recorder = Recorder(experiment, _describe(config), folder, remember)
        for warning in self.recorder.warnings:
            _log.warning(warning)

    def play_blocking(self) -> Result:
        """Play the run. Another thread writes the files, so Ctrl-C cannot leave half a file."""
        experiment, recorder = self.config.experiment, self.recorder
        with self._always_finishing():
            if recorder.folder:
                call_interruptibly(recorder.open)
            self._begin(self._known_condition or quick_check(self.config))
            if not experiment.is_simulated:
                run_interruptibly(partial(play_on_sockets, experiment, recorder, self._warn))
            elif recorder.folder:
                step_interruptibly(simulate(experiment, recorder))
            else:  # No file is written, so this needs no thread.
                for _ in simulate(experiment, recorder):
                    pass
        return recorder.finish()

    async def play(self) -> Result:
        """Play the run inside trio."""
        experiment, recorder = self.config.experiment, self.recorder
        with self._always_finishing():
            recorder.open()
            check = partial(quick_check, self.config)
            self._begin(self._known_condition or await run_in_thread(check))
            if experiment.is_simulated:
                await _step_with_checkpoints(simulate(experiment, recorder))
            else:
                await play_on_sockets(experiment, recorder, self._warn)
        return recorder.finish()

    @contextmanager
    def _always_finishing(self) -> Generator[None]:
        """Finish the recorder with the outcome that fits how the block ends.

        A failure of the cluster or of the disk becomes the result. Other exceptions propagate.
        """
        try:
            yield
            self.recorder.finish()
        except Exception as group:
            error = leaf(group)
            if not isinstance(error, ClusterError | OSError):
                cause = OUT_OF_MEMORY if is_out_of_memory(group) else f"a bug in iabc: {error!r}"
                self.recorder.finish("error", cause)
                raise
            self.recorder.finish("error", str(error))
        finally:
            self.recorder.finish("interrupted")  # Only the first call of `finish` counts.

    def _begin(self, condition: Condition) -> None:
        self.recorder.condition = condition
        for warning in condition_warnings(self.config.experiment, condition.verdict):
            self._warn(warning)
        self.recorder.start_setup()

    def _warn(self, warning: str) -> None:
        self.recorder.warnings.append(warning)
        _log.warning(warning)


def _check_arguments(config: object, out: object) -> None:
    if not isinstance(config, Config):
        raise TypeError(f"expected what load_config returns, not {type(config).__name__}")
    if out is True:
        raise InputError("out is a folder, None for a new one, or False for none; not True")


def _describe(config: Config) -> RunDescription:
    network = config.settings.network
    network_keys = network.model_dump(mode="json", exclude_defaults=True) if network else {}
    return RunDescription(config.loaded_graph.origin, network_keys, config.warnings)


async def _step_with_checkpoints(steps: Iterator[None]) -> None:
    next_checkpoint = 0.0
    for _ in steps:
        if time.monotonic() > next_checkpoint:
            await trio.lowlevel.checkpoint()
            next_checkpoint = time.monotonic() + CHECKPOINT_INTERVAL_S


def quick_check(config: Config) -> Condition:
    """Return what a short check can tell of the condition, with remarks on what that means here."""
    experiment, premises = config.experiment, config.experiment.premises
    decision, by_graph = decide_for_run(config, CHECK_WORK)
    remarks: list[str] = []
    # A graph that fails may still tolerate *malicious* nodes, which send one value to everybody.
    if experiment.topology.is_fixed and (
        remark := malicious_model_remark(experiment.question, decision.witness, CHECK_WORK)
    ):
        remarks.append(remark)
    if not coverage_of(premises).condition_applies:
        remarks.append(f"The condition promises nothing for the rule {experiment.rule.name}.")
    # A *liar* is a faulty node. Liars are *f-local* if no honest node hears more than f of them.
    if premises.has_more_than_f_liars and premises.liars_are_f_local:
        remarks.append("This is for f liars in all. The run has more, but they are f-local.")
    return Condition(
        verdict=decision.verdict,
        reason=f"{decision.reason}. {' '.join(remarks)}" if remarks else decision.reason,
        witness=decision.witness,
        graphs=[Condition(**vars(of_one_graph)) for of_one_graph in by_graph],
    )


def decide_for_run(config: Config, work: float) -> tuple[Decision, list[Decision]]:
    """Decide the condition for the whole run, and for each graph if the topology changes.

    The topology *changes* if the run uses several graphs in turn. Otherwise the list is empty.
    `work` limits the effort, in units of about a microsecond.
    """
    question, topology = config.experiment.question, config.experiment.topology

    def decide_for_all_edges() -> Decision:
        return decide(question, WorkLimit(work))

    if topology.is_fixed:
        return decide_for_all_edges(), []
    graphs = [graph for graph, _ in topology.turns]
    work_each = work * min(1, MAX_FULL_CHECKS / len(graphs))
    by_graph = [decide(replace(question, graph=graph), WorkLimit(work_each)) for graph in graphs]
    return over_a_schedule(by_graph, decide_for_all_edges), by_graph

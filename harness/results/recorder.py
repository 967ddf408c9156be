"""Turns the rounds of a run into its folder and its `Result`.

`workflows/run.py` makes one `Recorder` for each run, and hands it to the *engine*, which is the
simulator or the cluster that plays the rounds. The recorder passes each round to an `Observer`,
which checks agreement and validity, and to a `FolderWriter` if the run has a folder. The recorder
is used in this order:

1. The workflow (`workflows/run.py`) calls `open` and `start_setup`.
2. The engine calls `start_rounds`, and then `record` for each round until `done` is true. An
   engine that plays a whole round as arrays calls `record_states` instead of `record`. An engine on
   sockets also reads `logs`.
3. The workflow calls `finish`, however the run has ended.

A run may also keep a *transcript*, which `iabc audit` can verify later. It has a *receipt* for each
round and honest node: a line in which that node signs what it received and computed. The engine
then calls `open_transcript` before the first round.

Two threads may use a recorder at once, so that Ctrl-C can finish a run whose own thread is stuck.
"""

import threading
import time
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic_core import to_jsonable_python

from ...faults.snapshot import Snapshot
from ...node.algorithm.rounds import RoundResult
from ...node.state import State
from ..model.coverage import coverage_of
from ..model.experiment import Experiment
from ..model.theorem3 import Theorem3Bound, round_bound
from .folder import LOGS, RESULT
from .observer import Observer
from .result import Condition, Durations, Outcome, Result, Setup, Waiting, set_states_source
from .warnings import result_warnings
from .writer import FolderWriter, as_array


@dataclass(frozen=True)
class RunDescription:
    """What a result says about its config, beyond the settings that the `Experiment` holds.

    The workflow makes it, and passes it to the `Recorder`.
    """

    graph_origin: str
    """Where the graph came from, in words."""
    network_keys: dict[str, Any]
    """The injected delays and losses: the keys of [network] that differ from their defaults."""
    warnings: Sequence[str]
    """The warnings that are known from the config alone."""


class Recorder:
    """Measures and stores one run. The top of this file gives the order of the calls."""

    def __init__(
        self,
        experiment: Experiment,
        description: RunDescription,
        folder: Path | None,
        remember: bool = False,
    ) -> None:
        """`experiment` is the run as plain data: its graph, inputs, faulty nodes and settings.

        `folder` is the run's folder, which must exist. If it is None, nothing is written.
        With `remember`, every round's states are also kept in memory, for the result.
        """
        self.folder = folder
        self.observer = Observer(
            experiment.honest_inputs,
            experiment.epsilon,
            experiment.mode.max_delay,
            experiment.check_validity,
        )
        self.result: Result | None = None
        """The run's result, or None until `finish` has been called."""

        # The workflow sets `warnings` and `condition`. The engine sets `rejected` and `waiting`.
        self.warnings = list(description.warnings)
        self.condition = Condition(verdict="unknown", reason="it was not checked", witness=None)
        """Whether the graph meets the condition of the paper's Theorem 1."""
        self.rejected: dict[str, Mapping[str, int]] = {}
        """For each honest node, how many messages and connections it has refused, by reason."""
        self.waiting: dict[str, Waiting] = {}
        """The honest nodes that cannot finish their round, once no more progress is possible."""

        self._experiment = experiment
        self._description = description
        self._lock = threading.Lock()
        self._cleanup = ExitStack()
        self._writer: FolderWriter | None = None
        if folder:
            self._writer = FolderWriter(
                folder, keep_states=experiment.keep_states, codec=experiment.codec
            )
        elif remember and experiment.keeps_transcript:
            self.warnings.append("no transcript is kept, as the run has no folder")
        self._remembered_states = array("d") if remember and experiment.keep_states else None
        self._remember(self.observer.states)

        self._honest_missed = 0
        self._faulty_missed = 0
        self._stale_by_age = Counter[int]()
        """How many values from earlier rounds were used, by their age in rounds."""

        # These are readings of `time.perf_counter`.
        self._setup_began = time.perf_counter()
        self._rounds_began: float | None = None
        self._last_round_ended = self._setup_began

    @property
    def done(self) -> bool:
        """Whether the run should stop."""
        rounds = self.observer.rounds_run
        if rounds >= self._experiment.max_rounds or self.waiting:
            return True
        return self.observer.outcome != "not-agreed" and rounds >= self._experiment.min_rounds

    @cached_property
    def logs(self) -> Path:
        """The folder for the logs of nodes on sockets. It is temporary if the run has no folder."""
        if self.folder:
            return self.folder / LOGS
        temporary = TemporaryDirectory(prefix="iabc-", ignore_cleanup_errors=True)
        return Path(self._cleanup.enter_context(temporary))

    def open(self) -> None:
        """Write round 0. Raises OSError."""
        with self._lock:
            if self._writer:
                self._writer.open(self.observer.states)

    def open_transcript(self, header: bytes, public_keys: Mapping[str, bytes]) -> None:
        """Begin the transcript, whose first line is `header`. Raises OSError.

        `public_keys` has each node's key, with which an audit checks that node's signatures.
        """
        with self._lock:
            if self._writer and self.result is None:
                in_node_order = {node: public_keys[node] for node in self._experiment.graph.nodes}
                self._writer.open_transcript(header, in_node_order)

    def start_setup(self) -> None:
        """Start the clock for launching and connecting the nodes."""
        self._setup_began = time.perf_counter()

    def start_rounds(self, in_s: float = 0) -> None:
        """Note that the set-up is over, and that round 1 opens in `in_s` seconds."""
        self._rounds_began = self._last_round_ended = time.perf_counter() + in_s

    def record(self, closed: Mapping[str, RoundResult], receipts: Iterable[bytes] = ()) -> None:
        """Store the next round. `closed` has each honest node's result for that round.

        `receipts` are the round's lines of the transcript, if the run keeps one. Raises OSError,
        and then the round does not count.
        """
        states = {node: closed[node].state for node in self.observer.states}
        missed = [sender for result in closed.values() for sender in result.missed]
        faulty_missed = sum(sender in self._experiment.faulty for sender in missed)
        honest_missed = len(missed) - faulty_missed
        if self._experiment.is_asynchronous:  # Such a round ends without some values on purpose.
            honest_missed = 0
        ages = [age for result in closed.values() for age in result.stale.values()]
        self.record_states(states, honest_missed, faulty_missed, ages, b"".join(receipts))

    def record_states(
        self,
        states: Mapping[str, State],
        honest_missed: int,
        faulty_missed: int,
        ages: Sequence[int] = (),
        receipts: bytes = b"",
    ) -> None:
        """Do what `record` does, for an engine that has counted the missed values itself.

        `states` are in node order. `honest_missed` and `faulty_missed` count the values from honest
        and from faulty senders that did not arrive in time. `ages` has the age in rounds of each
        old value that was used.
        """
        with self._lock:
            if self.result is not None:
                return
            now = time.perf_counter()
            if self._writer:
                round, seconds = self.observer.rounds_run + 1, now - self._last_round_ended
                self._writer.add_round(round, states, seconds, honest_missed, receipts)
            self.observer.observe(states)
            self._remember(states)
            self._honest_missed += honest_missed
            self._faulty_missed += faulty_missed
            if ages:
                self._stale_by_age.update(ages)
            self._last_round_ended = now

    def finish(self, outcome: Outcome | None = None, error: str | None = None) -> Result:
        """Write result.json, and return the result. Later calls return that same result.

        Leave `outcome` out if the run has ended normally. The observer then supplies the outcome.
        """
        with self._lock:
            if self.result is None:
                self._cleanup.close()
                self.result = self._store_result(outcome or self.observer.outcome, error)
            return self.result

    def _remember(self, states: Mapping[str, State]) -> None:
        if self._remembered_states is not None:
            self._remembered_states.frombytes(as_array(states).tobytes())

    def _store_result(self, outcome: Outcome, error: str | None) -> Result:
        """Write the result and return it. If writing fails, return a result with that error."""
        result = self._build_result(outcome, error)
        if self._writer:
            try:
                self._writer.close(result)
            except OSError as failure:
                problem = f"cannot write {self._writer.folder / RESULT}: {failure.strerror}"
                return self._build_result("error", f"{error}\n{problem}" if error else problem)
        return result

    def _build_result(self, outcome: Outcome, error: str | None) -> Result:
        experiment, observer = self._experiment, self.observer
        # The engine's thread may still be adding to `rejected`, so this works on a copy.
        rejected = sum(map(Counter, list(self.rejected.values())), Counter[str]())
        rounds_began = self._rounds_began or time.perf_counter()
        result = Result(
            format=experiment.format,
            version=_iabc_version(),
            outcome=outcome,
            simulated=experiment.is_simulated,
            rounds_to_agreement=observer.rounds_to_agreement,
            rounds_run=observer.rounds_run,
            valid=observer.valid,
            violation=observer.violation,
            condition=self.condition,
            bound=self._theorem_3_bound(),
            honest_missed=self._honest_missed,
            faulty_missed=self._faulty_missed,
            stale=dict(sorted(self._stale_by_age.items())),
            waiting=self.waiting,
            rejected=dict(sorted(rejected.items())),
            seconds=Durations(
                setup=rounds_began - self._setup_began,
                rounds=max(0, self._last_round_ended - rounds_began),
            ),
            error=error,
            warnings=self.warnings,
            folder=self.folder,
            setup=self._setup(),
            final={},
            spread=observer.spread.tolist(),
        )
        # There may be a million final states, so they are added without pydantic's checks.
        result.final.update(self._final_states())
        set_states_source(
            self.folder.absolute() if self.folder else self._remembered_states, result
        )
        result.warnings.extend(result_warnings(experiment, result))
        return result

    def _final_states(self) -> Mapping[str, Any]:
        """Return the last states as JSON has them: numbers, or lists of numbers."""
        states, codec = self.observer.states, self._experiment.codec
        if isinstance(states, Snapshot):  # This is a mapping over an array, and a dict is quicker.
            states = states.as_dict
        if codec.dimensions:
            return {node: codec.to_json(state) for node, state in states.items()}
        return states

    def _theorem_3_bound(self) -> Theorem3Bound | None:
        """Return the rounds that the paper's Theorem 3 allows, or None if it does not apply."""
        experiment = self._experiment
        # The *premises* are the facts about a run that decide which theorems apply to it.
        premises = replace(
            experiment.premises,
            honest_messages_missed=self._honest_missed,
            verdict=self.condition.verdict,
        )
        if not coverage_of(premises).theorem_3_applies:
            return None
        first_spread = self.observer.spread[0]
        return round_bound(experiment.graph, experiment.f, first_spread, experiment.epsilon)

    def _setup(self) -> Setup:
        experiment = self._experiment
        return Setup(
            graph=self._description.graph_origin,
            nodes=len(experiment.graph.nodes),
            edges=experiment.graph.edge_count,
            f=experiment.f,
            epsilon=experiment.epsilon,
            seed=experiment.seed,
            rule=experiment.rule.name,
            engine=experiment.cluster.engine,
            auth=experiment.cluster.channel_type.name,
            mode=experiment.mode.name,
            round_timeout=experiment.mode.round_timeout_s,
            max_delay=experiment.mode.max_delay,
            network=self._description.network_keys,
            faulty={
                node: to_jsonable_python(behavior.entry())
                for node, behavior in experiment.faulty.items()
            },
            keep_states=experiment.keep_states,
            check_validity=experiment.check_validity,
            dimensions=experiment.codec.dimensions,
        )


@cache
def _iabc_version() -> str:
    """Return the installed version. Looking it up reads files, so that is done only once."""
    return version("iabc")

"""Turns the rounds of a run into its folder and its Result.

Safe to use from two threads, so that an interrupt can finish a run whose own thread is stuck.
"""

import threading
import time
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from pydantic_core import to_jsonable_python

from ...faults.snapshot import Snapshot
from ...node.algorithm.rounds import RoundResult
from ...node.state import State
from ..config.load import Config
from ..model.theorem3 import Theorem3Bound, round_bound
from .folder import LOGS, RESULT
from .observer import Observer
from .result import Condition, Durations, Outcome, Result, Setup, Waiting, find_states_in
from .warnings import cautions
from .writer import Writer, as_array

_version = cache(version)


class Recorder:
    def __init__(
        self, config: Config, out: Path | Literal[False] | None, remember: bool = False
    ) -> None:
        """Claims the folder; with False, nothing is ever written. Raises InputError.

        With `remember`, the result holds every round's states.
        """
        epsilon, checks = config.settings.epsilon, config.settings.check_validity
        self.observer = Observer(
            config.experiment.honest_inputs, epsilon, config.experiment.mode.max_delay, checks
        )
        self.warnings = list(config.warnings)
        self.rejected: dict[str, Mapping[str, int]] = {}
        """Each honest node's refusals so far."""
        self.waiting: dict[str, Waiting] = {}
        self.condition = Condition(verdict="unknown", reason="it was not checked", witness=None)
        self.result: Result | None = None
        self._config = config
        self._writer = None if out is False else Writer(config, out)
        self._trail = array("d") if remember and config.settings.keep_states else None
        self._remember(self.observer.states)
        if out is False and remember and config.experiment.keeps_transcript:
            self.warnings.append("no transcript is kept, as the run has no folder")
        self._scratch = ExitStack()
        self._honest_missed = self._faulty_missed = 0
        self._stale = Counter[int]()
        self._lock = threading.Lock()
        self._began = time.perf_counter()
        self._connected: float | None = None
        self._latest = self._began

    @property
    def done(self) -> bool:
        """Whether the run should stop."""
        settings, rounds = self._config.settings, self.observer.rounds_run
        decided = self.observer.outcome != "not-agreed"
        over = rounds >= settings.max_rounds or bool(self.waiting)
        return over or (decided and rounds >= settings.min_rounds)

    @property
    def folder(self) -> Path | None:
        return self._writer.folder if self._writer else None

    @cached_property
    def logs(self) -> Path:
        """Where nodes on sockets write. Without a folder, it lasts until the run is finished."""
        if self._writer:
            return self._writer.folder / LOGS
        scratch = TemporaryDirectory(prefix="iabc-", ignore_cleanup_errors=True)
        return Path(self._scratch.enter_context(scratch))

    def open(self) -> None:
        """Write round 0. Raises OSError."""
        with self._lock:
            if self._writer:
                self._writer.open(self.observer.states)

    def open_transcript(self, header: bytes, public_keys: Mapping[str, bytes]) -> None:
        with self._lock:
            if self._writer and self.result is None:
                keys = {node: public_keys[node] for node in self._config.graph.nodes}
                self._writer.open_transcript(header, keys)

    def start_setup(self) -> None:
        self._began = time.perf_counter()

    def start_rounds(self, in_s: float = 0) -> None:
        self._connected = self._latest = time.perf_counter() + in_s

    def record(self, closed: Mapping[str, RoundResult], receipts: Iterable[bytes] = ()) -> None:
        """Store the honest nodes' next round. Raises OSError, and then the round does not count."""
        states = {node: closed[node].state for node in self.observer.states}
        missed = [
            j in self._config.experiment.faulty for one in closed.values() for j in one.missed
        ]
        # An asynchronous round is meant to close without some values.
        honest_missed = 0 if self._config.settings.asynchronous else missed.count(False)
        ages = [age for one in closed.values() for age in one.stale.values()]
        self.record_states(states, honest_missed, missed.count(True), ages, b"".join(receipts))

    def record_states(
        self,
        states: Mapping[str, State],
        honest_missed: int,
        faulty_missed: int,
        ages: Sequence[int] = (),
        receipts: bytes = b"",
    ) -> None:
        """`record`, for a caller that has done the counting. `states` are in node order."""
        with self._lock:
            if self.result is not None:
                return
            now = time.perf_counter()
            if self._writer:
                round = self.observer.rounds_run + 1
                self._writer.add_round(round, states, now - self._latest, honest_missed, receipts)
            self.observer.observe(states)
            self._remember(states)
            self._honest_missed += honest_missed
            self._faulty_missed += faulty_missed
            if ages:
                self._stale.update(ages)
            self._latest = now

    def finish(self, outcome: Outcome | None = None, error: str | None = None) -> Result:
        """Write result.json. The first call decides; with no `outcome`, the observer's stands."""
        with self._lock:
            if self.result is None:
                self._scratch.close()
                result = self._result(outcome or self.observer.outcome, error)
                if self._writer:
                    try:
                        self._writer.close(result)
                    except OSError as failure:
                        problem = f"cannot write {self._writer.folder / RESULT}: {failure.strerror}"
                        result = self._result("error", f"{error}\n{problem}" if error else problem)
                self.result = result
            return self.result

    def _remember(self, states: Mapping[str, State]) -> None:
        if self._trail is not None:
            self._trail.frombytes(as_array(states).tobytes())

    def _bound(self) -> Theorem3Bound | None:
        """Theorem 3's bound, unless one of the theorem's premises is known to be false."""
        config, settings = self._config, self._config.settings
        if (
            self.condition.verdict == "fails"
            or not config.experiment.topology.is_fixed
            or len(config.experiment.faulty) > settings.f
        ):
            return None
        if (
            self._honest_missed
            or not config.experiment.rule.guarantees.convergence_bounds
            or not config.experiment.mode.lockstep
        ):
            return None
        return round_bound(config.graph, settings.f, self.observer.spread[0], settings.epsilon)

    def _result(self, outcome: Outcome, error: str | None) -> Result:
        observer = self.observer
        rejected = sum(map(Counter, list(self.rejected.values())), Counter[str]())
        connected = self._connected or time.perf_counter()
        result = Result(
            format=self._config.experiment.format,
            version=_version("iabc"),
            outcome=outcome,
            simulated=self._config.settings.simulated,
            rounds_to_agreement=observer.rounds_to_agreement,
            rounds_run=observer.rounds_run,
            valid=observer.valid,
            violation=observer.violation,
            condition=self.condition,
            bound=self._bound(),
            honest_missed=self._honest_missed,
            faulty_missed=self._faulty_missed,
            stale=dict(sorted(self._stale.items())),
            waiting=self.waiting,
            rejected=dict(sorted(rejected.items())),
            seconds=Durations(
                setup=connected - self._began, rounds=max(0, self._latest - connected)
            ),
            error=error,
            warnings=self.warnings,
            folder=self.folder,
            setup=_setup(self._config),
            final={},
            spread=observer.spread.tolist(),
        )
        states = observer.states  # Added unchecked, as there may be a million.
        result.final.update(states.as_dict if isinstance(states, Snapshot) else states)
        codec = self._config.experiment.codec
        if codec.dimensions:
            result.final.update({node: codec.to_json(state) for node, state in states.items()})
        find_states_in(self.folder.absolute() if self.folder else self._trail, result)
        result.warnings.extend(cautions(self._config, result))
        return result


def _setup(config: Config) -> Setup:
    settings, network = config.settings, config.settings.network
    return Setup(
        graph=config.reading.origin,
        nodes=len(config.graph.nodes),
        edges=config.graph.edge_count,
        f=settings.f,
        epsilon=settings.epsilon,
        seed=settings.seed,
        rule=config.experiment.rule.name,
        engine=settings.cluster.engine,
        auth=settings.cluster.auth,
        mode=config.experiment.mode.name,
        round_timeout=config.experiment.mode.round_timeout_s,
        max_delay=config.experiment.mode.max_delay,
        network=network.model_dump(mode="json", exclude_defaults=True) if network else {},
        faulty={
            node: to_jsonable_python(how.entry()) for node, how in config.experiment.faulty.items()
        },
        keep_states=settings.keep_states,
        check_validity=settings.check_validity,
        dimensions=config.experiment.codec.dimensions,
    )

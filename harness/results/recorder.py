"""Turns the rounds of a run into its folder and its Result.

Safe to use from two threads, so that an interrupt can finish a run whose own thread is stuck.
"""

import threading
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ..condition.bound import Bound, round_bound
from ..config.faulty import parameters
from ..config.load import Config
from ..config.store import complete_toml
from ..files.names import to_cell
from ..files.output import replace
from . import folder
from .observer import Observer
from .result import Condition, Outcome, Result, Seconds, Setup

_AS_IN_THE_PAPER = {("trimmed-mean", "barrier"), ("trimmed-mean", "clock")}


@dataclass(frozen=True)
class Played:
    """One round, as the honest nodes saw it."""

    states: Mapping[str, float]
    honest_missed: int
    faulty_missed: int


class Recorder:
    def __init__(self, config: Config, out: Path | None) -> None:
        """Claims the folder. Raises InputError."""
        self.observer = Observer(config.settings, config.honest_inputs)
        self.folder = folder.claim(out, config.name, complete_toml(config))
        self.warnings = list(config.warnings)
        self.rejected: dict[str, Mapping[str, int]] = {}
        """Each honest node's refusals so far."""
        self.condition = Condition(verdict="unknown", reason="it was not checked", witness=None)
        self.result: Result | None = None
        self._config = config
        self._cells = {node: to_cell(node) for node in self.observer.states}
        self._files: dict[str, folder.GrowingFile] = {}
        self._honest_missed = self._faulty_missed = 0
        self._lock = threading.Lock()
        self._began = time.perf_counter()
        self._connected: float | None = None
        self._latest = self._began

    def open(self) -> None:
        """Write round 0. Raises OSError."""
        with self._lock:
            for name, header in (
                (folder.STATES, ["round", "node", "value"]),
                (folder.ROUNDS, ["round", "spread", "seconds", "honest_missed"]),
            ):
                self._files[name] = folder.GrowingFile(self.folder / name)
                self._files[name].append_rows([header])
            self._write(0, Played(self.observer.states, 0, 0), 0.0)

    def start_setup(self) -> None:
        self._began = time.perf_counter()

    def start_rounds(self) -> None:
        self._connected = self._latest = time.perf_counter()

    def record(self, played: Played) -> None:
        """Store the next round. Raises OSError, and then the round does not count."""
        with self._lock:
            if self.result is not None:
                return
            now = time.perf_counter()
            self._write(self.observer.rounds_run + 1, played, now - self._latest)
            self.observer.observe(played.states)
            self._honest_missed += played.honest_missed
            self._faulty_missed += played.faulty_missed
            self._latest = now

    def finish(self, outcome: Outcome | None = None, error: str | None = None) -> Result:
        """Write result.json. The first call decides; with no `outcome`, the observer's stands."""
        with self._lock:
            if self.result is None:
                for file in self._files.values():
                    file.close()
                result = self._result(outcome or self.observer.outcome, error)
                try:
                    replace(self.folder / folder.RESULT, result.model_dump_json(indent=2) + "\n")
                except OSError as failure:
                    problem = f"cannot write {self.folder / folder.RESULT}: {failure.strerror}"
                    result = self._result("error", f"{error}\n{problem}" if error else problem)
                self.result = result
            return self.result

    def _write(self, round: int, played: Played, seconds: float) -> None:
        states = played.states
        spread = max(states.values()) - min(states.values())
        self._files[folder.STATES].append_rows(
            (round, cell, states[node]) for node, cell in self._cells.items()
        )
        self._files[folder.ROUNDS].append_rows(
            [(round, spread, f"{seconds:.6f}", played.honest_missed)]
        )

    def _bound(self) -> Bound | None:
        """Theorem 3's bound, unless one of the theorem's premises is known to be false."""
        config, settings = self._config, self._config.settings
        if self.condition.verdict == "fails" or len(config.faulty) > settings.f:
            return None
        if self._honest_missed or (settings.rule, settings.timing.mode) not in _AS_IN_THE_PAPER:
            return None
        return round_bound(config.graph, settings.f, self.observer.spread[0], settings.epsilon)

    def _result(self, outcome: Outcome, error: str | None) -> Result:
        observer = self.observer
        warnings = list(self.warnings)
        if self._honest_missed:
            warnings.append(
                f"{self._honest_missed:,} honest messages missed their round, so the paper's "
                "guarantee did not apply to this run"
            )
        rejected = sum(map(Counter, list(self.rejected.values())), Counter[str]())
        connected = self._connected or time.perf_counter()
        return Result(
            version=version("iabc"),
            outcome=outcome,
            rounds_to_agreement=observer.rounds_to_agreement,
            rounds_run=observer.rounds_run,
            valid=observer.violation is None,
            violation=observer.violation,
            condition=self.condition,
            bound=self._bound(),
            honest_missed=self._honest_missed,
            faulty_missed=self._faulty_missed,
            rejected=dict(sorted(rejected.items())),
            seconds=Seconds(setup=connected - self._began, rounds=max(0, self._latest - connected)),
            error=error,
            warnings=warnings,
            folder=self.folder,
            setup=_setup(self._config),
            final=dict(observer.states),
            spread=observer.spread.tolist(),
        )


def _setup(config: Config) -> Setup:
    settings = config.settings
    return Setup(
        graph=config.reading.origin,
        nodes=len(config.graph.nodes),
        edges=config.graph.edge_count,
        f=settings.f,
        epsilon=settings.epsilon,
        seed=settings.seed,
        rule=settings.rule,
        engine=settings.cluster.engine,
        mode=settings.timing.mode,
        faulty={
            node: {"behavior": behavior.name, **parameters(behavior)}
            for node, behavior in config.faulty.items()
        },
    )

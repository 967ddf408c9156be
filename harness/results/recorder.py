"""Turns the rounds of a run into its folder and its Result.

Safe to use from two threads, so that an interrupt can finish a run whose own thread is stuck.
"""

import json
import threading
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path

from pydantic_core import to_jsonable_python

from ...node.algorithm.rounds import Closed
from ..condition.bound import Bound, round_bound
from ..config.load import Config
from ..config.store import complete_files
from ..files.growing import GrowingFile, csv_bytes
from ..files.names import to_cell
from ..files.output import replace
from . import folder
from .cautions import cautions
from .observer import Observer
from .result import FORMAT, Condition, Outcome, Result, Seconds, Setup, Waiting


class Recorder:
    def __init__(self, config: Config, out: Path | None) -> None:
        """Claims the folder. Raises InputError."""
        self.observer = Observer(
            config.honest_inputs, config.settings.epsilon, config.mode.max_delay
        )
        self.folder = folder.claim(out, config.name, complete_files(config))
        self.warnings = list(config.warnings)
        self.rejected: dict[str, Mapping[str, int]] = {}
        """Each honest node's refusals so far."""
        self.waiting: dict[str, Waiting] = {}
        self.condition = Condition(verdict="unknown", reason="it was not checked", witness=None)
        self.result: Result | None = None
        self._config = config
        self._cells = {node: to_cell(node) for node in self.observer.states}
        self._files: dict[str, GrowingFile] = {}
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
        return rounds >= settings.max_rounds or (decided and rounds >= settings.min_rounds)

    def open(self) -> None:
        """Write round 0. Raises OSError."""
        with self._lock:
            self._append(
                {
                    folder.STATES: b"round,node,value\n",
                    folder.ROUNDS: b"round,seconds,honest_missed\n",
                }
            )
            self._append(self._rows(0, self.observer.states, 0.0, 0))

    def open_transcript(self, header: bytes, public_keys: Mapping[str, bytes]) -> None:
        keys = {node: public_keys[node].hex() for node in self._config.graph.nodes}
        with self._lock:
            if self.result is None:
                text = json.dumps({"format": FORMAT, "public_keys": keys}, indent=2)
                replace(self.folder / folder.KEYS, text + "\n")
                self._append({folder.TRANSCRIPT: header})

    def start_setup(self) -> None:
        self._began = time.perf_counter()

    def start_rounds(self, in_s: float = 0) -> None:
        self._connected = self._latest = time.perf_counter() + in_s

    def record(self, closed: Mapping[str, Closed], receipts: Iterable[bytes] = ()) -> None:
        """Store the honest nodes' next round. Raises OSError, and then the round does not count."""
        states = {node: closed[node].state for node in self._cells}
        missed = [j in self._config.faulty for one in closed.values() for j in one.missed]
        # An asynchronous round is meant to close without some values.
        honest_missed = 0 if self._config.settings.asynchronous else missed.count(False)
        with self._lock:
            if self.result is not None:
                return
            now = time.perf_counter()
            rows = self._rows(
                self.observer.rounds_run + 1, states, now - self._latest, honest_missed
            )
            transcript = b"".join(receipts)
            self._append({folder.TRANSCRIPT: transcript, **rows} if transcript else rows)
            self.observer.observe(states)
            self._honest_missed += honest_missed
            self._faulty_missed += missed.count(True)
            self._stale.update(age for one in closed.values() for age in one.stale.values())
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

    def _rows(
        self, round: int, states: Mapping[str, float], seconds: float, honest_missed: int
    ) -> dict[str, bytes]:
        rows = ((round, cell, states[node]) for node, cell in self._cells.items())
        return {
            folder.STATES: csv_bytes(rows),
            folder.ROUNDS: f"{round},{seconds:.6f},{honest_missed}\n".encode(),
        }

    def _append(self, pieces: Mapping[str, bytes]) -> None:
        """All of the pieces or none, so that the files always end on the same round."""
        for name in pieces.keys() - self._files.keys():
            self._files[name] = GrowingFile(self.folder / name)
        sizes = {name: self._files[name].size for name in pieces}
        try:
            for name, data in pieces.items():
                self._files[name].append(data)
        except OSError:
            for name, size in sizes.items():
                self._files[name].cut_to(size)
            raise

    def _bound(self) -> Bound | None:
        """Theorem 3's bound, unless one of the theorem's premises is known to be false."""
        config, settings = self._config, self._config.settings
        if self.condition.verdict == "fails" or len(config.faulty) > settings.f:
            return None
        if self._honest_missed or config.rule_name != "trimmed-mean" or not config.mode.lockstep:
            return None
        return round_bound(config.graph, settings.f, self.observer.spread[0], settings.epsilon)

    def _result(self, outcome: Outcome, error: str | None) -> Result:
        observer = self.observer
        rejected = sum(map(Counter, list(self.rejected.values())), Counter[str]())
        connected = self._connected or time.perf_counter()
        result = Result(
            version=version("iabc"),
            outcome=outcome,
            simulated=self._config.settings.simulated,
            rounds_to_agreement=observer.rounds_to_agreement,
            rounds_run=observer.rounds_run,
            valid=observer.violation is None,
            violation=observer.violation,
            condition=self.condition,
            bound=self._bound(),
            honest_missed=self._honest_missed,
            faulty_missed=self._faulty_missed,
            stale=dict(sorted(self._stale.items())),
            waiting=self.waiting,
            rejected=dict(sorted(rejected.items())),
            seconds=Seconds(setup=connected - self._began, rounds=max(0, self._latest - connected)),
            error=error,
            warnings=self.warnings,
            folder=self.folder,
            setup=_setup(self._config),
            final=dict(observer.states),
            spread=observer.spread.tolist(),
        )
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
        rule=config.rule_name,
        engine=settings.cluster.engine,
        auth=settings.cluster.auth,
        mode=config.mode.name,
        round_timeout=config.mode.round_timeout_s,
        max_delay=config.mode.max_delay,
        network=network.model_dump(mode="json", exclude_defaults=True) if network else {},
        faulty={node: to_jsonable_python(how.entry()) for node, how in config.faulty.items()},
    )

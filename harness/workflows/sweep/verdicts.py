"""Decides the paper's condition for the runs of a sweep, once for each graph.

A *verdict* says whether a graph meets the condition: "holds", "fails" or "unknown". Many runs of a
sweep share a graph, and a verdict can take a second. So each process first tries a quick check,
which costs less than sharing its answer would. If that does not settle the question, the first
worker that needs the verdict does the full check, and shares it with the others.

A *sweep* does one run for each combination of the values in a config's [sweep] table. Each worker
process in `local.py` has a `VerdictCache`, and shares verdicts through `decide_once_in_folder`. In
`dask.py`, the sweep's own process has the cache, and shares them as Dask futures. Both call
`verdict_for` before each run.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar, cast

from ....node.runtime.disk import locked
from ...config.load import Config
from ...model.condition import Verdict
from ..run import CHECK_WORK, decide_for_run

T = TypeVar("T")

QUICK_CHECK_WORK = 2000
"""The work that the quick check may take. A unit of work is about a microsecond."""
MAX_CACHED_VERDICTS = 100_000
FILE_NAME_DIGITS = 3
"""Verdicts whose hashed keys begin with this many equal digits share a file, to save files."""


def decide_condition(config: Config, work: float = CHECK_WORK) -> Verdict:
    """Return the verdict for a config, which describes one run, with its graph and f.

    The verdict is "unknown" if the check needs more than `work` units of work. The check counts its
    operations and reads no clock, so the verdict is the same on every machine.
    """
    for_whole_run, _for_each_graph = decide_for_run(config, work)
    return for_whole_run.verdict


class VerdictCache(Generic[T]):
    """The verdicts that one process knows.

    Where the quick check gives "unknown", the cache calls `decide_shared(key, config)` and keeps
    what that returns: a verdict on this machine, or a future of a verdict on Dask. Configs that ask
    the same question have the same key.
    """

    def __init__(self, decide_shared: Callable[[str, Config], T]) -> None:
        self._decide_shared = decide_shared
        self._verdicts: dict[str, Verdict | T] = {}

    def verdict_for(self, config: Config) -> Verdict | T:
        key = _question_key(config)
        if key not in self._verdicts:
            if len(self._verdicts) == MAX_CACHED_VERDICTS:
                self._verdicts.clear()
            verdict = decide_condition(config, QUICK_CHECK_WORK)
            if verdict == "unknown":
                verdict = self._decide_shared(key, config)
            self._verdicts[key] = verdict
        return self._verdicts[key]


def decide_once_in_folder(folder: Path, key: str, config: Config) -> Verdict:
    """Return the verdict that a worker has stored in the folder, or else decide it and store it.

    The other workers wait at a file lock meanwhile. If the deciding worker dies, the next worker
    decides.
    """
    path = folder / f"verdicts-{key[:FILE_NAME_DIGITS]}"
    with locked(path, wait=True), path.open("r+", encoding="ascii") as file:
        for line in file:
            if line.startswith(key):
                return cast("Verdict", line.split()[1])
        verdict = decide_condition(config)
        file.write(f"{key} {verdict}\n")
        return verdict


def _question_key(config: Config) -> str:
    """Return a hash of all that the verdict depends on: the graphs, f and the kind of timing."""
    settings, node_count = config.settings, len(config.graph.nodes)
    digest = hashlib.sha256(f"{node_count} {settings.f} {settings.asynchronous} ".encode())
    graphs = [graph for graph, _ in config.experiment.topology.turns]
    for graph in graphs:
        digest.update(graph.starts.tobytes())
        digest.update(graph.senders.tobytes())
    if not config.experiment.topology.is_fixed:
        digest.update(b"schedule")
    return digest.hexdigest()

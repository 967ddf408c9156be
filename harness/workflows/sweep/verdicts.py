"""The condition in a sweep, where many runs share a graph and a decision can take a second.

What a glance settles costs less to settle again than to share. The rest is decided once, by the
first worker that needs it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar, cast

from ...config.load import Config
from ...model.condition import Verdict
from ...util.files import locked
from ..run import CHECK_WORK, decisions

T = TypeVar("T")

GLANCE = 2000
"""Of work."""
MAX_REMEMBERED = 100_000


def decided(config: Config, work: float = CHECK_WORK) -> Verdict:
    return decisions(config, work)[0].verdict


class Verdicts(Generic[T]):
    """One process's memory. `share(key, config)` answers for what a glance does not settle."""

    def __init__(self, share: Callable[[str, Config], T]) -> None:
        self._share = share
        self._known: dict[str, Verdict | T] = {}

    def of(self, config: Config) -> Verdict | T:
        if (key := _key(config)) not in self._known:
            if len(self._known) == MAX_REMEMBERED:
                self._known.clear()
            verdict = decided(config, GLANCE)
            self._known[key] = self._share(key, config) if verdict == "unknown" else verdict
        return self._known[key]


def through_files(folder: Path, key: str, config: Config) -> Verdict:
    """For workers on one machine. If the one who is deciding dies, the next takes over."""
    path = folder / f"verdicts-{key[:3]}"
    with locked(path, wait=True), path.open("r+", encoding="ascii") as file:
        for line in file:
            if line.startswith(key):
                return cast("Verdict", line.split()[1])
        verdict = decided(config)
        file.write(f"{key} {verdict}\n")
        return verdict


def _key(config: Config) -> str:
    graph, settings = config.graph, config.settings
    digest = hashlib.sha256(f"{len(graph.nodes)} {settings.f} {settings.asynchronous} ".encode())
    for one in config.schedule.things if config.schedule else [graph]:
        digest.update(one.starts.tobytes())
        digest.update(one.senders.tobytes())
    digest.update(b"schedule" * bool(config.schedule))
    return digest.hexdigest()

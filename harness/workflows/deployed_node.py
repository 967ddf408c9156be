"""Deployed nodes for Python programs: `run_node`, `run_node_blocking` and `serve`."""

import atexit
import inspect
import os
import weakref
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import trio

from ..util.errors import InputError
from ..util.threads import BackgroundLoop, CallerLoop, LoopEnded
from .node_directory import Station
from .old.gathering import LOOK_EVERY_S
from .old.node import Outcome, Standalone
from .old.service import Agreement, Service
from .sensors import CalledSensor, Sensor

_lingering: dict[Path, tuple[Standalone, BackgroundLoop[Outcome]]] = {}
"""By folder: the node whose value was returned last. It may still be staying for others."""


async def run_node(
    config: str | os.PathLike[str],
    input: Any = None,
    *,
    start: float | None = None,
    launch: int | None = None,
) -> Any:
    """Play all rounds as the node that `iabc deploy` wrote, and return its last state.

    `config` is the node's folder or its node.toml. `input` replaces the one written there. All
    nodes must give the same `start`, a Unix time, or `launch`, a number, or neither. It works
    under trio and asyncio. Raises InputError; or ClusterError, also for a value that is unsound.
    """
    with _launched(Path(config), input, start, launch) as (alone, apart):
        outcome = await apart.next()
    return alone.value_of(outcome)


def run_node_blocking(
    config: str | os.PathLike[str],
    input: Any = None,
    *,
    start: float | None = None,
    launch: int | None = None,
) -> Any:
    """`run_node`, for a program with no event loop."""
    with _launched(Path(config), input, start, launch) as (alone, apart):
        outcome = apart.next_blocking()
    return alone.value_of(outcome)


@contextmanager
def _launched(
    path: Path, input: object, start: float | None, launch: int | None
) -> Generator[tuple[Standalone, BackgroundLoop[Outcome]]]:
    station = Station(path.absolute(), input)
    if station.spec.period:
        raise InputError(f"{path}: has a period, so it agrees again and again; use `serve`")
    alone, folder = Standalone(station, start, launch), station.launches.resolve()
    earlier = _lingering.get(folder)

    async def main(give: Callable[[Outcome], None]) -> None:
        if earlier:
            earlier[0].leaving = True
            while earlier[1].is_alive:
                await trio.sleep(LOOK_EVERY_S)
        give(await alone.run(lambda _closed, _doubts: None, give))

    apart = BackgroundLoop(main)
    try:
        yield alone, apart
    except BaseException:
        apart.close()
        raise
    earlier = None  # Or each launch would keep all those before it alive.
    _lingering[folder] = alone, apart


@atexit.register
def _see_neighbors_off() -> None:  # pyright: ignore[reportUnusedFunction]
    for alone, _ in _lingering.values():
        alone.leaving = True
    with suppress(KeyboardInterrupt):
        for _, apart in _lingering.values():
            apart.join()


def serve(config: str | os.PathLike[str], reading: Callable[[], Any] | None = None) -> "Agreements":
    """The agreements of a node that has a period, for `async for` or a plain `for`.

    `reading` is called just before each, and gives the value to start from, or None for no news.
    A plain function is called in another thread, and an async one in the loop that iterates.
    Raises InputError; iterating raises InputError or ClusterError.
    """
    station = Station(Path(config).absolute())
    if not station.spec.period:
        raise InputError(f"{config}: has no period; deploy with deploy.period, or use `run_node`")
    if reading is not None and not callable(reading):
        raise InputError(f"reading must be a function that gives it, not {reading!r:.60}")
    return Agreements(station, reading)


class Agreements:
    """The node runs from the first iteration until this is closed, or no longer referred to."""

    def __init__(self, station: Station, reading: Callable[[], Any] | None) -> None:
        self._station, self._reading = station, reading
        self._apart: BackgroundLoop[Agreement] | None = None
        self._closed = False

    def __iter__(self) -> Self:
        return self

    def __aiter__(self) -> Self:
        return self

    def __next__(self) -> Agreement:
        with suppress(LoopEnded):
            return self._started(None).next_blocking()
        raise StopIteration

    async def __anext__(self) -> Agreement:
        with suppress(LoopEnded):
            return await self._started(CallerLoop()).next()
        raise StopAsyncIteration

    def close(self) -> None:
        self._closed = True
        if self._apart:
            self._apart.close()

    async def aclose(self) -> None:
        self.close()

    def _started(self, loop: CallerLoop | None) -> BackgroundLoop[Agreement]:
        if self._closed:
            raise LoopEnded
        if self._apart is None:
            self._apart = BackgroundLoop(Service(self._station, self._sensor(loop)).run)
            weakref.finalize(self, self._apart.close)
        return self._apart

    def _sensor(self, loop: CallerLoop | None) -> Sensor:
        if (reading := self._reading) is None:
            return Sensor(self._station)
        if inspect.iscoroutinefunction(reading) and not loop:
            raise InputError("an async function can give the readings only to `async for`")

        def ask() -> object:
            answer = reading()
            return loop.wait_for(answer) if loop and inspect.iscoroutine(answer) else answer

        return CalledSensor(self._station, ask)

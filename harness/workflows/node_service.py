"""Runs a *service*: a node that repeats the agreement with its neighbours at a fixed interval.

That interval is the *period*. The node runs on its own machine, from the folder that `iabc deploy`
wrote. It starts each agreement from a *reading*, the newest input value, which a `Sensor` supplies.
What the node does is in `node/lifecycle/service.py`, and this file connects that to a sensor and to
a caller.

In Python, users call `serve` and iterate over its result. The command `iabc node` calls
`start_service`, with a sensor that reads standard input. The node runs in a thread of its own, so a
slow caller cannot make it late.
"""

import inspect
import os
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, cast

from ...node.algorithm.effects import Program, Time
from ...node.lifecycle.service import Agreement, Service
from ..config.node_directory import NodeDirectory
from ..util.errors import InputError
from ..util.threads import BackgroundLoop, CallerLoop, LoopEnded
from .node_runner import run_life_cycle
from .sensors import FunctionSensor, Sensor


def serve(config: str | os.PathLike[str], reading: Callable[[], Any] | None = None) -> "Agreements":
    """Return the agreements of a node that has a period, for `async for` or a plain `for`.

    `config` is the node's folder or its node.toml. The parameter `reading` is a function, which is
    called just before each agreement. It returns the value to start from, or None to keep the last
    value. A plain function is called in another thread, and an async function in the event loop
    that iterates. Raises InputError; iterating raises InputError or ClusterError.
    """
    directory = NodeDirectory(Path(config).absolute())
    if not directory.spec.period_s:
        raise InputError(f"{config}: has no period; deploy with deploy.period, or use `run_node`")
    if reading is not None and not callable(reading):
        raise InputError(f"reading must be a function that returns one, not {reading!r:.60}")
    return Agreements(directory, reading)


def start_service(directory: NodeDirectory, sensor: Sensor) -> BackgroundLoop[Agreement]:
    """Start the node in a thread of its own, and return the event loop that runs there.

    `directory` holds the settings and the keys that were read from the node's folder.

    The caller takes each agreement with `next` or `next_blocking`, and stops the node with `close`.
    """

    def make_program(stored_files: Mapping[str, bytes], time: Time) -> Program[None]:
        """Return the node's logic, a generator whose I/O requests `run_life_cycle` performs."""
        return Service(directory.spec, sensor.newest, time).run(stored_files)

    async def main(hand_over: Callable[[Agreement], None]) -> None:
        await run_life_cycle(
            directory,
            make_program,
            on_report=lambda report: hand_over(cast("Agreement", report)),
            ask_sensor=sensor.refresh,
        )

    return BackgroundLoop(main)


class Agreements:
    """The iterator that `serve` returns. It yields an `Agreement`, the result of each period.

    The node runs from the first iteration until `close` or `aclose` is called, or until the
    iterator is garbage-collected. `get_reading` is the user's function that returns a reading.
    """

    def __init__(self, directory: NodeDirectory, get_reading: Callable[[], Any] | None) -> None:
        self._directory = directory
        self._get_reading = get_reading
        self._service: BackgroundLoop[Agreement] | None = None
        self._is_closed = False

    def __iter__(self) -> Self:
        return self

    def __aiter__(self) -> Self:
        return self

    def __next__(self) -> Agreement:
        with suppress(LoopEnded):
            return self._started(caller_loop=None).next_blocking()
        raise StopIteration

    async def __anext__(self) -> Agreement:
        with suppress(LoopEnded):
            return await self._started(CallerLoop()).next()
        raise StopAsyncIteration

    def close(self) -> None:
        self._is_closed = True
        if self._service:
            self._service.close()

    async def aclose(self) -> None:
        self.close()

    def _started(self, caller_loop: CallerLoop | None) -> BackgroundLoop[Agreement]:
        """Return the running node, and start it on the first call.

        `caller_loop` is the event loop of an `async for`, where an async `get_reading` must run.
        """
        if self._is_closed:
            raise LoopEnded
        if self._service is None:
            self._service = start_service(self._directory, self._make_sensor(caller_loop))
            weakref.finalize(self, self._service.close)
        return self._service

    def _make_sensor(self, caller_loop: CallerLoop | None) -> Sensor:
        get_reading = self._get_reading
        if get_reading is None:
            return Sensor(self._directory.spec)
        if inspect.iscoroutinefunction(get_reading) and not caller_loop:
            raise InputError("an async function can give the readings only to `async for`")

        def ask() -> object:
            answer = get_reading()
            if caller_loop and inspect.iscoroutine(answer):
                return caller_loop.wait_for(answer)
            return answer

        return FunctionSensor(self._directory.spec, ask)

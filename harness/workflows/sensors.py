"""Sensors: where a service gets the *reading* from which it starts each agreement.

A *service* is a node on its own machine that repeats the agreement at a fixed interval. A reading
is its input to one agreement, such as a temperature. `iabc node` makes a `LineSensor`. `serve` in
Python makes a `FunctionSensor`, or a plain `Sensor` if the user gives no function. Both pass the
sensor to `start_service` in `node_service.py`.

Before each agreement, the node awaits `refresh`, and then takes the reading from `newest`. A sensor
gets its readings in a thread of its own, so that it cannot delay a round.
"""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Thread

import trio

from ...node.lifecycle import DeployedSpec
from ...node.lifecycle.service import NewestReading
from ...node.protocol.codec import codec_for
from ..util.threads import start_thread

MAX_LINE_BYTES = 65_536
READ_BYTES = 1024
WARNINGS_ALWAYS_SHOWN = 20
"""After this many bad readings, there is a warning only each time that their number doubles."""
CALL_POLL_S = 0.002
"""Seconds between checks whether the user's function has returned."""
INPUT_POLL_S = 0.02
"""Seconds between attempts to read a non-blocking descriptor that has no data."""


class Sensor:
    """The base of all sensors. By itself it gives no readings, so the configured input stays.

    A subclass calls `_take` with each reading, and `_warn` for a bad one. It overrides `refresh` if
    it gets readings only on request.
    """

    def __init__(self, spec: DeployedSpec) -> None:
        """`spec` has the node's settings. Each reading must have the shape of the input there."""
        self.newest = NewestReading(spec)
        """Holds the last reading. Its `problem`, if set, says why that reading cannot be trusted.

        The node reports that sentence with each result.
        """
        self._codec = codec_for(spec.node.input)
        self._bad_readings = 0

    async def refresh(self, within_s: float) -> None:
        """Get a fresh reading within this time, if the sensor can be asked for one."""

    def _take(self, given: object) -> None:
        """Accept a reading, as text or as numbers. Raises ValueError("must be ...")."""
        self.newest.set(self._codec.parse(given), time.monotonic())

    def _warn(self, problem: str) -> None:
        self._bad_readings += 1
        count = self._bad_readings
        if count < WARNINGS_ALWAYS_SHOWN:
            logging.getLogger("iabc").warning(problem)
        elif count == WARNINGS_ALWAYS_SHOWN or count.bit_count() == 1:  # A power of two.
            total = f"({count:,} bad readings so far; not all are shown)"
            logging.getLogger("iabc").warning(f"{problem} {total}")


class LineSensor(Sensor):
    """Takes a reading from each line of a file descriptor, which is usually standard input.

    The constructor starts a thread that takes the lines as they come, so `refresh` does nothing.
    """

    def __init__(self, spec: DeployedSpec, descriptor: int) -> None:
        super().__init__(spec)
        # If the descriptor is closed, never read it, because a socket will reuse its number.
        with suppress(OSError):
            os.fstat(descriptor)
            start_thread(lambda: self._follow(descriptor), "iabc-sensor")

    def _follow(self, descriptor: int) -> None:
        for number, line in enumerate(_read_lines(descriptor), 1):
            text = line.decode("utf-8-sig", "replace").strip()
            if not text:
                continue
            try:
                # For a line that is too long, the error quotes this description instead.
                self._take(text if len(line) <= MAX_LINE_BYTES else "a very long line")
            except ValueError as error:
                self._warn(f"standard input, line {number:,}, is left out: a reading {error}")


def _read_lines(descriptor: int) -> Iterator[bytes]:
    """Yield each line. A very long line is shortened, but stays longer than MAX_LINE_BYTES."""
    unfinished = b""
    while True:
        try:
            data = os.read(descriptor, READ_BYTES)
        except BlockingIOError:
            time.sleep(INPUT_POLL_S)
            continue
        except OSError:
            break
        if not data:
            break
        *lines, unfinished = (unfinished + data).split(b"\n")
        unfinished = unfinished[: MAX_LINE_BYTES + 1]
        yield from lines
    yield unfinished


class FunctionSensor(Sensor):
    """Calls the user's function `ask` before each agreement. `ask` returns a reading or None.

    After None, the last reading stays. `refresh` starts the call in a thread, and waits for it at
    most `within_s`. Calls never overlap. If a call ends too late for its agreement, its reading is
    kept for the next agreement.
    """

    def __init__(self, spec: DeployedSpec, ask: Callable[[], object]) -> None:
        super().__init__(spec)
        self.newest.problem = "Its function has not given a reading yet."
        self._ask = ask
        self._call: Thread | None = None

    async def refresh(self, within_s: float) -> None:
        if self._call is None or not self._call.is_alive():
            self._call = start_thread(self._ask_once, "iabc-sensor")
        with trio.move_on_after(max(CALL_POLL_S, within_s)):
            while self._call.is_alive():
                await trio.sleep(CALL_POLL_S)

    def _ask_once(self) -> None:
        try:
            if (given := self._ask()) is not None:
                self._take(given)
            self.newest.problem = None
        except Exception as error:
            self.newest.problem = f"Its function gave no reading: {error!r:.200}."
            self._warn(self.newest.problem)
        except BaseException:  # The caller's event loop, which ran the function, has ended.
            return

"""Where a service gets its readings. Each source works in a thread, so none can delay a round."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import trio

from ...node.algorithm.state import State
from .node_directory import Station

MAX_LINE_BYTES = 65_536
ALL_WARNINGS = 20
"""After so many, only each doubling of the count is worth one."""
LOOK_EVERY_S = 0.002


class Sensor:
    """Gives the configured input, which never goes stale, until a reading comes."""

    def __init__(self, station: Station) -> None:
        self._station, self._bad = station, 0
        self._newest: tuple[State, float | None] = station.input, None

    async def refresh(self, within_s: float) -> None:
        """An agreement is about to begin."""

    def newest(self) -> tuple[State, list[str]]:
        """With the doubts about it."""
        (state, taken_at), limit_s = self._newest, self._station.spec.stale_after
        age_s = 0 if taken_at is None else time.monotonic() - taken_at
        stale = f"Its reading is stale: {age_s:.3g} s old, where {limit_s or 0:g} s are allowed."
        return state, [stale] if limit_s and age_s > limit_s else []

    def _take(self, given: object) -> None:
        """Raises ValueError."""
        self._newest = self._station.state_from(given), time.monotonic()

    def _warn(self, problem: str) -> None:
        count = self._bad = self._bad + 1
        if count <= ALL_WARNINGS or count.bit_count() == 1:
            more = f" ({count:,} bad readings so far; not all are shown)" * (count >= ALL_WARNINGS)
            logging.getLogger("iabc").warning(problem + more)


class LineSensor(Sensor):
    def __init__(self, station: Station, descriptor: int) -> None:
        super().__init__(station)
        with suppress(OSError):  # Were it closed, a socket would soon get its number.
            os.fstat(descriptor)
            threading.Thread(target=self._follow, args=[descriptor], daemon=True).start()

    def _follow(self, descriptor: int) -> None:
        for number, line in enumerate(_lines(descriptor), 1):
            try:
                if text := line.decode("utf-8-sig", "replace").strip():
                    self._take(text if len(line) <= MAX_LINE_BYTES else "a very long line")
            except ValueError as error:
                self._warn(f"standard input, line {number:,}, is left out: a reading {error}")


def _lines(descriptor: int) -> Iterator[bytes]:
    """Of a line that is too long, only so much is kept that this shows."""
    rest = b""
    while True:
        try:
            data = os.read(descriptor, 1024)
        except BlockingIOError:
            time.sleep(10 * LOOK_EVERY_S)
            continue
        except OSError:
            break
        if not data:
            break
        *whole, rest = (rest + data).split(b"\n")
        rest = rest[: MAX_LINE_BYTES + 1]
        yield from whole
    yield rest


class CalledSensor(Sensor):
    """A call that is too slow for one agreement counts for the next. None overlaps another."""

    def __init__(self, station: Station, ask: Callable[[], object]) -> None:
        super().__init__(station)
        self._ask, self._failure = ask, "Its function has not given a reading yet."
        self._call: threading.Thread | None = None

    async def refresh(self, within_s: float) -> None:
        if not (self._call and self._call.is_alive()):
            self._call = threading.Thread(target=self._ask_once, daemon=True)
            self._call.start()
        with trio.move_on_after(max(LOOK_EVERY_S, within_s)):
            while self._call.is_alive():
                await trio.sleep(LOOK_EVERY_S)

    def newest(self) -> tuple[State, list[str]]:
        state, doubts = super().newest()
        return state, doubts + [self._failure] * bool(self._failure)

    def _ask_once(self) -> None:
        try:
            if (given := self._ask()) is not None:
                self._take(given)
            self._failure = ""
        except Exception as error:
            self._failure = f"Its function gave no reading: {error!r:.200}."
            self._warn(self._failure)
        except BaseException:  # The loop that ran it has ended.
            return

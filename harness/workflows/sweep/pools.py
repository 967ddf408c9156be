"""What the driver asks of the place where runs happen: `local.py` or `dask.py`.

Runs go out in batches, so that small ones cost little to hand out. A worker begins no run after
SLICE_S and gives the rest back, so that no run waits behind a long one while another worker idles.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from .trial import Row

T = TypeVar("T")

SLICE_S = 0.2


@dataclass(frozen=True)
class Done:
    run: int
    row: Row


@dataclass(frozen=True)
class Warned:
    """About a config whose run is about to begin."""

    warnings: Sequence[str]


@dataclass(frozen=True)
class Ended:
    """Follows the batch's last `Done`. Its other runs were not finished."""

    batch: Sequence[int]
    died: bool = False


Event = Done | Warned | Ended


class Pool(Protocol):
    """Each method raises ClusterError if the fault is the pool's and not a run's."""

    def width(self) -> int:
        """How many batches to keep under way."""
        ...

    def submit(self, batch: Sequence[int]) -> None: ...

    def events(self) -> Iterator[Event]:
        """Those that are ready. Waits a little for the first."""
        ...

    def close(self) -> None:
        """Stops the runs that are under way."""
        ...


def for_a_slice(things: Iterable[T]) -> Iterator[T]:
    """The first, and more while there is time."""
    until = time.monotonic() + SLICE_S
    for thing in things:
        yield thing
        if time.monotonic() > until:
            return

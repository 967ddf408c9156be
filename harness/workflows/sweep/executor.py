"""What a sweep needs of an *executor*, which does its runs. `local.py` and `dask.py` have one each.

A *sweep* does one run for each combination of the values in a config's [sweep] table. Each run has
a number, and gives one *row* of results. The `Dispatcher` in `dispatch.py` is the only user of an
executor, and the three dataclasses here are the events that it gets back.

An executor has *workers*, which are processes. Runs go out to them in *batches*, so that small runs
cost little to hand out. A worker starts no further run of a batch after TIME_SLICE_S, and gives the
rest back. So no run waits behind a long one while another worker is idle.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from .trial import ResultRow

T = TypeVar("T")

TIME_SLICE_S = 0.2


@dataclass(frozen=True)
class RunFinished:
    """A run has its row. That includes a run that was invalid or that failed."""

    run: int
    row: ResultRow


@dataclass(frozen=True)
class ConfigWarnings:
    """The config of a run that is about to begin has these warnings."""

    warnings: Sequence[str]


@dataclass(frozen=True)
class BatchEnded:
    """A batch is over. Any of its runs that had no `RunFinished` must be handed out again."""

    batch: Sequence[int]
    worker_died: bool = False
    """Whether the worker died in such a way that one of the batch's runs may be the cause."""


SweepEvent = RunFinished | ConfigWarnings | BatchEnded


class SweepExecutor(Protocol):
    """Takes batches through `submit`, and reports on them through `events`.

    The dispatcher loops: it calls `submit` until `capacity` batches are under way, and then reads
    `events`. Whoever made the executor calls `close` at the end, also after an error.

    A run that fails becomes a row. A method raises ClusterError only if the executor itself fails.
    """

    def capacity(self) -> int:
        """Return how many batches should be under way at once."""
        ...

    def submit(self, batch: Sequence[int]) -> None:
        """Start a batch. It ends with exactly one `BatchEnded`."""
        ...

    def events(self) -> Iterator[SweepEvent]:
        """Yield events that are ready. If there is none, wait a little for the first."""
        ...

    def close(self) -> None:
        """Stop the runs that are under way, and release the workers."""
        ...


def within_time_slice(items: Iterable[T]) -> Iterator[T]:
    """Yield the first item, and further ones until the caller has spent TIME_SLICE_S on them."""
    deadline = time.monotonic() + TIME_SLICE_S
    for item in items:
        yield item
        if time.monotonic() > deadline:
            return

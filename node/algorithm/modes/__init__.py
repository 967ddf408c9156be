"""The ways in which a round can close, one in each file. docs/timing.md compares them."""

from . import asynchronous, barrier, bounded, clock
from .mode import Mode

MODES: dict[str, type[Mode]] = {
    mode.name: mode for mode in (barrier.Barrier, clock.Clock, asynchronous.Async, bounded.Bounded)
}

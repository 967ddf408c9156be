"""The ways in which a round can close, one in each file. docs/timing.md compares them."""

# pyright: reportUnusedImport=false
from . import barrier, clock, asynchronous, bounded  # noqa: F401, I001
from .mode import MODES, Mode

__all__ = ["MODES", "Mode"]

"""Seeded random streams, one for each thing that is decided at random.

A stream is named by the run's seed and by labels, such as ("loss", sender, receiver, round). No two
decisions share a stream, so the order in which tasks run cannot change a result.

Faulty nodes, lossy links and graph generators call `stream` where they need random numbers.
"""

import json
from random import Random


def stream(seed: int, *labels: str | int) -> Random:
    """Return the same generator for the same seed and labels, in every process and machine."""
    return Random(json.dumps([seed, *labels]))


def between(low: float, high: float, generator: Random) -> float:
    """Draw a number uniformly. Rounding cannot take it outside [low, high]."""
    return min(high, low + (high - low) * generator.random())

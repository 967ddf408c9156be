"""Seeded randomness that depends on what is drawn for, never on the order in which tasks run."""

import json
from random import Random


def stream(seed: int, *labels: str | int) -> Random:
    """The same numbers for the same seed and labels, in every process and on every machine."""
    return Random(json.dumps([seed, *labels]))


def between(low: float, high: float, chance: Random) -> float:
    """A uniform draw. Rounding cannot take it outside [low, high]."""
    return min(high, low + (high - low) * chance.random())

"""The update of Algorithm 1 (Vaidya, Tseng and Liang, arXiv:1201.4183, Section 2.3).

Steps 1 and 2, transmit and receive, are `Node.play`. Step 3 is `trimmed_mean`.
Validity holds exactly in floats: a result never leaves the range of the values averaged.
"""

from collections.abc import Callable, Sequence
from math import fsum
from typing import TypeGuard

MAX_MAGNITUDE = 1e300
"""Leaves room to add up 10**8 values, or to subtract two, without overflow."""

Rule = Callable[[float, Sequence[float], int], float]
"""The paper's Z_i: (own state, one value for each in-neighbour, f) -> new state."""


class TooFewToTrim(ValueError):
    pass


def trimmed_mean(own: float, received: Sequence[float], f: int) -> float:
    """Drop the f lowest and f highest values received; average the rest with `own`.

    The node's own value is never trimmed. Raises ValueError if fewer than 2f values came.
    """
    return average([own, *trim(received, f)])


def trim(received: Sequence[float], f: int) -> list[float]:
    """The values from the paper's N*: sorted, without the f smallest and the f largest."""
    if not 0 <= 2 * f <= len(received):
        raise TooFewToTrim(f"cannot trim f = {f} from each end of {len(received)} values")
    return sorted(received)[f : len(received) - f]


def average(values: Sequence[float]) -> float:
    # Even with fsum, three copies of 0.1 average to 0.10000000000000002: hence the clamp.
    return min(max(fsum(values) / len(values), min(values)), max(values))


def is_valid(value: object) -> TypeGuard[float]:
    """Whether `value` may enter an update. NaN fails both comparisons."""
    return type(value) is float and -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE

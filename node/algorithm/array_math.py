"""Trimming and averaging on NumPy arrays, with the same result as on floats, to the last bit.

The rules build their *array forms* from these functions. An array form takes `own`, `received`
and f, and computes many updates at once: of many nodes, or of the coordinates of a long vector.

- `own` has any shape. `received` has one more axis, the last, for the in-neighbours.
- NaN stands for no value, so that nodes of different in-degrees can share an array.
- A function may overwrite `received`.
- The number of NumPy calls depends neither on the number of nodes nor on their in-degrees.
"""

from collections.abc import Callable, Sequence
from math import fsum

import numpy as np
from numpy.typing import NDArray

from ..state import Vector

Floats = NDArray[np.float64]

MAX_VALUES_FOR_FSUM = 400
"""For up to so many values in all, `fsum` is quicker than the NumPy calls that would replace it."""


def apply_to_vectors(
    array_form: Callable[[Floats, Floats, int], Floats],
    own: Vector,
    received: Sequence[Vector],
    f: int,
) -> Vector:
    """Update all the coordinates of one node's vector at once."""
    by_sender = np.array(received, np.float64).reshape(len(received), len(own))
    return tuple(array_form(np.array(own), by_sender.T.copy(), f).tolist())


def trim(received: Floats, f: int) -> Floats:
    """Sort along the last axis, and drop the f lowest and the f highest values."""
    received.sort()  # NaN comes last.
    kept = received[..., f : received.shape[-1] - f]
    if np.count_nonzero(np.isnan(received[..., -1:])):
        # In a row with gaps, the f highest values are those with a NaN f places after them. The
        # minimum with the value f places on turns these into NaN, and leaves the others alone.
        return np.minimum(kept, received[..., 2 * f :])
    return kept


def join(own: Floats, others: Floats) -> Floats:
    """Put `own` in front of `others` along the last axis."""
    width = others.shape[-1] + 1
    # NumPy is fastest when its inner loops run along the longer side.
    values = np.empty((*own.shape, width), order="F" if own.size > width else "C")
    values[..., 0] = own
    values[..., 1:] = others
    return values


def average(values: Floats) -> Floats:
    """Return the mean along the last axis, clamped to the range of the values."""
    low, high = extremes(values)
    count, gaps = values.shape[-1], np.isnan(values)
    if np.count_nonzero(gaps):
        np.copyto(values, 0.0, where=gaps)
        count = count - gaps.sum(axis=-1)
    return clamp(_exact_sum(values, low, high) / count, low, high)


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest value along the last axis."""
    return np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)


def clamp(means: Floats, low: Floats, high: Floats) -> Floats:
    # Of 0.0 and −0.0 NumPy may pick either, whereas the clamp on floats keeps the mean's sign.
    return np.copysign(np.minimum(np.maximum(means, low), high), means)


def _exact_sum(values: Floats, low: Floats, high: Floats) -> Floats:
    """Return what `fsum` would along the last axis: the exact sum, rounded once.

    Adding and taking away a number far larger than any sum rounds the values to a coarse grid, on
    which all their sums are exact. The remainders are exact too, and lie on a second, finer grid
    unless the sizes of one node's values are many powers of ten apart. Adding the two sums is then
    the only rounding. The rare rows whose remainders are off that grid go through `fsum` itself.
    """
    if values.size <= MAX_VALUES_FOR_FSUM:
        return _fsum_of_rows(values.reshape(low.size, -1)).reshape(low.shape)
    headroom = 4.0 * values.shape[-1]
    offset = np.maximum(-low, high)[..., None] * headroom
    coarse = values + offset
    coarse -= offset
    remainders = values - coarse
    total = np.add.reduce(coarse, axis=-1) + np.add.reduce(remainders, axis=-1)

    offset *= headroom * 2.0**-52
    fine = np.add(remainders, offset, out=coarse)
    fine -= offset
    off_the_grid = fine != remainders
    if np.count_nonzero(off_the_grid):
        inexact = off_the_grid.any(axis=-1)
        total[inexact] = _fsum_of_rows(values[inexact])
    return total


def _fsum_of_rows(rows: Floats) -> Floats:
    return np.array(list(map(fsum, rows.tolist())))

"""Trimming and averaging on NumPy arrays, with the same result as on floats, to the last bit.

The update rules in `rules/` build their *array forms* from these functions. An array form takes
`own` (the nodes' states), `received` (their in-neighbours' values) and f. It computes many updates
at once: of many nodes, or of the coordinates of a long vector. For example, the paper's update is
`average(join(own, trim(received, f)))`.

- `own` has any shape. `received` has one more axis, the last, for the in-neighbours.
  A *row* is what lies along that axis: the values for one update.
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
"""For an array of up to this many values, `fsum` is quicker than summing with NumPy."""


def apply_to_vectors(
    array_form: Callable[[Floats, Floats, int], Floats],
    own: Vector,
    received: Sequence[Vector],
    f: int,
) -> Vector:
    """Update all the coordinates of one node's vector at once."""
    by_sender = np.array(received, np.float64).reshape(len(received), len(own))
    by_coordinate = by_sender.T.copy()  # The shape is (coordinates, in-neighbours).
    return tuple(array_form(np.array(own), by_coordinate, f).tolist())


def trim(received: Floats, f: int) -> Floats:
    """Sort along the last axis, and drop the f lowest and the f highest values."""
    received.sort()  # NaN comes last.
    kept = received[..., f : received.shape[-1] - f]
    if np.count_nonzero(np.isnan(received[..., -1:])):
        # In a row that ends in NaN, the slice has kept some of the f highest values. Each of them
        # has a NaN f places to its right. So take the minimum of each value and the one f places
        # to its right: that is NaN for the f highest values, and the value itself for the rest.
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
    """Return the mean of each row, clamped to the row's range. NaN does not count."""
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
    """Move each mean into [low, high], in case rounding has taken it outside."""
    # NumPy may pick either of 0.0 and −0.0. `copysign` keeps the mean's sign, as plain Python does.
    return np.copysign(np.minimum(np.maximum(means, low), high), means)


def _exact_sum(values: Floats, low: Floats, high: Floats) -> Floats:
    """Return what `fsum` would for each row: the exact sum, rounded once.

    `low` and `high` are the extremes of each row. Each value is split into two parts:

    - The *coarse* part is (value + offset) − offset, for an offset that is larger than any sum.
      This rounds the values to multiples of one power of two, a *grid*, so their sum is exact.
    - The *remainder* is the rest of the value. The remainders lie on a second, finer grid, so their
      sum is exact too, unless the values of the row differ in size by many powers of ten.

    Adding the two sums is then the only rounding. The rare rows whose remainders are off the finer
    grid go through `fsum` itself.
    """
    if values.size <= MAX_VALUES_FOR_FSUM:
        return _fsum_of_rows(values.reshape(low.size, -1)).reshape(low.shape)
    headroom = 4.0 * values.shape[-1]
    offset = np.maximum(-low, high)[..., None] * headroom
    coarse = values + offset
    coarse -= offset
    remainders = values - coarse
    total = np.add.reduce(coarse, axis=-1) + np.add.reduce(remainders, axis=-1)

    # Check the remainders: rounding them to the finer grid must not change them.
    offset *= headroom * 2.0**-52  # A float has 52 bits after its leading one.
    fine = np.add(remainders, offset, out=coarse)  # This reuses the memory of `coarse`.
    fine -= offset
    off_the_grid = fine != remainders
    if np.count_nonzero(off_the_grid):
        inexact = off_the_grid.any(axis=-1)
        total[inexact] = _fsum_of_rows(values[inexact])
    return total


def _fsum_of_rows(rows: Floats) -> Floats:
    return np.array(list(map(fsum, rows.tolist())))

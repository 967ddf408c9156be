"""The built-in rules a second time, for many nodes at once and the same to the last bit.

`own` has any shape, and `received` has one more axis, the last, for the in-neighbours. NaN stands
for no value, so that nodes of different in-degrees can share an array. A rule may change
`received`. The number of NumPy calls depends neither on the nodes nor on their in-degrees.
"""

from collections.abc import Callable, Mapping
from math import fsum

import numpy as np
from numpy.typing import NDArray

from ...node.algorithm import rivals, rule

Floats = NDArray[np.float64]
ArrayRule = Callable[[Floats, Floats, int], Floats]

FEW_VALUES = 400
"""Up to so many, `fsum` is quicker than the calls that would replace it."""


def trimmed_mean(own: Floats, received: Floats, f: int) -> Floats:
    return average(_with_own(own, trim(received, f)))


def mean(own: Floats, received: Floats, f: int) -> Floats:
    return average(_with_own(own, received))


def midpoint(own: Floats, received: Floats, f: int) -> Floats:
    low, high = _ends(_with_own(own, trim(received, f)))
    return _clamp((low + high + 0.0) / 2, low, high)  # For fsum, −0.0 + −0.0 is 0.0.


def w_msr(own: Floats, received: Floats, f: int) -> Floats:
    received.sort()
    values = _with_own(own, received)
    own, ranked = values[..., :1], values[..., 1:]
    dropped = ranked > own
    dropped[..., : max(ranked.shape[-1] - f, 0)] &= np.isnan(ranked[..., f:])
    dropped[..., :f] |= ranked[..., :f] < own
    ranked[dropped] = np.nan
    return average(values)


def dolev(own: Floats, received: Floats, f: int) -> Floats:
    kept = trim(_with_own(own, received), f)[..., :: max(f, 1)]
    if not kept.shape[-1]:
        return own
    np.copyto(kept[..., 0], own, where=np.isnan(kept[..., 0]))  # Too few were heard to trim.
    return average(kept)


TWINS: Mapping[rule.Rule, ArrayRule] = {
    rule.trimmed_mean: trimmed_mean,
    rivals.mean: mean,
    rivals.midpoint: midpoint,
    rivals.w_msr: w_msr,
    rivals.dolev: dolev,
}


def on_arrays(scalar: rule.Rule) -> ArrayRule:
    """The twin of a built-in rule. A user's own is called for each node."""

    def one_by_one(own: Floats, received: Floats, f: int) -> Floats:
        rows = received.reshape(own.size, -1)
        heard = (row[~np.isnan(row)].tolist() for row in rows)
        states = [scalar(*node, f) for node in zip(own.ravel().tolist(), heard, strict=True)]
        return np.reshape(states, own.shape)

    return TWINS.get(scalar, one_by_one)


def trim(received: Floats, f: int) -> Floats:
    received.sort()  # NaN comes last.
    kept = received[..., f : received.shape[-1] - f]
    if np.count_nonzero(np.isnan(received[..., -1])):
        return np.minimum(kept, received[..., 2 * f :])  # NaN for the f values before a NaN.
    return kept


def average(values: Floats) -> Floats:
    low, high = _ends(values)
    count, gaps = values.shape[-1], np.isnan(values)
    if np.count_nonzero(gaps):
        np.copyto(values, 0.0, where=gaps)
        count = count - gaps.sum(axis=-1)
    return _clamp(_sum(values, low, high) / count, low, high)


def _sum(values: Floats, low: Floats, high: Floats) -> Floats:
    """`fsum` along the last axis: the exact sum, rounded once.

    Adding and taking away a number far larger than any sum rounds the values to a grid on which
    all their sums are exact. What that leaves is exact too, and lies on a second, finer grid
    unless the sizes of one node's values are many powers of ten apart. Adding the two sums is
    then the only rounding.
    """
    if values.size <= FEW_VALUES:
        return _fsums(values.reshape(low.size, -1)).reshape(low.shape)
    headroom = 4.0 * values.shape[-1]
    large = np.maximum(-low, high)[..., None] * headroom
    coarse = values + large
    coarse -= large
    rest = values - coarse
    total = np.add.reduce(coarse, axis=-1) + np.add.reduce(rest, axis=-1)
    large *= headroom * 2.0**-52
    fine = np.add(rest, large, out=coarse)
    fine -= large
    if np.count_nonzero(off_the_grid := fine != rest):
        inexact = off_the_grid.any(axis=-1)
        total[inexact] = _fsums(values[inexact])
    return total


def _fsums(rows: Floats) -> Floats:
    return np.array(list(map(fsum, rows.tolist())))


def _with_own(own: Floats, others: Floats) -> Floats:
    """Laid out so that NumPy's inner loops run along the longer side."""
    width = others.shape[-1] + 1
    values = np.empty((*own.shape, width), order="F" if own.size > width else "C")
    values[..., 0] = own
    values[..., 1:] = others
    return values


def _ends(values: Floats) -> tuple[Floats, Floats]:
    return np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)


def _clamp(means: Floats, low: Floats, high: Floats) -> Floats:
    """Between equal zeros NumPy may pick either, whereas the scalar clamp keeps the mean's."""
    return np.copysign(np.minimum(np.maximum(means, low), high), means)

"""What a node's state is, and the geometry of a set of states.

A state is a float or a vector of floats, and all states of one run have the same shape. The
functions here treat a float as a point with one coordinate, so their callers need not tell the two
apart. How states are validated, sent and stored is the job of `protocol/codec.py`.
"""

from collections.abc import Collection
from operator import sub
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, cast

Vector: TypeAlias = tuple[float, ...]
State: TypeAlias = float | Vector
JsonState: TypeAlias = State | list[float]
"""A state, or the list that stands for a vector in JSON."""

# `StateT` is the type of state in a generic class, such as the `Step` that an update rule is given.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    # The default lets users write `Step` instead of `Step[float]` in their annotations.
    StateT = TypeVar("StateT", bound=State, default=Any)
else:
    from typing import TypeVar

    StateT = TypeVar("StateT", bound=State)

MAX_DIMENSIONS = 1000
"""The greatest number of coordinates that a vector may have."""
MAX_MAGNITUDE = 1e300
"""The largest valid number. A sum of 10**8 such numbers still does not overflow."""


def is_valid(value: object) -> TypeGuard[float]:
    """Return whether `value` is a number that a node may average. NaN fails both comparisons."""
    return type(value) is float and -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE


def coordinates(state: JsonState) -> Vector:
    """Return the state as a tuple. A plain number gives a tuple of length 1."""
    return tuple(state) if isinstance(state, tuple | list) else (state,)


def bounding_box(states: Collection[JsonState]) -> tuple[State, State]:
    """Return the lowest and the highest value of each coordinate, as two states."""
    if isinstance(next(iter(states)), tuple | list):
        columns = list(zip(*cast("Collection[Vector]", states), strict=True))
        return tuple(map(min, columns)), tuple(map(max, columns))
    numbers = cast("Collection[float]", states)
    return min(numbers), max(numbers)


def distance(first: JsonState, second: JsonState) -> float:
    """Return how far apart two states are in the coordinate in which they differ most."""
    if isinstance(first, float) and isinstance(second, float):
        return abs(first - second)
    return max(_gaps(first, second))


def widest_coordinate(states: Collection[JsonState]) -> int:
    """Return the first of the coordinates in which the states are furthest apart."""
    gaps = _gaps(*bounding_box(states))
    return gaps.index(max(gaps))


def largest_magnitude(states: Collection[JsonState]) -> float:
    """Return the largest absolute value of any coordinate of any of the states."""
    low, high = bounding_box(states)
    return max(map(abs, coordinates(low) + coordinates(high)))


def _gaps(first: JsonState, second: JsonState) -> list[float]:
    return list(map(abs, map(sub, coordinates(first), coordinates(second))))

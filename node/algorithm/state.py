"""A state is a float, or a tuple of floats. All states of a run have one shape."""

from collections.abc import Callable, Collection
from typing import Any, cast

from .rule import MAX_MAGNITUDE, is_valid

State = Any
Vector = tuple[float, ...]

MAX_DIMENSIONS = 1000


def dimensions_of(state: State) -> int:
    """0 for a float. Here and below, a vector may also be a list, as JSON gives it."""
    return len(cast("Vector", state)) if type(state) in (tuple, list) else 0


def coordinates(state: State) -> Vector:
    return tuple(cast("Vector", state)) if type(state) in (tuple, list) else (state,)


def as_state(value: object, dimensions: int) -> State | None:
    """`value`, if it may enter an update. One bad coordinate spoils the whole of it."""
    if not dimensions:
        return value if is_valid(value) else None
    if (
        type(value) not in (list, tuple)
        or len(vector := tuple(cast("Vector", value))) != dimensions
    ):
        return None
    if set(map(type, vector)) != {float}:
        return None
    return vector if sum(map(abs, vector)) <= MAX_MAGNITUDE or all(map(is_valid, vector)) else None


def each(function: Callable[..., Any], *states: State) -> State:
    """`function` of the states, one coordinate at a time."""
    return tuple(map(function, *states)) if dimensions_of(states[0]) else function(*states)


def box(states: Collection[State]) -> tuple[State, State]:
    """The lowest and the highest of each coordinate."""
    if not dimensions_of(next(iter(states))):
        return min(states), max(states)
    columns = list(zip(*states, strict=True))
    return tuple(map(min, columns)), tuple(map(max, columns))


def widest(one: State, other: State) -> tuple[int, float]:
    """In which coordinate two states are furthest apart, and how far."""
    gaps = [abs(a - b) for a, b in zip(coordinates(one), coordinates(other), strict=True)]
    return gaps.index(most := max(gaps)), most


def size(states: Collection[State]) -> float:
    """The largest magnitude of any coordinate."""
    return max(abs(number) for end in box(states) for number in coordinates(end))

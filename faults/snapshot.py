"""The honest states after one round, kept as an array and read by name. It imports no NumPy."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

from ..node.algorithm.state import State, box

if TYPE_CHECKING:
    from .arrays.rules import Floats


class Columns:
    """The honest nodes, in the order of an array of their states."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)

    @cached_property
    def place(self) -> Mapping[str, int]:
        return dict(zip(self.names, count()))


class Snapshot(Mapping[str, State]):
    """Reads like a dict of plain states. Whoever makes one must leave its array alone."""

    def __init__(self, columns: Columns, array: "Floats") -> None:
        self.columns = columns
        self.array = array
        # The first of equal states, as with `min` and `max`: 0.0 and −0.0 are equal.
        self.low: State = self._at(array.argmin(0))
        self.high: State = self._at(array.argmax(0))

    def __getitem__(self, node: str) -> State:
        place, array = self.columns.place[node], self.array
        return array.item(place) if array.ndim == 1 else tuple(array[place].tolist())

    def __contains__(self, node: object) -> bool:
        return node in self.columns.place

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns.names)

    def __len__(self) -> int:
        return len(self.array)

    def values(self) -> ValuesView[State]:
        return self.whole.values()

    def items(self) -> ItemsView[str, State]:
        return self.whole.items()

    def copy(self) -> dict[str, State]:
        rows = self.array.tolist()
        states = rows if self.array.ndim == 1 else map(tuple, rows)
        return dict(zip(self.columns.names, states, strict=True))

    def __or__(self, other: Mapping[str, State]) -> dict[str, State]:
        return {**self.whole, **other}

    def __ror__(self, other: Mapping[str, State]) -> dict[str, State]:
        return {**other, **self.whole}

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.columns.names)

    def __repr__(self) -> str:
        return repr(self.whole)

    @cached_property
    def whole(self) -> dict[str, State]:
        """Quicker for one who reads much of it."""
        return self.copy()

    def _at(self, places: Any) -> State:
        """A place for each coordinate."""
        if self.array.ndim == 1:
            return self.array.item(places)
        return tuple(self.array[places, range(len(places))].tolist())


def extremes(states: Mapping[str, State]) -> tuple[State, State]:
    """The lowest state and the highest, in each coordinate."""
    if isinstance(states, Snapshot):
        return states.low, states.high
    return box(states.values())

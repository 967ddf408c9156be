"""The honest states after one round, kept as an array and read by name. It imports no NumPy."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .arrays.rules import Floats


class Columns:
    """The honest nodes, in the order of an array of their states."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)

    @cached_property
    def place(self) -> Mapping[str, int]:
        return dict(zip(self.names, count()))


class Snapshot(Mapping[str, float]):
    """Reads like a dict of plain floats. Whoever makes one must leave its array alone."""

    def __init__(self, columns: Columns, array: "Floats") -> None:
        self.columns = columns
        self.array = array
        # The first of equal states, as with `min` and `max`: 0.0 and −0.0 are equal.
        self.low: float = array.item(array.argmin())
        self.high: float = array.item(array.argmax())

    def __getitem__(self, node: str) -> float:
        return self.array.item(self.columns.place[node])

    def __contains__(self, node: object) -> bool:
        return node in self.columns.place

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns.names)

    def __len__(self) -> int:
        return len(self.array)

    def values(self) -> ValuesView[float]:
        return self.whole.values()

    def items(self) -> ItemsView[str, float]:
        return self.whole.items()

    def copy(self) -> dict[str, float]:
        return dict(zip(self.columns.names, self.array.tolist(), strict=True))

    def __or__(self, other: Mapping[str, float]) -> dict[str, float]:
        return {**self.whole, **other}

    def __ror__(self, other: Mapping[str, float]) -> dict[str, float]:
        return {**other, **self.whole}

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.columns.names)

    def __repr__(self) -> str:
        return repr(self.whole)

    @cached_property
    def whole(self) -> dict[str, float]:
        """Quicker for one who reads much of it."""
        return self.copy()


def extremes(states: Mapping[str, float]) -> tuple[float, float]:
    """The lowest state and the highest."""
    if isinstance(states, Snapshot):
        return states.low, states.high
    return min(states.values()), max(states.values())

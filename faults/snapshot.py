"""The honest states after one round, kept in a NumPy array and read like a dict.

The array simulator, which plays whole rounds on NumPy arrays, makes a `Snapshot` after each round.
It hands the snapshot to the faulty nodes' code and to the recorder of results, which both expect a
mapping from node names to states. Building a real dict in every round would take longer than the
round itself. This module does not import NumPy, so a node's process can do without it.
"""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

from ..node.state import State, bounding_box

if TYPE_CHECKING:
    from ..node.algorithm.array_math import Floats


class NodeOrder:
    """The honest nodes, in the order of the rows of an array. All snapshots of a run share one."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)

    @cached_property
    def places(self) -> Mapping[str, int]:
        """The row of each node, by its name."""
        return dict(zip(self.names, count()))


class Snapshot(Mapping[str, State]):
    """A read-only mapping from each honest node's name to its state.

    The array has the shape (nodes,), or (nodes, coordinates) if states are vectors. It is not
    copied, so it must not change afterwards. `low` and `high` are the smallest and the largest
    state, taken in each coordinate separately.

    A user's own code for a faulty node gets it as `view.honest`, and may treat it as a dict. For
    that reason it also has `copy`, `|` and `reversed`.
    """

    def __init__(self, order: NodeOrder, array: "Floats") -> None:
        self.order = order
        self.array = array
        # As with `min` and `max`, the first of equal states wins. That matters for 0.0 and −0.0.
        self.low = self._pick(array.argmin(axis=0))
        self.high = self._pick(array.argmax(axis=0))

    def __getitem__(self, node: str) -> State:
        place, array = self.order.places[node], self.array
        return array.item(place) if array.ndim == 1 else tuple(array[place].tolist())

    def __contains__(self, node: object) -> bool:
        return node in self.order.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.order.names)

    def __len__(self) -> int:
        return len(self.array)

    def values(self) -> ValuesView[State]:
        return self.as_dict.values()

    def items(self) -> ItemsView[str, State]:
        return self.as_dict.items()

    def copy(self) -> dict[str, State]:
        rows = self.array.tolist()
        states = rows if self.array.ndim == 1 else map(tuple, rows)
        return dict(zip(self.order.names, states, strict=True))

    def __or__(self, other: Mapping[str, State]) -> dict[str, State]:
        return {**self.as_dict, **other}

    def __ror__(self, other: Mapping[str, State]) -> dict[str, State]:
        return {**other, **self.as_dict}

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.order.names)

    def __repr__(self) -> str:
        return repr(self.as_dict)

    @cached_property
    def as_dict(self) -> dict[str, State]:
        """A real dict, which is quicker for a caller that reads most of the states."""
        return self.copy()

    def _pick(self, rows: Any) -> State:
        """Return the state whose coordinate i is from row `rows[i]`.

        If states are plain numbers, `rows` is a single index.
        """
        if self.array.ndim == 1:
            return self.array.item(rows)
        return tuple(self.array[rows, range(len(rows))].tolist())


def extremes(states: Mapping[str, State]) -> tuple[State, State]:
    """Return the lowest and the highest state, by coordinate. A snapshot already knows both."""
    if isinstance(states, Snapshot):
        return states.low, states.high
    return bounding_box(states.values())

"""Behaviours: the ways in which a faulty node can replace its sending step.

A behaviour is a dataclass. Its fields are its config keys, each with a default, and the first line
of its docstring is what the command `iabc behaviors` prints. In each round, the node's
`FaultyTransmitter` (`transmitter.py`) calls the behaviour with a `View`, which holds what the
adversary knows. There are three kinds of behaviour, and each overrides a different method:

- A plain `Behavior` overrides `tell`, which returns the value for each receiver. The node then
  sends those values in the normal way.
- A `Liar` overrides `lie`, which is `tell` for plain numbers. If states are vectors, each
  coordinate gets its own copy of the liar.
- A `SocketBehavior` overrides `act`, which returns nothing, and writes to the node's connections
  itself. It cannot be simulated.

The instance that a config holds is only a template. Each faulty node runs its own copy, which it
gets from `for_node`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, cast, get_args

from ..node.protocol.codec import Codec
from ..node.state import MAX_MAGNITUDE, State, Vector
from .view import View, split_by_coordinate

if TYPE_CHECKING:
    from ..node.runtime.transport import Transport

T = TypeVar("T")

Value = Annotated[float, "value"]
"""Marks a parameter that must be a value that a receiver accepts. If states are vectors, a config
may give a tuple here, from which `Liar.for_coordinate` picks one number."""
Receiver = Annotated[str, "receiver"]
"""Marks a parameter that must name an out-neighbour."""
Count = Annotated[int, "count"]
"""Marks a parameter that must be at least 1."""
Span = tuple[int, int]
"""A first and a last round."""


def parameter(default: T, help: str) -> T:
    """Declare a field of a behaviour, with the text that `iabc behaviors` shows for it."""
    return field(default=default, metadata={"help": help})


def within(round: int, span: Span | None) -> bool:
    """Return whether `round` is in `span`. A span of None contains all rounds."""
    return span is None or span[0] <= round <= span[1]


@dataclass
class Behavior:
    """The base of all behaviours. By itself it is honest.

    A faulty node calls `for_node` once, and then uses only the copy. It calls `tell` in each round
    that is within `rounds`. `observe`, `overhear` and `begin_agreement` show the behaviour what
    else happens, and most behaviours ignore them. The code that loads and stores configs uses
    `parameters_marked` and `entry`.
    """

    name: ClassVar[str]
    """The name by which a config selects this behaviour."""
    crashes: ClassVar[bool] = False
    """Whether it may raise Crashed to end its node. That can kill the node's whole process."""
    needs_states: ClassVar[bool] = False
    """Whether it needs the honest nodes' states. A node that runs by itself cannot see them."""

    rounds: Span | None = field(
        default=None,
        kw_only=True,
        metadata={"help": "[first, last]: the node is honest outside them (default: every round)"},
    )

    @property
    def first_faulty_round(self) -> int:
        """The node is honest in all rounds before this one."""
        return self.rounds[0] if self.rounds else 1

    def tell(self, view: View[State]) -> Mapping[str, State]:
        """Return the value for each receiver in this round. Omit a receiver to send it nothing."""
        return dict.fromkeys(view.receivers, view.state)

    def observe(self, view: View[State]) -> None:
        """Watch a round in which the node is honest, because the round is outside `rounds`.

        This is called in the place of `tell`, and only if the honest nodes' update rule may have a
        memory. A behaviour that simulates that rule can then keep its simulation up to date.
        """

    def overhear(self, sender: str, payload: bytes) -> None:
        """Learn of an authentic value that the node was sent, as it came off the wire."""

    def begin_agreement(self) -> None:
        """Learn that the algorithm starts anew, on a node that runs it at fixed intervals."""

    def for_node(self, codec: Codec) -> "Behavior":
        """Return a copy for one node in one run, so that no two nodes or runs share a memory.

        `codec.dimensions` is the length of the run's vectors, if its states are vectors.
        """
        return deepcopy(self)

    def entry(self) -> dict[str, Any]:
        """Return the config keys that would build this behaviour again."""
        values = {key.name: getattr(self, key.name) for key in fields(self)}
        given = {key: value for key, value in values.items() if value is not None}
        return {"behavior": self.name} | given

    @classmethod
    @cache
    def parameters_marked(cls, marker: object) -> list[str]:
        """Return the names of the fields whose type is or contains `marker`, such as `Value`."""

        def contains_marker(annotation: object) -> bool:
            return annotation == marker or any(map(contains_marker, get_args(annotation)))

        return [key.name for key in fields(cls) if contains_marker(key.type)]


@dataclass
class SocketBehavior(Behavior, ABC):
    """A behaviour that needs real connections or real time."""

    @abstractmethod
    async def act(self, view: View[State], transport: "Transport") -> None:
        """Do this round's sending, in the place of `tell`. `transport` owns the connections."""

    def stop(self, transport: "Transport") -> None:
        """Clean up, so that the node can be honest again. This is called when `rounds` ends."""


@dataclass
class Liar(Behavior, ABC):
    """A behaviour that follows the protocol, but sends false numbers.

    A subclass overrides `lie`, and perhaps `check`. The config loader calls `given_values` to check
    that the values in the config have the same shape as the run's states.
    """

    @abstractmethod
    def lie(self, view: View[float]) -> Mapping[str, float]:
        """Do what `tell` does, for a plain number or for one coordinate of a vector."""

    def tell(self, view: View[State]) -> Mapping[str, State]:
        return self.lie(cast("View[float]", view))

    def check(self) -> None:
        """Raise ValueError if the parameters do not fit together.

        The config loader calls this on the result of `for_coordinate`, for each coordinate.
        """

    def for_node(self, codec: Codec) -> Behavior:
        if not codec.dimensions:
            return deepcopy(self)
        liars = [deepcopy(self.for_coordinate(at)) for at in range(codec.dimensions)]
        return _LiarForEachCoordinate(liars, rounds=self.rounds)

    def given_values(self) -> list[tuple[str, State]]:
        """Return each `Value` in the parameters, with the name of the parameter that holds it."""
        found: list[tuple[str, State]] = []
        for key in self.parameters_marked(Value):
            given = getattr(self, key)
            if isinstance(given, dict):
                found += [(key, value) for value in cast("dict[str, State]", given).values()]
            elif given is not None:
                found.append((key, given))
        return found

    def for_coordinate(self, coordinate: int) -> Self:
        """Return the liar for one coordinate. A plain number applies to every coordinate."""

        def pick(given: State | dict[str, State] | None) -> object:
            if isinstance(given, dict):
                return {receiver: pick(value) for receiver, value in given.items()}
            return given[coordinate] if isinstance(given, tuple) else given

        picked = {key: pick(getattr(self, key)) for key in self.parameters_marked(Value)}
        return replace(self, **picked)


@dataclass
class _LiarForEachCoordinate(Behavior):
    """Lies about vectors, by asking one liar about each coordinate. `Liar.for_node` makes it."""

    liars: Sequence[Liar]

    def tell(self, view: View[State]) -> Mapping[str, State]:
        lies = [liar.lie(part) for liar, part in self._with_views(view)]
        return {receiver: tuple(each[receiver] for each in lies) for receiver in lies[0]}

    def observe(self, view: View[State]) -> None:
        for liar, part in self._with_views(view):
            liar.observe(cast("View[State]", part))

    def begin_agreement(self) -> None:
        for liar in self.liars:
            liar.begin_agreement()

    def _with_views(self, view: View[State]) -> list[tuple[Liar, View[float]]]:
        return list(zip(self.liars, split_by_coordinate(cast("View[Vector]", view)), strict=True))


@dataclass
class LowHighLiar(Liar, ABC):
    """A liar that works with one low and one high value, which its config may set.

    A subclass calls `low_and_high` in its `lie`, to get the two values.
    """

    low: Value | None = parameter(None, "the low value (default: below every honest state)")
    high: Value | None = parameter(None, "the high value (default: above every honest state)")

    def check(self) -> None:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low}) must not exceed high ({self.high})")

    def low_and_high(self, honest_low: float, honest_high: float) -> tuple[float, float]:
        """Return the two values to use while the honest states have this range."""
        low, high = beyond(honest_low, honest_high)
        if self.low is not None:
            low, high = self.low, max(high, self.low)
        if self.high is not None:
            low, high = min(low, self.high), self.high
        return low, high


def beyond(low: float, high: float) -> tuple[float, float]:
    """Return a value below this range and one above it. Neither is too large to be valid."""
    margin = high - low
    if not margin:
        margin = max(abs(high), 1.0)
    return max(low - margin, -MAX_MAGNITUDE), min(high + margin, MAX_MAGNITUDE)

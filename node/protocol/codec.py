"""How a run's values are validated, sent and stored.

A node's state, and each value that it sends, is either a plain number or a vector. A *codec* has
the operations that differ between the two. A run has one codec, which `codec_for` chooses from the
shape of its inputs. Other code calls the codec, and does not look at the shape itself.

Plain numbers are bare floats, in version 1 of the wire protocol and of the stored formats. Vectors
are lists of floats, and need version 2.

For speed, no method runs Python code for each coordinate, except `parse`, which reads user input.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from math import isnan
from typing import Any, ClassVar, cast

from ..state import MAX_MAGNITUDE, JsonState, State, Vector, coordinates

MSGPACK_FLOAT_BYTES = 9
"""The size of one float on the wire: a type byte and eight bytes of data."""


@dataclass(frozen=True)
class Codec(ABC):
    """The operations on values that depend on their shape.

    A node calls `validate` on each value that it receives. `parse` reads what users give. The code
    that stores states uses `to_json` or `to_text`, and reads text back with `from_cells`.
    """

    version: ClassVar[int]
    """The version of the wire protocol for these values. Stored files need at least this one."""

    dimensions: int
    """The length of a vector, or 0 for plain numbers. Stored files call it "dimensions" too."""

    @abstractmethod
    def validate(self, value: object) -> State | None:
        """Return `value` as a state if it has the right shape, type and size, or else None."""

    @abstractmethod
    def from_numbers(self, numbers: Sequence[float]) -> State:
        """Return the state with these coordinates. They are not validated."""

    @abstractmethod
    def to_json(self, state: State) -> JsonState:
        """Return the state as it is after a round trip through JSON."""

    @property
    @abstractmethod
    def array_shape(self) -> tuple[int, ...]:
        """The shape of one state in a NumPy array."""

    @property
    @abstractmethod
    def column_titles(self) -> list[str]:
        """The titles of the CSV columns that hold one state."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The shape in words, such as "a vector of 3"."""

    @property
    def width(self) -> int:
        """How many numbers a state has."""
        return self.dimensions or 1

    @property
    def extra_payload_bytes(self) -> int:
        """The bytes that a message with a value may have beyond the usual limit for messages."""
        return MSGPACK_FLOAT_BYTES * self.dimensions

    def filled(self, number: float) -> State:
        """Return the state that has `number` in each coordinate."""
        return self.from_numbers([number] * self.width)

    def to_text(self, state: State) -> str:
        """Write the state as exact text, with a space between its coordinates."""
        return " ".join(map(repr, coordinates(state)))

    def from_cells(self, cells: Sequence[str | bytes]) -> State:
        """Read a state that iabc has stored, with one cell for each number. Raises ValueError."""
        if len(cells) != self.width:
            raise ValueError("a state has the wrong length")
        return self.from_numbers(list(map(float, cells)))

    def parse(self, given: Any) -> State:
        """Read a state that a user has given, as text or as numbers of any type.

        Raises ValueError("must be ..."). The caller puts the field's name in front.
        """
        with suppress(TypeError, ValueError, OverflowError):
            parts = self._split(given)
            # Python's `float` would read "1_0" as 10.
            if len(parts) == self.width and not any("_" in str(part) for part in parts):
                state = self.validate(self.from_numbers(list(map(float, parts))))
                if state is not None:
                    return state
        expected = f"{self.dimensions:,} finite numbers" if self.dimensions else "a finite number"
        raise ValueError(f"must be {expected} of at most 1e300 in size, not {given!r:.60}")

    @abstractmethod
    def _split(self, given: Any) -> Sequence[Any]:
        """Return one part for each number in what a user has given."""


class NumberCodec(Codec):
    """The codec for states that are plain numbers."""

    version = 1

    def validate(self, value: object) -> State | None:
        if type(value) is float and -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:
            return value
        return None

    def from_numbers(self, numbers: Sequence[float]) -> State:
        return numbers[0]

    def to_json(self, state: State) -> JsonState:
        return state

    @property
    def array_shape(self) -> tuple[int, ...]:
        return ()

    @property
    def column_titles(self) -> list[str]:
        return ["value"]

    @property
    def description(self) -> str:
        return "a plain number"

    def _split(self, given: Any) -> Sequence[Any]:
        return [given]


class VectorCodec(Codec):
    """The codec for vectors of one length. One bad coordinate makes a whole vector invalid."""

    version = 2

    def validate(self, value: object) -> State | None:
        if type(value) not in (list, tuple):
            return None
        vector = tuple(cast("Vector", value))
        if len(vector) != self.dimensions or set(map(type, vector)) != {float}:
            return None
        total = sum(map(abs, vector))
        if total <= MAX_MAGNITUDE:  # Then no coordinate is too large or NaN, as is usual.
            return vector
        if isnan(total) or max(map(abs, vector)) > MAX_MAGNITUDE:
            return None
        return vector

    def from_numbers(self, numbers: Sequence[float]) -> State:
        return tuple(numbers)

    def to_json(self, state: State) -> JsonState:
        return list(coordinates(state))

    @property
    def array_shape(self) -> tuple[int, ...]:
        return (self.dimensions,)

    @property
    def column_titles(self) -> list[str]:
        return [f"value_{coordinate}" for coordinate in range(self.dimensions)]

    @property
    def description(self) -> str:
        return f"a vector of {self.dimensions:,}"

    def _split(self, given: Any) -> Sequence[Any]:
        if not isinstance(given, str):
            return given
        without_brackets = given.strip().removeprefix("[").removesuffix("]").strip()
        return re.split(r"\s*,\s*|\s+", without_brackets)


@cache
def codec_with(dimensions: int) -> Codec:
    """Return the codec for vectors of this length, or for plain numbers if it is 0."""
    return VectorCodec(dimensions) if dimensions else NumberCodec(0)


def codec_for(state: JsonState) -> Codec:
    """Return the codec for states of the same shape as this one."""
    return codec_with(len(state) if isinstance(state, tuple | list) else 0)

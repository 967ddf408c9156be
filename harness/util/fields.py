"""The pydantic types that configs, a deployed node's folder and stored runs have in common.

A *deployed* node runs on its own machine, from a folder with its settings and keys. The schemas of
all these files subclass `Section` (for TOML) or `Record` (for JSON), and annotate their fields with
the types below. `parse_json` reads a stored JSON file into its schema.
"""

import json
import math
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from ...node.state import MAX_DIMENSIONS, MAX_MAGNITUDE, State, is_valid
from .errors import InputError
from .names import node_name

M = TypeVar("M", bound=BaseModel)

FIRST_FORMAT = 1
NEWEST_FORMAT = 2
"""The versions of the format of stored files, which a file states under the key "format".

A file is written in a newer format only if a reader of the older format would misread it.
"""
SECONDS_PER_DAY = 86_400


def valid_value(value: float) -> float:
    """Return `value` if a node may have it as its state. Raises ValueError("must be ...")."""
    if not is_valid(value):
        raise ValueError(f"must be finite and at most {MAX_MAGNITUDE:g} in size, not {value!r}")
    return value


def _as_number(value: object) -> float:
    if type(value) not in (int, float):
        raise ValueError(f"must be a number, not {value!r:.60}")
    try:
        return valid_value(float(cast("float", value)))
    except OverflowError:  # A whole number can be too large for any float.
        return valid_value(math.inf)


def _as_state(value: object) -> State:
    if not isinstance(value, list | tuple):
        return _as_number(value)
    vector = cast("Sequence[object]", value)
    if not 0 < len(vector) <= MAX_DIMENSIONS:
        raise ValueError(f"a vector has 1 to {MAX_DIMENSIONS:,} coordinates, not {len(vector):,}")
    return tuple(map(_as_number, vector))


Name = Annotated[str, PlainValidator(node_name)]
"""A node's name."""
Number = Annotated[float, AfterValidator(valid_value)]
"""A single number that is valid as a node's state."""
Value = Annotated[State, PlainValidator(_as_state)]
"""A valid state. A vector may be given as a list, and becomes a tuple."""
Seconds = Annotated[float, Field(gt=0, le=SECONDS_PER_DAY)]
Size = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]
"""A positive quantity, such as the distance between two states."""
Positive = Annotated[int, Field(ge=1)]
FormatNumber = Annotated[int, Field(ge=FIRST_FORMAT, le=NEWEST_FORMAT)]


class Section(BaseModel):
    """A table of a TOML file that a user may edit. Unknown keys and wrong types are errors.

    A subclass declares the keys as fields. To check how keys are combined, use `given` and
    `only_one_of`.
    """

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self) -> set[str]:
        """Return the keys that have a value."""
        return {key for key, value in self if value is not None}

    def only_one_of(self, keys: Sequence[str]) -> str:
        """Return which of these keys has a value. Raises ValueError unless exactly one has."""
        found = [key for key in keys if key in self.given()]
        if len(found) != 1:
            has = " and ".join(found) or "none"
            raise ValueError(f"needs exactly one of {', '.join(keys)}; it has {has}")
        return found[0]


class Record(BaseModel):
    """A JSON object that this program (iabc) writes and reads back. Subclasses add the keys."""

    model_config = ConfigDict(frozen=True)


def parse_json(data: bytes, model: type[M], place: str, newest_format: int = FIRST_FORMAT) -> M:
    """Parse stored JSON as a `model`. Raises InputError.

    The error never quotes the data. It starts with `place`, which says where the data came from.
    Data that states a format above `newest_format` is refused.
    """
    try:
        document: object = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: damaged; not valid JSON: {error}") from None
    stated = cast("dict[str, Any]", document).get("format") if type(document) is dict else None
    if type(stated) is int and stated > newest_format:
        raise InputError(f"{place}: format {stated} is newer than this iabc reads; upgrade iabc")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{place}: damaged; {key}: {first['msg']}") from None

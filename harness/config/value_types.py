"""The types of the values in a config that pydantic cannot check by itself.

`schema.py` and the files in `topologies/` use the types at the end of this file to declare their
keys. Each validator raises ValueError("must be ..."), and `document.py` puts the file and the key
in front of that message.

A `Name` is a node's name. A `Value` is a node's state, which is a `Number` or a vector.
"""

from collections.abc import Sequence
from datetime import date, time
from typing import Annotated, Any, Final, Literal, cast

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ..util.fields import Name, Number, Positive, Value
from ..util.names import node_name

MAX_ROUNDS = 10**9
ENOUGH: Final = "enough"
"""As `max_rounds`, this asks for a number of rounds that is proved to be enough."""
MAX_DELAY_MS = 3_600_000


def _as_pair(value: object) -> object:
    """Turn a list of two items into a tuple, as TOML has no tuples."""
    if not isinstance(value, list | tuple) or len(cast("Sequence[object]", value)) != 2:
        raise ValueError(f"must be a list of two items, not {value!r:.60}")
    return tuple(cast("Sequence[object]", value))


def _number_or_pair_as_pair(value: object) -> object:
    return (value, value) if isinstance(value, int | float) else _as_pair(value)


def _check_ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the smaller end comes first: [{pair[1]}, {pair[0]}]")
    return pair


def _check_distinct_names(table: object) -> object:
    """Refuse keys such as "a" and "a ", which name one node and would silently be merged."""
    if isinstance(table, dict):
        seen: set[str] = set()
        for key in cast("dict[object, object]", table):
            name = node_name(key)
            if name in seen:
                raise ValueError(f"names the node {name!r} twice")
            seen.add(name)
    return cast("object", table)


def _check_name_or_code(value: object) -> object:
    if not isinstance(value, str) and not callable(value):
        raise ValueError(f"must be a name, or FILE.py:NAME, in quotes; not {value!r:.60}")
    return value


def _check_node_count(value: object) -> object:
    if value != "f" and (type(value) is not int or value < 0):
        raise ValueError(f'must be a whole number, 0 or more, or "f"; not {value!r:.60}')
    return value


def _check_round_limit(value: object) -> object:
    if value != ENOUGH and (type(value) is not int or not 0 <= value <= MAX_ROUNDS):
        raise ValueError(
            f'must be a whole number from 0 to {MAX_ROUNDS:,}, or "{ENOUGH}"; not {value!r:.60}'
        )
    return value


def _check_column(value: object) -> object:
    if not isinstance(value, str) and (type(value) is not int or value < 1):
        raise ValueError(f"must be a title in quotes, or a place counted from 1; not {value!r:.60}")
    return value


def _time_as_text(value: object) -> object:
    """Accept a time without quotes, which TOML reads as a number, a date or a time of day."""
    is_time = isinstance(value, int | float | date | time) and not isinstance(value, bool)
    return str(value) if is_time else value


def _check_number_or_string(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError(f"must be a number or a string, not {value!r:.60}")
    return value


_PAIR = BeforeValidator(_as_pair)
_ASCENDING = AfterValidator(_check_ascending)
_Milliseconds = Annotated[float, Field(ge=0, le=MAX_DELAY_MS)]

NamePair = Annotated[tuple[Name, Name], _PAIR]
"""An edge, as its sender and its receiver."""
NumberRange = Annotated[tuple[Number, Number], _PAIR, _ASCENDING]
RoundSpan = Annotated[tuple[Positive, Positive], _PAIR, _ASCENDING]
"""A first and a last round."""
DelayMs = Annotated[
    tuple[_Milliseconds, _Milliseconds], BeforeValidator(_number_or_pair_as_pair), _ASCENDING
]
"""The shortest and the longest delay. One number stands for both."""
ValuesByNode = Annotated[dict[Name, Value], BeforeValidator(_check_distinct_names)]
StringsByNode = Annotated[dict[Name, str], BeforeValidator(_check_distinct_names)]
NameOrCode = Annotated[Any, AfterValidator(_check_name_or_code)]
"""A built-in name, "FILE.py:NAME", or a callable that was given in Python."""
NodeCount = Annotated[Any, AfterValidator(_check_node_count)]
"""A number of nodes, or the string "f", which stands for the config's value of f."""
RoundLimit = Annotated[int | Literal["enough"], PlainValidator(_check_round_limit)]
Column = Annotated[Any, AfterValidator(_check_column)]
"""A column of a data file, by its title or by its position from 1."""
NumberOrString = Annotated[Any, AfterValidator(_check_number_or_string)]
TimeInTable = Annotated[str, BeforeValidator(_time_as_text)]
"""The time whose values are read, from a file of inputs that has values for several times."""

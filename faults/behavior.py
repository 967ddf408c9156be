"""The behaviour interface.

A behaviour is a dataclass. Its fields are its config keys, each with a default, and the first
line of its docstring is what `iabc behaviors` prints. Each faulty node has its own instance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, TypeVar

from ..node.rule import MAX_MAGNITUDE
from .view import View

T = TypeVar("T")

Value = Annotated[float, "value"]
"""A parameter that the harness checks to be a value that honest nodes would accept."""
Receiver = Annotated[str, "receiver"]
"""A parameter that the harness checks to name an out-neighbour."""
Count = Annotated[int, "count"]
"""A parameter that the harness checks to be at least 1."""


def parameter(default: T, help: str) -> T:
    return field(default=default, metadata={"help": help})


class Crashed(Exception):
    """Raised by a behaviour to end its node at once."""


@dataclass
class Behavior:
    name: ClassVar[str]
    crashes: ClassVar[bool] = False
    """Whether it may raise Crashed, and so must not share a process."""

    def tell(self, view: View) -> Mapping[str, float]:
        """The value for each receiver in this round. One left out is sent nothing."""
        return dict.fromkeys(view.receivers, view.state)


def beyond(view: View) -> tuple[float, float]:
    """A value below every honest state and one above, where valid values allow."""
    margin = view.high - view.low or max(abs(view.high), 1.0)
    return max(view.low - margin, -MAX_MAGNITUDE), min(view.high + margin, MAX_MAGNITUDE)

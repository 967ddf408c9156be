"""The behaviour interface.

A behaviour is a dataclass. Its fields are its config keys, each with a default, and the first
line of its docstring is what `iabc behaviors` prints. Each faulty node has its own instance.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast

from ..node.algorithm.rule import MAX_MAGNITUDE
from ..node.algorithm.state import State, as_state, dimensions_of
from ..node.protocol.framing import frame
from ..node.runtime.driver import Node
from .snapshot import Snapshot
from .view import View

T = TypeVar("T")

Value = Annotated[float, "value"]
"""A parameter that the harness checks to be a value that honest nodes would accept.

On vectors it may be a tuple, until `Liar.coordinate` has picked from it.
"""
Receiver = Annotated[str, "receiver"]
"""A parameter that the harness checks to name an out-neighbour."""
Count = Annotated[int, "count"]
"""A parameter that the harness checks to be at least 1."""
Span = tuple[int, int]
"""A first and a last round."""


def parameter(default: T, help: str) -> T:
    return field(default=default, metadata={"help": help})


def within(round: int, span: Span | None) -> bool:
    return span is None or span[0] <= round <= span[1]


class Crashed(Exception):
    """Raised by a behaviour to end its node at once."""


@dataclass
class Behavior:
    name: ClassVar[str]
    crashes: ClassVar[bool] = False
    """Whether it may raise Crashed, and so must not share a process."""
    needs_states: ClassVar[bool] = False
    """Whether it is pointless without the honest states, which a standalone node cannot see."""

    rounds: Span | None = field(
        default=None,
        kw_only=True,
        metadata={"help": "[first, last]: the node is honest outside them (default: every round)"},
    )

    def tell(self, view: View) -> Mapping[str, State]:
        """The value for each receiver in this round. One left out is sent nothing."""
        return dict.fromkeys(view.receivers, view.state)

    async def act(self, view: View, node: Node) -> None:
        """Take the place of step 1 on a real node."""
        for receiver, value in self.tell(view).items():
            if as_state(value, node.rounds.dimensions) is not None:
                node.post(receiver, view.round, value)
            else:
                send_sealed(node, receiver, node.me.value_body(view.round, value))

    def overhear(self, sender: str, payload: bytes) -> None:
        """Called with each authentic value that the node is sent."""

    def rest(self, node: Node) -> None:
        """Called after the last of `rounds`: undo whatever would keep the node from honesty."""

    def begin_again(self) -> None:
        """Called when a service starts its next agreement."""

    def fresh(self) -> Self:
        """A copy for one run, so that what it remembers never reaches another."""
        return deepcopy(self)

    def entry(self) -> dict[str, Any]:
        """The config keys that would build it again."""
        values = {key.name: getattr(self, key.name) for key in fields(self)}
        return {"behavior": self.name} | {k: v for k, v in values.items() if v is not None}


@dataclass
class OnSockets(Behavior):
    """A behaviour that needs real connections or real time, so it cannot be simulated."""


@dataclass
class Liar(Behavior):
    """A behaviour that thinks in plain numbers. On vectors, each coordinate gets a copy."""

    @property
    def plays_the_rule(self) -> bool:
        """Whether it calls the rule to see what would happen."""
        return False

    def check(self) -> None:
        """Of one coordinate. Raises ValueError if its parameters do not fit together."""

    def values_of(self, key: str) -> list[State]:
        """The `Value`s in this parameter."""
        given, kind = getattr(self, key), next(k.type for k in fields(self) if k.name == key)
        if given is None or "'value'" not in repr(kind):
            return []
        return [*cast("dict[str, State]", given).values()] if isinstance(given, dict) else [given]

    def coordinate(self, c: int) -> Self:
        """A plain number means the same in each."""

        def pick(given: Any) -> Any:
            if isinstance(given, dict):
                return {j: pick(value) for j, value in cast("dict[str, State]", given).items()}
            return given[c] if dimensions_of(given) else given

        keys = [key.name for key in fields(self) if self.values_of(key.name)]
        return replace(self, **{key: pick(getattr(self, key)) for key in keys})


@dataclass
class Ranged(Liar):
    low: Value | None = parameter(None, "the low value (default: below every honest state)")
    high: Value | None = parameter(None, "the high value (default: above every honest state)")

    def check(self) -> None:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low}) must not exceed high ({self.high})")

    def ends(self, view: View | Snapshot) -> tuple[float, float]:
        low, high = beyond(view.low, view.high)
        if self.low is not None:
            low, high = self.low, max(high, self.low)
        if self.high is not None:
            low, high = min(low, self.high), self.high
        return low, high


def beyond(low: float, high: float) -> tuple[float, float]:
    """A value below this range and one above, where valid values allow."""
    margin = high - low or max(abs(high), 1.0)
    return max(low - margin, -MAX_MAGNITUDE), min(high + margin, MAX_MAGNITUDE)


def send_sealed(node: Node, receiver: str, *bodies: bytes) -> None:
    """Authenticate any bodies and send them in one piece, whether they are wanted or not."""
    link = node.out_links[receiver]
    link.send(b"".join(frame(link.seal(body)) for body in bodies))

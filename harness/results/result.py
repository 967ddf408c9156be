"""What a run found. `result.json` holds exactly this; docs/results.md explains each key."""

from array import array
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import (
    PrivateAttr,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from ...node.algorithm.modes import MODES, Mode
from ..model.condition import Verdict, Witness
from ..model.theorem3 import Theorem3Bound
from ..util.fields import FIRST_FORMAT, Record

if TYPE_CHECKING:
    Stored = Any
else:
    Stored = float | list[float]
Outcome = Literal["agreed", "not-agreed", "validity-violated", "interrupted", "error"]


class Extensible(Record):
    newer_keys: ClassVar[tuple[str, ...]]
    """Format 1 lacks these, so they are written only where they say something."""

    @model_serializer(mode="wrap")
    def _as_in_format_1(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        keys: dict[str, Any] = serialize(self)
        for key in self.newer_keys:
            if getattr(self, key) == type(self).model_fields[key].default:
                keys.pop(key, None)
        return keys


class Violation(Extensible):
    """The first honest state to leave the honest range [low, high] of the round before."""

    newer_keys = ("coordinate",)
    round: int
    node: str
    value: float
    low: float
    high: float
    coordinate: int | None = None


class Condition(Extensible):
    """Whether the graph meets the paper's condition, as far as a short check could tell."""

    newer_keys = ("graphs",)
    verdict: Verdict
    reason: str
    witness: Witness[str] | None
    graphs: "list[Condition]" = []
    """Of a schedule: for each of its graphs."""


class Waiting(Record):
    """An honest node that could not close its round, in a run that could make no more progress."""

    round: int
    unheard: list[str]


class Durations(Record):
    setup: float
    rounds: float


class Setup(Extensible):
    newer_keys = ("keep_states", "check_validity", "dimensions")
    graph: str
    nodes: int
    edges: int
    f: int
    epsilon: float
    seed: int
    rule: str
    engine: str
    auth: str
    mode: str
    round_timeout: float
    max_delay: int
    network: dict[str, Any]
    faulty: dict[str, dict[str, Any]]
    keep_states: bool = True
    check_validity: bool = True
    dimensions: int = 0
    """0 for plain numbers."""

    @property
    def asynchronous(self) -> bool:
        return bool(MODES.get(self.mode, Mode).left_out)

    @property
    def allows_stale(self) -> bool:
        return MODES.get(self.mode, Mode).allows_old_values


class Result(Record):
    """The outcome of one run, with one attribute for each key of `result.json`."""

    format: int = FIRST_FORMAT
    version: str
    outcome: Outcome
    simulated: bool
    rounds_to_agreement: int | None
    rounds_run: int
    valid: bool | None
    """None if it was not checked."""
    violation: Violation | None
    condition: Condition
    bound: Theorem3Bound | None
    honest_missed: int
    faulty_missed: int
    stale: dict[int, int]
    waiting: dict[str, Waiting]
    rejected: dict[str, int]
    seconds: Durations
    error: str | None
    warnings: list[str]
    folder: Path | None
    setup: Setup
    final: dict[str, Stored]
    spread: list[float]
    _source: Any = PrivateAttr(None)
    """See `find_states_in`."""

    @property
    def honest(self) -> list[str]:
        """The honest nodes' names, in the order of the columns of `states`."""
        return list(self.final)

    @property
    def states(self) -> Any:
        """A NumPy array: rounds + 1 by honest nodes (by coordinates). Raises InputError."""
        from ..reports.result_views import states_of

        return states_of(self, self._source)

    def plot(self, ax: Any = None, *, of: Literal["states", "spread"] = "states") -> Any:
        """Draws on these Matplotlib axes, or on new ones, and returns the figure."""
        from ..reports.result_views import plot

        return plot(self, self._source, of, ax)

    def _repr_html_(self) -> str:
        from ..reports.result_views import as_html

        return as_html(self)

    def __repr__(self) -> str:
        rounds = f"{self.rounds_run}{' simulated' * self.simulated} rounds"
        place = f", in {self.folder}" if self.folder else ""
        return f"<Result: {self.outcome} after {rounds}{place}>"


def find_states_in(source: "Path | array[float] | None", result: Result) -> None:
    """A run's folder, or all the states end to end. No method, to stay out of the public API."""
    result._source = source  # pyright: ignore[reportPrivateUsage]

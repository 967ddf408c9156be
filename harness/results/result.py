"""`Result`, which says what a run found, and the parts that it consists of.

The `Recorder` makes a result when a run ends. The public functions `run` and `open_run` return one.
The file `result.json` holds exactly these fields, and docs/results.md explains each of them.

The *honest range* runs from the lowest honest state to the highest, which the paper calls μ[t] and
U[t]. The *spread* is its width, and the nodes *agree* once the spread is at most ε. A state is a
number or a vector.
"""

from array import array
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from pydantic import PrivateAttr, SerializerFunctionWrapHandler, model_serializer

from ...node.algorithm.modes import MODES, Mode
from ..model.condition import Verdict, Witness
from ..model.theorem3 import Theorem3Bound
from ..util.fields import FIRST_FORMAT, Record

if TYPE_CHECKING:
    # Users know whether their states are numbers or vectors. With `Any`, their type checker does
    # not force them to test which it is.
    FinalState = Any
else:
    FinalState = float | list[float]

Outcome = Literal["agreed", "not-agreed", "validity-violated", "interrupted", "error"]

StatesSource: TypeAlias = "Path | array[float] | None"
"""Where the states of all rounds are: in a run's folder, in one flat array, or nowhere."""


class VersionedRecord(Record):
    """The base of the parts of `result.json` that have more keys in format 2 than in format 1.

    A subclass lists the added keys in `newer_keys`. When pydantic writes the record, such a key is
    left out if it has its default. A run that uses no added key is therefore stored exactly as in
    format 1, which older releases can read.
    """

    newer_keys: ClassVar[tuple[str, ...]]
    """The keys that format 1 lacks."""

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        document: dict[str, Any] = serialize(self)
        for key in self.newer_keys:
            if getattr(self, key) == type(self).model_fields[key].default:
                document.pop(key, None)
        return document


class Violation(VersionedRecord):
    """The first violation of validity in a run.

    In `round`, the honest `node` moved to `value`. That is outside the honest range of the round
    before, which was [`low`, `high`].
    """

    newer_keys = ("coordinate",)
    round: int
    node: str
    value: float
    low: float
    high: float
    coordinate: int | None = None
    """For vectors, the coordinate to which `value`, `low` and `high` belong."""


class Condition(VersionedRecord):
    """Whether the graph meets the paper's condition, as far as a short check could tell."""

    newer_keys = ("graphs",)
    verdict: Verdict
    """This is "holds", "fails" or "unknown"."""
    reason: str
    witness: Witness[str] | None
    """If the verdict is "fails", a partition F, L, C, R that shows it."""
    graphs: "list[Condition]" = []
    """If the run changes between several graphs from round to round, the answer for each graph."""


class Waiting(Record):
    """What one honest node was waiting for, in a run that could make no more progress."""

    round: int
    """The round that the node could not finish."""
    unheard: list[str]
    """The in-neighbours from which it had no value for that round."""


class Durations(Record):
    """The seconds of wall time that it took to set up the nodes, and to play the rounds."""

    setup: float
    rounds: float


class Setup(VersionedRecord):
    """The main settings of a run, so that its result can be understood without its config."""

    newer_keys = ("keep_states", "check_validity", "dimensions")
    graph: str
    """Where the graph came from, in words."""
    nodes: int
    """How many nodes the graph has, including the faulty ones."""
    edges: int
    f: int
    epsilon: float
    seed: int
    # The next four are names from the config. They are plain text, because another release of iabc
    # may know other names.
    rule: str
    """How a node computes its new state, such as "trimmed-mean"."""
    engine: str
    """What ran the nodes: the simulator, or one of the ways to run them on sockets."""
    auth: str
    """How messages were authenticated, such as "signature"."""
    mode: str
    """The timing mode, which decides when a round begins and ends."""
    round_timeout: float
    """The seconds that a round waits for values, in a mode whose rounds have a deadline."""
    max_delay: int
    """How many rounds old a value may be when it is used. It is 0 unless `allows_stale`."""
    network: dict[str, Any]
    """The injected delays and losses: the keys of `[network]` that differ from their defaults."""
    faulty: dict[str, dict[str, Any]]
    """How each faulty node misbehaves, with the parameters, in the form that a config uses."""
    keep_states: bool = True
    """Whether the states of all rounds were kept, and not only the last states."""
    check_validity: bool = True
    dimensions: int = 0
    """The length of a vector, or 0 for plain numbers."""

    @property
    def asynchronous(self) -> bool:
        """Whether rounds ended without the slowest in-neighbours, as in the paper's Section 7."""
        return self._mode_type().left_out > 0  # A round does not wait for `left_out` × f values.

    @property
    def allows_stale(self) -> bool:
        """Whether a node could use a value that was up to `max_delay` rounds old."""
        return self._mode_type().allows_old_values

    def _mode_type(self) -> type[Mode]:
        """Return the class that `mode` names. An unknown mode counts as synchronous."""
        return MODES.get(self.mode, Mode)


class Result(Record):
    """The outcome of one run, with one attribute for each key of `result.json`."""

    format: int = FIRST_FORMAT
    """The version of the file format."""
    version: str
    """The release of iabc that played the run."""
    outcome: Outcome
    simulated: bool
    """Whether the nodes ran in the simulator, and not on sockets."""
    rounds_to_agreement: int | None
    """The round from which the nodes agreed, or None if they did not agree."""
    rounds_run: int
    """How many rounds all honest nodes finished. A run can go on after agreement."""
    valid: bool | None
    """Whether the honest range never grew, or None if that was not checked."""
    violation: Violation | None
    condition: Condition
    bound: Theorem3Bound | None
    """The paper's Theorem 3 as a bound on the rounds, or None if it does not apply to this run."""
    honest_missed: int
    """How many messages between honest nodes did not come in time for their round."""
    faulty_missed: int
    """How many messages from faulty nodes to honest nodes did not come in time."""
    stale: dict[int, int]
    """How many values from earlier rounds were used, by their age in rounds."""
    waiting: dict[str, Waiting]
    """The honest nodes that were stuck, if the run could make no more progress."""
    rejected: dict[str, int]
    """How many messages and connections the honest nodes refused, by reason."""
    seconds: Durations
    error: str | None
    """What went wrong, if the run failed."""
    warnings: list[str]
    folder: Path | None
    """Where the run's files are, or None if it wrote none."""
    setup: Setup
    final: dict[str, FinalState]
    """Each honest node's last state: a float, or a list of floats."""
    spread: list[float]
    """U[t] − μ[t] for each round t, from round 0."""
    _source: Any = PrivateAttr(None)  # Old pydantic would evaluate a precise type.

    @property
    def honest(self) -> list[str]:
        """The honest nodes' names, in the order of the columns of `states`."""
        return list(self.final)

    @property
    def states(self) -> Any:
        """A NumPy array with a row for each round from 0, and a column for each honest node.

        Vectors add a third axis. Raises InputError if the run did not keep its states.
        """
        from .history import states_array

        return states_array(self, self._source)

    def plot(self, ax: Any = None, *, of: Literal["states", "spread"] = "states") -> Any:
        """Draw on the Matplotlib axes `ax`, or on new ones, and return the figure."""
        from ..reports.result_views import plot

        return plot(self, self._source, of, ax)

    def _repr_html_(self) -> str:
        """Return the HTML with which a notebook shows this result."""
        from ..reports.result_views import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        unit = "simulated rounds" if self.simulated else "rounds"
        place = f", in {self.folder}" if self.folder else ""
        return f"<Result: {self.outcome} after {self.rounds_run} {unit}{place}>"


def set_states_source(source: StatesSource, result: Result) -> None:
    """Tell `result` where to find its states.

    This is a function, because a method of `Result` would become part of the public API.
    """
    result._source = source  # pyright: ignore[reportPrivateUsage]

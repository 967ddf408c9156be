"""The keys of a config, with their types and defaults. docs/config.md says what they mean."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from ...node.algorithm.modes import MODES, Mode
from ...node.algorithm.rules.trimmed_mean import TrimmedMean, trimmed_mean
from ...node.protocol.channels import CHANNELS
from ...node.state import MAX_DIMENSIONS
from ..model.graph import MAX_NODES
from ..util.fields import (
    FIRST_FORMAT,
    FormatNumber,
    Name,
    Number,
    Positive,
    Seconds,
    Section,
    Size,
    Value,
)
from ..util.names import node_name

MAX_ROUNDS = 10**9
ENOUGH = "enough"
MAX_DELAY = 100
MAX_DELAY_MS = 3_600_000
GRAPH_SOURCES = ("kind", "edges", "file", "schedule")
INPUT_SOURCES = ("uniform", "values", "file")
_READING_KEYS = {"format", "columns", "variable", "no_link", "directed", "transpose"}
_SIZE_KEYS = {
    "complete": [{"n"}],
    "core": [{"n"}],
    "chord": [{"n"}],
    "circulant": [{"n", "k"}, {"n", "k", "directed"}],
    "hypercube": [{"d"}],
    "random": [{"n", "p"}, {"n", "in_degree"}],
    "geometric": [{"n", "radius"}],
}


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(cast("Sequence[object]", value)) != 2:
        raise ValueError(f"must be a list of two items, not {value!r:.60}")
    return tuple(cast("Sequence[object]", value))


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the smaller end comes first: [{pair[1]}, {pair[0]}]")
    return pair


def _distinct_names(table: object) -> object:
    """Keys such as "a" and "a " would otherwise merge without a word."""
    seen: set[str] = set()
    for key in cast("dict[object, object]", table) if isinstance(table, dict) else ():
        if (name := node_name(key)) in seen:
            raise ValueError(f"names the node {name!r} twice")
        seen.add(name)
    return cast("object", table)


def _number_as_pair(value: object) -> object:
    return (value, value) if isinstance(value, int | float) else _pair(value)


def _rule(value: object) -> object:
    """The public function `trimmed_mean` is the built-in rule, with all its guarantees."""
    return TrimmedMean.name if value is trimmed_mean else _name_or_code(value)


def _name_or_code(value: object) -> object:
    if not isinstance(value, str) and not callable(value):
        raise ValueError(f"must be a name, or FILE.py:NAME, in quotes; not {value!r:.60}")
    return value


def _count(value: object) -> object:
    if value != "f" and (type(value) is not int or value < 0):
        raise ValueError(f'must be a whole number, 0 or more, or "f"; not {value!r:.60}')
    return value


def _rounds(value: object) -> object:
    if value != ENOUGH and (type(value) is not int or not 0 <= value <= MAX_ROUNDS):
        raise ValueError(
            f'must be a whole number from 0 to {MAX_ROUNDS:,}, or "{ENOUGH}"; not {value!r:.60}'
        )
    return value


def _column(value: object) -> object:
    if not isinstance(value, str) and (type(value) is not int or value < 1):
        raise ValueError(f"must be a title in quotes, or a place counted from 1; not {value!r:.60}")
    return value


def _mark(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError(f"must be a number or a string, not {value!r:.60}")
    return value


Column = Annotated[Any, AfterValidator(_column)]
Pair = BeforeValidator(_pair)
Ascending = AfterValidator(_ascending)
NamedValues = Annotated[dict[Name, Value], BeforeValidator(_distinct_names)]
Span = Annotated[tuple[Positive, Positive], Pair, Ascending]
Milliseconds = Annotated[float, Field(ge=0, le=MAX_DELAY_MS)]
Delay = Annotated[tuple[Milliseconds, Milliseconds], BeforeValidator(_number_as_pair), Ascending]
NameOrCode = Annotated[Any, AfterValidator(_name_or_code)]
NamedStrings = Annotated[dict[Name, str], BeforeValidator(_distinct_names)]
if TYPE_CHECKING:
    Kind = ModeName = ChannelName = str
else:
    Kind = Literal[*_SIZE_KEYS]
    ModeName = Literal[*MODES]
    ChannelName = Literal[*CHANNELS]


class GraphSection(Section):
    kind: Kind | None = None
    n: Annotated[int, Field(ge=2, le=MAX_NODES)] | None = None
    k: Annotated[int, Field(ge=1)] | None = None
    d: Annotated[int, Field(ge=1, le=18)] | None = None
    p: Annotated[float, Field(ge=0, le=1)] | None = None
    in_degree: Annotated[int, Field(ge=0)] | None = None
    radius: Annotated[float, Field(gt=0)] | None = None
    nodes: list[Name] | None = None
    edges: list[Annotated[tuple[Name, Name], Pair]] | None = None
    file: str | None = None
    format: str | None = None
    columns: Annotated[list[Column], Field(min_length=2, max_length=3)] | None = None
    variable: str | None = None
    no_link: Annotated[Any, AfterValidator(_mark)] = None
    directed: bool | None = None
    transpose: bool | None = None
    schedule: Annotated[list["TurnSection"], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        source = self.only_one_of(GRAPH_SOURCES)
        others = self.given() - {source, "rounds"}
        if source == "schedule":
            if others:
                raise ValueError(
                    f"{min(others)} has no meaning beside schedule; give it in each graph"
                )
        elif self.kind is None:
            allowed = {"directed", "nodes"} if source == "edges" else _READING_KEYS
            if stray := others - allowed:
                raise ValueError(
                    f"{min(stray)} has no meaning beside {source}, "
                    f"which takes {', '.join(sorted(allowed))}"
                )
        elif others not in _SIZE_KEYS[self.kind]:
            needs = ", or ".join(" and ".join(sorted(keys)) for keys in _SIZE_KEYS[self.kind])
            has = " and ".join(sorted(others)) or "no other key"
            raise ValueError(f"kind = {self.kind!r} takes {needs}; it has {has}")
        return self


class TurnSection(GraphSection):
    rounds: Positive = 1

    @model_validator(mode="after")
    def _is_one_graph(self) -> Self:
        if self.schedule:
            raise ValueError("a schedule cannot hold another")
        return self


GraphSection.model_rebuild()


class InputsSection(Section):
    uniform: Annotated[tuple[Number, Number], Pair, Ascending] | None = None
    dimensions: Annotated[int, Field(ge=1, le=MAX_DIMENSIONS)] | None = None
    values: Any = None  # A table or a list. Checked in `inputs`, where the nodes are known.
    file: str | None = None
    columns: Annotated[list[Column], Field(min_length=1)] | None = None
    variable: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        source = self.only_one_of(INPUT_SOURCES)
        if source != "file" and (stray := self.given() & {"columns", "variable"}):
            raise ValueError(f"{min(stray)} goes with file, and has no meaning beside {source}")
        if source != "uniform" and self.dimensions:
            raise ValueError(f"dimensions goes with uniform; with {source}, the vectors show it")
        return self


class FaultySection(Section):
    """Keys other than these are the behaviour's parameters."""

    model_config = ConfigDict(extra="allow")
    node: Name | None = None
    count: Annotated[Any, AfterValidator(_count)] = None
    pick: Literal["random", "out-degree"] | None = None
    behavior: NameOrCode

    @model_validator(mode="after")
    def _named_or_counted(self) -> Self:
        if self.only_one_of(("node", "count")) == "node" and self.pick:
            raise ValueError("pick goes with count, and has no meaning beside node")
        return self


class ClusterSection(Section):
    engine: Literal["tasks", "processes", "dask", "sim"] = "tasks"
    auth: ChannelName = "signature"
    workers: Positive | None = None
    scheduler: str | None = None


class TimingSection(Section):
    mode: ModeName = "barrier"
    round_timeout: Seconds | None = None
    max_delay: Annotated[int, Field(ge=0, le=MAX_DELAY)] = 2

    @property
    def kind(self) -> type[Mode]:
        return MODES[self.mode]


class SlowLinkSection(Section):
    edge: Annotated[tuple[Name, Name], Pair]
    delay_ms: Delay


class PartitionSection(Section):
    nodes: Annotated[list[Name], Field(min_length=1)]
    others: Annotated[list[Name], Field(min_length=1)] | None = None
    one_way: bool = False
    rounds: Span | None = None


class NetworkSection(Section):
    delay_ms: Delay = (0, 0)
    loss: Annotated[float, Field(ge=0, le=1)] = 0
    schedule: Literal["nearest"] | None = None
    slow: list[SlowLinkSection] = []
    partition: list[PartitionSection] = []


class DeploySection(Section):
    addresses: NamedStrings
    public_keys: NamedStrings = {}
    linger: Seconds = 30
    patience: Seconds = 300
    spread: Size | None = None
    period: Seconds | None = None
    stale_after: Size | None = None


class Settings(Section):
    format: FormatNumber = FIRST_FORMAT
    f: Annotated[int, Field(ge=0, le=MAX_NODES)]
    epsilon: Annotated[float, Field(ge=0)] = 1e-6
    max_rounds: Annotated[int, PlainValidator(_rounds)] = 1000
    """In a `Config`, the number that ENOUGH stands for."""
    min_rounds: Annotated[int, Field(ge=0)] = 0
    seed: Annotated[int, Field(ge=-(2**63), lt=2**63)] = 0
    rule: Annotated[Any, AfterValidator(_rule)] = TrimmedMean.name
    transcript: bool = False
    keep_states: bool = True
    check_validity: bool = True
    graph: GraphSection
    inputs: InputsSection | None = None
    faulty: list[FaultySection] = []
    cluster: ClusterSection = ClusterSection()
    timing: TimingSection = TimingSection()
    network: NetworkSection | None = None
    deploy: DeploySection | None = None
    sweep: dict[str, Any] | None = None

    @property
    def asynchronous(self) -> bool:
        """Whether the condition of Section 7 applies."""
        return self.timing.kind.left_out > 0

    @property
    def simulated(self) -> bool:
        return self.cluster.engine == "sim"


SECTIONS: dict[str, type[Section]] = {
    "": Settings,
    "graph": GraphSection,
    "graph.schedule": TurnSection,
    "inputs": InputsSection,
    "faulty": FaultySection,
    "cluster": ClusterSection,
    "timing": TimingSection,
    "network": NetworkSection,
    "network.slow": SlowLinkSection,
    "network.partition": PartitionSection,
    "deploy": DeploySection,
}

"""The keys of a config, with their types and defaults. docs/config.md says what they mean.

Each class is one table of the TOML file, and `Settings` is the whole file. `parse.py` checks a
document against them. What depends on the graph, such as whether a node exists, is checked later,
by the file that builds that part of the run. The keys of [graph] are in `topologies/`.

The base class `Section` refuses unknown keys and wrong types. Its `given` returns the keys that
have a value, and its `only_one_of` requires exactly one of some keys. A value of None means that
the user left the key out.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, model_validator

from ...node.algorithm.modes import MODES, Mode
from ...node.algorithm.rules.trimmed_mean import TrimmedMean
from ...node.protocol.channels import CHANNELS
from ...node.state import MAX_DIMENSIONS
from ..model.experiment import Engine
from ..model.graph import MAX_NODES
from ..util.fields import FIRST_FORMAT, FormatNumber, Name, Positive, Seconds, Section, Size
from .topologies import TopologySection, parse_graph_table
from .topologies.fixed import FixedGraphSection
from .value_types import (
    Column,
    DelayMs,
    NameOrCode,
    NamePair,
    NodeCount,
    NumberRange,
    RoundLimit,
    RoundSpan,
    StringsByNode,
    TimeInTable,
)

DEFAULT_EPSILON = 1e-6
MAX_DELAY_ROUNDS = 100
INPUT_SOURCE_KEYS = ("uniform", "values", "file")
"""[inputs] has exactly one of these."""

if TYPE_CHECKING:  # A type checker cannot know the names that are found at run time.
    ModeName = str
    ChannelName = str
else:
    ModeName = Literal[*MODES]
    ChannelName = Literal[*CHANNELS]


class InputsSection(Section):
    """[inputs]: each node's state in round 0."""

    uniform: NumberRange | None = None
    """The range from which random inputs are drawn. With `dimensions`, they are vectors."""
    dimensions: Annotated[int, Field(ge=1, le=MAX_DIMENSIONS)] | None = None
    values: Any = None
    """A table or a list. `inputs.py` checks it, as that needs the graph's nodes."""
    file: str | None = None
    """A table of inputs. `columns` selects its columns, `variable` its sheet, and `at` a time."""
    columns: Annotated[list[Column], Field(min_length=1)] | None = None
    variable: str | None = None
    at: TimeInTable | None = None

    @model_validator(mode="after")
    def _check_keys_fit_together(self) -> Self:
        source = self.only_one_of(INPUT_SOURCE_KEYS)
        file_keys = self.given() & {"columns", "variable", "at"}
        if source != "file" and file_keys:
            raise ValueError(f"{min(file_keys)} goes with file, and has no meaning beside {source}")
        if source != "uniform" and self.dimensions:
            raise ValueError(f"dimensions goes with uniform; with {source}, the vectors show it")
        return self


class FaultySection(Section):
    """One [[faulty]] entry: which nodes, and their behaviour. Other keys go to the behaviour."""

    model_config = ConfigDict(extra="allow")
    node: Name | None = None
    count: NodeCount = None
    """How many nodes are faulty: a number, or "f". An entry has either this or `node`."""
    pick: Literal["random", "out-degree"] | None = None
    """How `count` nodes are chosen: at random (the default), or by the highest out-degree."""
    behavior: NameOrCode
    """What the nodes send: the name of a built-in attack, or the user's own code."""

    @model_validator(mode="after")
    def _check_keys_fit_together(self) -> Self:
        if self.only_one_of(("node", "count")) == "node" and self.pick:
            raise ValueError("pick goes with count, and has no meaning beside node")
        return self


class ClusterSection(Section):
    """[cluster]: where the nodes run."""

    engine: Engine = "tasks"
    """What runs the nodes: tasks of one process, processes, a Dask cluster, or a simulation."""
    auth: ChannelName = "signature"
    """How messages are authenticated."""
    workers: Positive | None = None
    """How many processes or Dask workers share the nodes."""
    scheduler: str | None = None
    """The address of Dask's scheduler."""


class TimingSection(Section):
    """[timing]: when rounds begin and end."""

    mode: ModeName = "barrier"
    """What ends a round, such as a barrier for all nodes, a clock, or enough received values."""
    round_timeout: Seconds | None = None
    """The time limit of a round. If it is None, a limit is chosen that grows with the graph."""
    max_delay: Annotated[int, Field(ge=0, le=MAX_DELAY_ROUNDS)] = 2
    """In the mode `bounded`: how many rounds old a neighbour's value may be."""

    @property
    def mode_type(self) -> type[Mode]:
        return MODES[self.mode]


class SlowLinkSection(Section):
    """One [[network.slow]] entry: an edge with a delay of its own."""

    edge: NamePair
    delay_ms: DelayMs


class PartitionSection(Section):
    """One [[network.partition]] entry: a cut between `nodes` and `others`, by default the rest."""

    nodes: Annotated[list[Name], Field(min_length=1)]
    others: Annotated[list[Name], Field(min_length=1)] | None = None
    one_way: bool = False
    """If this is true, only the edges from `nodes` to `others` are cut."""
    rounds: RoundSpan | None = None
    """The first and the last round of the cut. By default it lasts for the whole run."""


class NetworkSection(Section):
    """[network]: faults on the links."""

    delay_ms: DelayMs = (0, 0)
    """Each value's delay is drawn from this range."""
    loss: Annotated[float, Field(ge=0, le=1)] = 0
    """The probability that a value is lost."""
    schedule: Literal["nearest"] | None = None
    """With "nearest", an adversary delivers first the values nearest to the receiver's state."""
    slow: list[SlowLinkSection] = []
    partition: list[PartitionSection] = []


class DeploySection(Section):
    """[deploy]: what `iabc deploy` needs to put each node on a machine of its own."""

    addresses: StringsByNode
    """The HOST:PORT of each node."""
    public_keys: StringsByNode = {}
    linger: Seconds = 30
    """In the mode `async`: how long a finished node stays for neighbours that are behind."""
    patience: Seconds = 300
    """How long a node waits without progress before it gives up."""
    spread: Size | None = None
    """The largest difference between honest inputs that the user expects."""
    period: Seconds | None = None
    """If given, the nodes keep running, and agree on new inputs once in each period."""
    stale_after: Size | None = None
    """With `period`: the age in seconds at which a node reports that its input is too old."""


class Settings(Section):
    """A whole config, in which every value has the right type and every default is filled in."""

    format: FormatNumber = FIRST_FORMAT
    """The version of the config's format."""
    f: Annotated[int, Field(ge=0, le=MAX_NODES)]
    epsilon: Annotated[float, Field(ge=0)] = DEFAULT_EPSILON
    max_rounds: RoundLimit = 1000
    """The run gives up after this many rounds. "enough" asks for a number proved to be enough."""
    min_rounds: Annotated[int, Field(ge=0)] = 0
    """The run plays at least this many rounds, even if the nodes agree earlier."""
    seed: Annotated[int, Field(ge=-(2**63), lt=2**63)] = 0
    rule: NameOrCode = TrimmedMean.name
    """How a node computes its next state: the name of a built-in rule, or the user's own code."""
    transcript: bool = False
    """Whether to store the signed messages."""
    keep_states: bool = True
    """Whether to store each node's state in every round."""
    check_validity: bool = True
    """Whether the run checks the paper's validity condition."""
    graph: Annotated[TopologySection, PlainValidator(parse_graph_table)]
    inputs: InputsSection | None = None
    faulty: list[FaultySection] = []
    cluster: ClusterSection = ClusterSection()
    timing: TimingSection = TimingSection()
    network: NetworkSection | None = None
    deploy: DeploySection | None = None
    sweep: dict[str, Any] | None = None
    """For a series of runs: the keys to vary, each with its values."""

    @property
    def asynchronous(self) -> bool:
        """Whether the condition of the paper's Section 7 applies, and not that of its Theorem 1."""
        # In each round, a node does not wait for the last `left_out` × f values.
        return self.timing.mode_type.left_out > 0

    @property
    def simulated(self) -> bool:
        return self.cluster.engine == "sim"


SECTIONS: dict[str, type[Section]] = {
    "": Settings,
    "graph": FixedGraphSection,
    "inputs": InputsSection,
    "faulty": FaultySection,
    "cluster": ClusterSection,
    "timing": TimingSection,
    "network": NetworkSection,
    "network.slow": SlowLinkSection,
    "network.partition": PartitionSection,
    "deploy": DeploySection,
}
"""The class of each table, by its dotted name. The top level has the empty name."""

"""An experiment as plain data: everything that an engine needs to play one run.

`config/` builds it from what the user wrote, and has checked it by then. An *engine* plays the run,
either on sockets or in a simulator, and knows nothing of configs. It asks the experiment for each
node's `NodeSpec`, and from that builds a *participant*: the object that runs the algorithm for one
node.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

from ...faults.adversarial_scheduler import NearestFirst
from ...faults.behavior import Behavior, SocketBehavior
from ...faults.network import Network
from ...faults.transmitter import FaultyTransmitter
from ...faults.view import Adversary
from ...node.algorithm.modes import Mode
from ...node.algorithm.participant import NodeSpec, Transmitter
from ...node.algorithm.rules import Rule
from ...node.algorithm.topology import Edges, Topology
from ...node.protocol.channels import Channel
from ...node.protocol.codec import Codec, codec_for
from ...node.state import State, coordinates, widest_coordinate
from .condition import Question
from .coverage import Premises
from .graph import Graph

Engine = Literal["tasks", "processes", "dask", "sim"]


@dataclass(frozen=True)
class Cluster:
    """Where the nodes of a run execute, and how their connections are protected."""

    engine: Engine
    """The nodes are tasks of one process, are spread over processes or Dask workers, or are
    simulated without sockets."""
    channel_type: type[Channel]
    """The way in which messages on a connection are authenticated."""
    workers: int | None = None
    """How many processes or Dask workers to use, if the user has said."""
    scheduler: str | None = None
    """The address of the Dask scheduler, if the user has given one."""


@dataclass(frozen=True)
class Experiment:
    """One run, before it is played.

    An engine calls `node_spec` for a node that it runs in its own process, and
    `portable_node_specs` for nodes that it may send to another process. The properties give facts
    that follow from the fields. docs/config.md describes the config's keys of the same names.
    """

    f: int
    """How many faulty nodes the algorithm is set to tolerate. `faulty` may have more or fewer."""
    epsilon: float
    """The nodes have agreed when all honest states are within this distance of each other."""
    seed: int
    """Decides the run's random choices, such as random lies and link faults."""
    min_rounds: int
    """The run plays at least this many rounds, even if the nodes agree sooner."""
    max_rounds: int
    """The run ends after this many rounds, even if the nodes have not agreed."""
    topology: Topology[Graph]
    """Which edges are active in each round."""
    inputs: Mapping[str, State]
    """Every node's state in round 0, in the order of the graph's nodes."""
    faulty: Mapping[str, Behavior]
    """For each faulty node, its *behaviour*: what it does instead of sending its state."""
    rule: Rule
    """The function by which a node updates its state."""
    mode: Mode
    """The timing mode, which decides when a node starts a round and stops waiting for values."""
    network: Network | None
    """The delays and losses to inject on the links, if any."""
    cluster: Cluster
    check_validity: bool = True
    """Whether to report it as a violation if an honest state leaves the honest range."""
    keep_states: bool = True
    """Whether to store every honest node's state after every round."""
    wants_transcript: bool = False
    """Whether the user asked for a *transcript*: a record of the signed values of the run."""

    @property
    def graph(self) -> Graph:
        """The graph with every edge that is active in some round."""
        return self.topology.all_edges

    @cached_property
    def codec(self) -> Codec:
        """The shape of this run's states (numbers or vectors), and their encoding as bytes."""
        return codec_for(next(iter(self.inputs.values())))

    @property
    def honest_inputs(self) -> dict[str, State]:
        inputs = dict(self.inputs)
        for node in self.faulty:
            del inputs[node]
        return inputs

    @property
    def is_simulated(self) -> bool:
        return self.cluster.engine == "sim"

    @property
    def is_asynchronous(self) -> bool:
        """Whether the condition of the paper's Section 7 applies, instead of that of Theorem 1."""
        # In each round, a node does not wait for `left_out` times f of its in-neighbours.
        return self.mode.left_out > 0

    @property
    def question(self) -> Question:
        """The question whether this graph tolerates f faults, for `analysis.condition.decide`."""
        return Question(self.graph, self.f, self.is_asynchronous)

    @cached_property
    def premises(self) -> Premises:
        """The facts, known before the run, that decide what the paper's theory promises for it."""
        return Premises(
            rule_name=self.rule.name,
            guarantees=self.rule.guarantees,
            mode=type(self.mode),
            is_asynchronous=self.is_asynchronous,
            graph_is_fixed=self.topology.is_fixed,
            has_more_than_f_liars=len(self.faulty) > self.f,
            liars_are_f_local=replace(self.question, local=True).allows(self.faulty),
        )

    @property
    def has_socket_behavior(self) -> bool:
        """Whether some faulty node works with connections or time, and not with values alone."""
        return any(isinstance(behavior, SocketBehavior) for behavior in self.faulty.values())

    @property
    def keeps_transcript(self) -> bool:
        """Whether a transcript was asked for and is possible, which needs signed values."""
        is_signed = self.cluster.channel_type.signs_values and not self.is_simulated
        return self.wants_transcript and is_signed

    @property
    def format(self) -> int:
        """The version of the file format in which to store this run.

        It is the oldest version that can describe the run, so that old releases can read the files.
        """
        # Version 1 cannot describe a run that lacks one of these three properties.
        if self.topology.is_fixed and self.keep_states and self.check_validity:
            return self.codec.version
        return max(2, self.codec.version)

    @cached_property
    def adversary(self) -> Adversary:
        """The facts about the run that all faulty nodes know."""
        faulty = frozenset(self.faulty)
        return Adversary(self.f, self.seed, self.epsilon, self.rule, self.topology, faulty)

    def node_spec(self, node: str) -> NodeSpec:
        """Return everything that is needed to build this node in this process."""
        return self._node_spec(node, self.topology, self.adversary)

    def portable_node_specs(self, nodes: Collection[str]) -> list[NodeSpec]:
        """Return the specs of a group of nodes, in a form that is cheap to send to their process.

        An honest node is told only of its group's edges, and no node needs NumPy to read its spec.
        """
        topology = self.topology.around(nodes)
        adversary = self.adversary
        if any(node in self.faulty for node in nodes):
            adversary = replace(adversary, topology=self.topology.around(self.graph.nodes))
        return [self._node_spec(node, topology, adversary) for node in nodes]

    def _node_spec(self, node: str, topology: Topology[Edges], adversary: Adversary) -> NodeSpec:
        # A node's transmitter sends its values. Its policy, if any, holds arriving values back.
        make_transmitter, make_policy = Transmitter, None
        if node in self.faulty:
            make_transmitter = partial(FaultyTransmitter, adversary, self.faulty[node])
        elif self.network and self.network.hold_s:
            # The adversary chooses the order in which values reach this honest node. Doing the
            # same to a faulty node would only make that node late.
            make_policy = partial(NearestFirst, self.mode, self.network)
        input = self.inputs[node]
        return NodeSpec(
            node, input, self.f, self.rule, self.mode, topology, make_transmitter, make_policy
        )


def ample_round_s(graph: Graph, network: Network | None) -> float:
    """Return a time in which a round on sockets is almost sure to end, even on a busy machine.

    It is a second, plus about ten times a round's computing time on one core, plus the longest
    delay.
    """
    work_s = 0.001 * graph.edge_count + 0.005 * len(graph.nodes)
    delay_s = network.longest_delay_s if network else 0
    return round(1 + work_s + delay_s, 3)


def in_widest_coordinate(
    states: Mapping[str, State], faulty: Collection[str] = ()
) -> dict[str, float]:
    """Return each node's value in the coordinate in which the honest states are furthest apart."""
    widest = widest_coordinate([state for node, state in states.items() if node not in faulty])
    return {node: coordinates(state)[widest] for node, state in states.items()}

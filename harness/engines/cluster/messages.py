"""What passes between the launcher of a run and a *host*, which runs a group of its nodes.

The launcher sends one `Job` and then *commands*. The host sends back *events*. No value travels
from node to node this way, and no private key travels at all.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ....faults.network import Network
from ....node.algorithm.participant import NodeSpec
from ....node.algorithm.rounds import RoundResult
from ....node.protocol.channels import Channel
from ....node.runtime.sockets import Address
from ....node.state import State


@dataclass(frozen=True)
class HostedNode:
    """One node of a job."""

    spec: NodeSpec
    log: Path

    @property
    def name(self) -> str:
        return self.spec.name


@dataclass(frozen=True)
class Job:
    """All that a host is told at its start."""

    run_id: bytes
    channel_type: type[Channel]
    network: Network | None
    transcript_digest: bytes | None
    """The hash of the transcript's header, if honest nodes are to sign receipts."""
    nodes: tuple[HostedNode, ...]


@dataclass(frozen=True)
class Connect:
    """A command: every node is listening, so connect to the out-neighbours."""

    addresses: Mapping[str, Address]
    public_keys: Mapping[str, bytes]


@dataclass(frozen=True)
class PlayUntil:
    """A command: play on, but no further than `last_round`."""

    last_round: int
    honest_states: Mapping[str, State]
    """The newest honest states. Only a host that has faulty nodes is sent them."""
    recorded_round: int
    """The last round that every honest node has closed."""
    origin_s: float = 0.0
    """The Unix time at which round 1 opens, in a mode that has slots."""


@dataclass(frozen=True)
class Forget:
    """A command: stop dialling this node. It is gone, and its port may become another program's."""

    node: str


@dataclass(frozen=True)
class Probe:
    """A command: report each node's `NodeStatus`."""


@dataclass(frozen=True)
class Stop:
    """A command: play no more rounds, and report each node's `NodeStatus`."""


Command = Connect | PlayUntil | Forget | Probe | Stop


@dataclass(frozen=True)
class Event:
    """Something that a host reports about one of its nodes."""

    node: str


Emit = Callable[[Event], None]
"""Sends an event, and never blocks. What a node can emit is bounded by how far it may play."""


@dataclass(frozen=True)
class Listening(Event):
    """The node has made its key and opened its port."""

    address: Address
    public_key: bytes


@dataclass(frozen=True)
class ClosedRound(Event):
    """The node has closed a round."""

    result: RoundResult
    rejected: Mapping[str, int]
    receipt: bytes


@dataclass(frozen=True)
class NodeStatus(Event):
    """Where the node stands. It is sent once the node is connected, when probed, and at the end."""

    round: int
    unheard: list[str]
    rejected: Mapping[str, int]


@dataclass(frozen=True)
class Logged(Event):
    """A line for the node's log, from a host that cannot reach the run's folder."""

    text: str


@dataclass(frozen=True)
class Lost(Event):
    """The node has ended without being told to."""

    cause: str


@dataclass(frozen=True)
class Failed(Event):
    """The node met an error. Unlike the death of a faulty node, that spoils the experiment."""

    cause: str

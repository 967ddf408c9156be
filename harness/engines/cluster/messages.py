"""The messages between the launcher of a run and a host.

The *launcher* is the process that started the run. A *host* is not a machine, but the code that
runs a group of the run's nodes in one process. The launcher sends one `Job` and then *commands*,
and the host sends back *events*. A run goes like this:

1. Each node reports `Listening`. The launcher sends `Connect`, and each reports `NodeStatus`.
2. The launcher sends `PlayUntil` again and again. Each node reports each `ClosedRound`.
3. The launcher sends `Stop`, and each node reports `NodeStatus`.

In between, the launcher may send `Probe` or `Forget`, and a host may send `Logged`, `Lost` or
`Failed`. The values that nodes send to each other do not travel this way, and no private key
travels at all.

A node *closes* a round when it stops waiting for values and computes its new state. The launcher
*records* a round, as part of the results, once every honest node has closed it.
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
    """All that is needed to build the node: its input, update rule, neighbours and so on."""
    log: Path
    """The node's log file, on the launcher's machine."""

    @property
    def name(self) -> str:
        return self.spec.name


@dataclass(frozen=True)
class Job:
    """All that a host is told at its start."""

    run_id: bytes
    """A random id. A node refuses connections from a run with another id."""
    channel_type: type[Channel]
    """How the messages between nodes are authenticated."""
    network: Network | None
    """The delays, losses and partitions to inject, if any."""
    transcript_digest: bytes | None
    """The hash of the transcript's header, or None if the run keeps no transcript. A *transcript*
    is a record of the run, made of *receipts*: each honest node signs what it got in each round."""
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
    """The newest honest states. Faulty nodes choose their lies from them, because the paper's
    adversary knows all states. This is empty for a host that has only honest nodes."""
    recorded_round: int
    """The last round that the launcher has recorded. It tells a faulty node whether `honest_states`
    is up to date."""
    origin_s: float = 0.0
    """The Unix time at which round 1 opens, in a timing mode that gives each round a fixed time."""


@dataclass(frozen=True)
class Forget:
    """A command: stop connecting to this node. It is gone, and another program may get its port."""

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
"""Sends an event, and never blocks. The queue stays bounded, because nodes stop at `last_round`."""


@dataclass(frozen=True)
class Listening(Event):
    """The node has made its key and opened its port."""

    address: Address
    public_key: bytes


@dataclass(frozen=True)
class ClosedRound(Event):
    """The node has closed a round."""

    result: RoundResult
    """The round's number, the node's new state, and the in-neighbours whose values it missed."""
    rejected: Mapping[str, int]
    """How many messages the node has rejected so far, by reason."""
    receipt: bytes
    """The node's signed receipt for this round. It is empty if the node signs none."""


@dataclass(frozen=True)
class NodeStatus(Event):
    """The node's progress. This is sent once it is connected, and after `Probe` and `Stop`."""

    round: int
    """The round that the node is playing, or will play next."""
    unheard: list[str]
    """The in-neighbours whose value for this round has not arrived."""
    rejected: Mapping[str, int]
    """How many messages the node has rejected so far, by reason."""


@dataclass(frozen=True)
class Logged(Event):
    """A line for the node's log, from a host that cannot reach the run's folder."""

    text: str


@dataclass(frozen=True)
class Lost(Event):
    """The node is gone: it crashed on purpose, its process died, or it no longer answers.

    If the node is faulty and the rounds have begun, the run goes on without it. Otherwise the run
    ends with an error.
    """

    cause: str


@dataclass(frozen=True)
class Failed(Event):
    """The node's code raised an error, or the Dask worker that ran the node is gone.

    Unlike `Lost`, this always ends the run, even if the node is faulty.
    """

    cause: str

"""What passes between the launcher and a host, which runs a group of nodes in one process.

No value travels from node to node this way, and no private key travels at all.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ....faults.behavior import Behavior
from ....faults.network import Network
from ....faults.view import World
from ....node.algorithm.modes import Mode
from ....node.algorithm.rounds import RoundResult, Rounds
from ....node.algorithm.state import State
from ....node.algorithm.topology import Rota
from ....node.protocol.wire import Auth
from ....node.runtime.sockets import Address


@dataclass(frozen=True)
class NodeSpec:
    name: str
    rounds: Rounds
    out_neighbors: tuple[str, ...]
    schedule: Rota[frozenset[str]] | None
    """Those of the out-neighbours that each round has, if not all."""
    behavior: Behavior | None
    log: Path


@dataclass(frozen=True)
class Job:
    """All that a host is told at its start."""

    run_id: bytes
    auth: Auth
    mode: Mode
    network: Network | None
    transcript_digest: bytes | None
    nodes: tuple[NodeSpec, ...]
    world: World | None
    """Given only to a host of faulty nodes."""


@dataclass(frozen=True)
class Connect:
    addresses: Mapping[str, Address]
    public_keys: Mapping[str, bytes]


@dataclass(frozen=True)
class Go:
    """Play on, but no further than round `until`."""

    until: int
    honest: Mapping[str, State]
    """The newest honest states. Only faulty nodes get to see them."""
    seen: int
    """The round that all of those have reached."""
    start_time: float = 0.0


@dataclass(frozen=True)
class Forget:
    """Stop dialling this node: its port may become another program's."""

    node: str


@dataclass(frozen=True)
class Probe:
    pass


@dataclass(frozen=True)
class Stop:
    pass


Command = Connect | Go | Forget | Probe | Stop


@dataclass(frozen=True)
class Event:
    node: str


Emit = Callable[[Event], None]
"""Never blocks. What a node can emit is bounded by how far it may play."""


@dataclass(frozen=True)
class Listening(Event):
    address: Address
    public_key: bytes


@dataclass(frozen=True)
class Arrived(Event):
    """The node has closed a round."""

    closed: RoundResult
    rejected: Mapping[str, int]
    receipt: bytes


@dataclass(frozen=True)
class Standing(Event):
    """How the node stands: once it is connected, when probed, and once it has stopped."""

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

    how: str


@dataclass(frozen=True)
class Failed(Event):
    """The node met an error. Unlike a faulty node's death, that spoils the experiment."""

    why: str

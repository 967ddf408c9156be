"""What passes between the launcher and a host, which runs a group of nodes in one process.

No value travels from node to node this way, and no private key travels at all.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...faults.behavior import Behavior
from ...faults.view import World
from ...node.sockets import Address


@dataclass(frozen=True)
class NodeSpec:
    name: str
    input: float
    in_neighbors: tuple[str, ...]
    out_neighbors: tuple[str, ...]
    behavior: Behavior | None
    log: Path


@dataclass(frozen=True)
class Job:
    """All that a host is told at its start."""

    run_id: bytes
    f: int
    round_timeout_s: float
    nodes: tuple[NodeSpec, ...]
    world: World | None
    """Given only to a host of faulty nodes."""


@dataclass(frozen=True)
class Connect:
    addresses: Mapping[str, Address]
    public_keys: Mapping[str, bytes]


@dataclass(frozen=True)
class Go:
    honest: Mapping[str, float] | None
    """The honest states after the last round. Only faulty nodes get to see them."""


@dataclass(frozen=True)
class Stop:
    pass


Command = Connect | Go | Stop


@dataclass(frozen=True)
class Event:
    node: str


@dataclass(frozen=True)
class Listening(Event):
    address: Address
    public_key: bytes


@dataclass(frozen=True)
class Connected(Event):
    pass


@dataclass(frozen=True)
class Arrived(Event):
    """The node has closed a round."""

    state: float
    missed: tuple[str, ...]
    rejected: Mapping[str, int]


@dataclass(frozen=True)
class Stopped(Event):
    rejected: Mapping[str, int]


@dataclass(frozen=True)
class Lost(Event):
    """The node has ended without being told to."""

    how: str


@dataclass(frozen=True)
class Failed(Event):
    """The node met an error. Unlike a faulty node's death, that spoils the experiment."""

    why: str

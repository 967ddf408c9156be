"""Reads and checks the folder of a deployed node, which `iabc deploy` wrote.

A *deployed* node runs on a machine of its own, with no central process. An *agreement* is one
execution of the algorithm. The node plays either a single agreement, or one agreement every
`period` seconds. In the second case it is a *service*, and takes each input from a sensor.

The folder has `node.toml`, with all the node's settings, and `node.key`, with its private key. The
node itself adds `launches/`, where it stores what it needs after a restart. In this file, a *key*
is always a cryptographic key, and an entry of node.toml is a *setting*.

`iabc node`, `run_node` and `serve` each make a `NodeDirectory`, and run the node from it. `iabc
deploy` uses the file names and the checks here when it writes a folder.

An honest node with a built-in rule should load little code. So the code for faults and for users'
rules is imported only when the folder asks for it.
"""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from nacl.signing import SigningKey
from pydantic import AfterValidator, Field

from ...node.algorithm.modes import MODES, Mode
from ...node.algorithm.participant import NodeSpec, Transmitter
from ...node.algorithm.rounds import Rounds
from ...node.algorithm.rules import RULES, Rule
from ...node.algorithm.topology import Edges, FixedTopology, NeighborLists, Topology
from ...node.lifecycle import DeployedSpec
from ...node.protocol.channels import CHANNELS
from ...node.protocol.codec import codec_for
from ...node.runtime.driver import NetworkSettings
from ...node.runtime.sockets import Address
from ...node.runtime.transport import TransportOptions
from ...node.state import State
from ..util.errors import InputError, require_unix, suggestion
from ..util.fields import (
    FIRST_FORMAT,
    FormatNumber,
    Name,
    Positive,
    Record,
    Seconds,
    Section,
    Size,
    Value,
    parse_json,
)
from .document import Document

NODE_FILE = "node.toml"
KEY_FILE = "node.key"
LAUNCHES_FOLDER = "launches"
FOLLOWER_FILE = "follower.txt"
"""If this file exists, the node is a *follower*: it depends on nodes that never hear from it.

Those nodes cannot know when a follower begins its rounds, so the follower waits for its
in-neighbours to begin. This is not a setting, because the first release of iabc refuses a node.toml
with unknown settings.
"""
PERIOD_TOLERANCE = 1 + 1e-9
"""Lets the rounds fill a period exactly, even if `rounds * round_timeout` is rounded up."""

_ADDRESS = re.compile(
    r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*)):(?P<port>\d{1,5})",
    re.ASCII,
)


def split_address(text: str) -> Address:
    """Return the host and the port of "HOST:PORT". Raises ValueError("must be ...")."""
    found = _ADDRESS.fullmatch(text)
    if not found or not 0 < int(found["port"]) < 2**16:
        raise ValueError(
            f"must be HOST:PORT, such as 10.0.0.5:7000 or [::1]:7000; not {text!r:.60}"
        )
    return found["ipv6"] or found["host"], int(found["port"])


def _check_address(text: str) -> str:
    split_address(text)
    return text


def _check_public_key(text: str) -> str:
    if not re.fullmatch("[0-9A-Fa-f]{64}", text):
        raise ValueError("must be the 64 hexadecimal digits that `iabc keygen` prints")
    return text.lower()


AddressText = Annotated[str, AfterValidator(_check_address)]
PublicKeyText = Annotated[str, AfterValidator(_check_public_key)]


class NodeFile(Section):
    """The settings of node.toml, with their types. All times are in seconds."""

    format: FormatNumber = FIRST_FORMAT
    """The version of the file's format."""
    deployment: str
    """A random id that all the nodes of one `iabc deploy` share."""
    epoch: float
    """The Unix time of `iabc deploy`. Rounds that follow the clock are counted from it."""
    name: Name
    input: Value
    listen: AddressText
    key: str = KEY_FILE
    """The name of the file with the private key."""
    public_key: PublicKeyText
    f: Annotated[int, Field(ge=0)]
    rule: str
    """The update rule: a built-in name, or the user's FILE.py:NAME."""
    seed: int
    """The seed of a faulty node's random choices."""
    auth: str
    """How messages are authenticated, such as "signature" or "mac"."""
    mode: str
    """The timing mode. In "clock" each round has a fixed time, and in "async" it has none."""
    rounds: Positive
    """The number of rounds in one agreement."""
    round_timeout: Seconds
    """The length of a round in "clock" mode."""
    linger: Seconds
    """How long the node stays after its last round, to send its values to slower neighbours."""
    patience: Seconds
    """How long the node waits without progress before it gives up."""
    spread: Size | None = None
    """The widest expected gap between honest inputs. The node reports if it sees a wider gap."""
    magnitude: Size | None = None
    """The largest absolute value for which `rounds` is proved to be enough."""
    period: Seconds | None = None
    """The time from one agreement of a service to the next. None means a single agreement."""
    stale_after: Size | None = None
    """The age above which a service reports that its sensor's value is too old."""
    in_neighbors: dict[Name, PublicKeyText]
    """The public key of each in-neighbour."""
    out_neighbors: dict[Name, AddressText]
    """The HOST:PORT of each out-neighbour."""
    faulty: dict[str, Any] | None = None
    """If the node is to misbehave as a test: the name and the parameters of its behaviour."""


class KeyFile(Record):
    """The content of node.key, a JSON file. `private_key` is in hexadecimal."""

    format: int = FIRST_FORMAT
    private_key: str


class NodeDirectory:
    """A node's folder. The constructor reads and checks it, and sets three attributes.

    `spec` says what the node computes, and when. `network` has the keys and the addresses for its
    sockets. `launches` is the path of the subfolder that the node writes.
    """

    def __init__(self, path: Path, input: object = None) -> None:
        """`path` is the folder or its node.toml. `input` replaces the input in node.toml.

        Raises InputError, or ClusterError on a system that cannot run a node.
        """
        require_unix("a deployed node")
        self._document = document = Document.read(path / NODE_FILE if path.is_dir() else path)
        if "graph" in document.tables:
            raise InputError(f"{path}: describes a whole cluster; `iabc deploy` splits it up")
        self._file = file = document.validate(NodeFile)
        self.launches = document.locate(LAUNCHES_FOLDER)
        """Where the node stores what it has signed. A *launch* is a single agreement."""
        self.spec = DeployedSpec(
            node=self._node_spec(input),
            deployment_id=file.deployment,
            epoch_s=file.epoch,
            rounds=file.rounds,
            linger_s=file.linger,
            patience_s=file.patience,
            address=file.listen,
            spread=file.spread,
            magnitude=file.magnitude,
            period_s=file.period,
            stale_after_s=file.stale_after,
            is_follower=document.locate(FOLLOWER_FILE).exists(),
        )
        if file.auth not in CHANNELS:
            raise document.error(["auth"], f"is unknown; {suggestion(file.auth, CHANNELS)}")
        self.network = NetworkSettings(
            key=_read_key(document.locate(file.key), file.public_key),
            public_keys={name: bytes.fromhex(key) for name, key in file.in_neighbors.items()},
            addresses={name: split_address(text) for name, text in file.out_neighbors.items()},
            options=TransportOptions(
                CHANNELS[file.auth], split_address(file.listen), self.spec.dial_policy
            ),
        )

    def _node_spec(self, input: object) -> NodeSpec:
        file = self._file
        state = file.input if input is None else self._parse_input(input)
        mode, rule = self._mode(), self._rule()
        needed = mode.least_in_degree(rule) * file.f
        if len(file.in_neighbors) < needed:
            raise self._document.error(["in_neighbors"], f"the update needs at least {needed}")
        topology: Topology[Edges] = FixedTopology(
            NeighborLists(
                {file.name: tuple(file.in_neighbors)}, {file.name: tuple(file.out_neighbors)}
            )
        )
        transmitter = self._transmitter(rule, topology)
        return NodeSpec(file.name, state, file.f, rule, mode, topology, transmitter)

    def _parse_input(self, input: object) -> State:
        try:
            return codec_for(self._file.input).parse(input)
        except ValueError as error:
            raise InputError(f"the input {error}") from None

    def _mode(self) -> Mode:
        file, document = self._file, self._document
        if file.mode not in MODES or not MODES[file.mode].can_be_deployed():
            raise document.error(["mode"], f"must be {deployable_modes()}, not {file.mode!r:.60}")
        mode = MODES[file.mode](file.round_timeout)
        if file.period and not mode.has_slots:  # A period needs rounds of a fixed length.
            raise document.error(["period"], f"cannot go with the mode {file.mode!r}")
        if file.period and (
            why := why_period_is_short(file.rounds, file.round_timeout, file.period)
        ):
            raise document.error(["period"], why)
        return mode

    def _rule(self) -> Rule:
        if self._file.rule in RULES:
            return RULES[self._file.rule]
        from .code import build_rule

        # In a run from a config, `engine` says where the nodes run. "tasks" stands for "in this
        # process", so `build_rule` does not require that the rule can be sent to another process.
        return build_rule(self._document, engine="tasks", reference=self._file.rule)

    def _transmitter(
        self, rule: Rule, topology: Topology[Edges]
    ) -> Callable[[Rounds], Transmitter]:
        """Return a factory for the node's sending step. A faulty node differs only in that step."""
        if self._file.faulty is None:
            return Transmitter
        from .faulty import build_deployed_transmitter

        return build_deployed_transmitter(self._document, self._file, rule, topology)


def deployable_modes() -> str:
    """Return the names of the timing modes that a deployed node can run, for a message."""
    return " or ".join(repr(name) for name, mode in MODES.items() if mode.can_be_deployed())


def why_period_is_short(rounds: int, round_timeout_s: float, period_s: float) -> str | None:
    """Return why the rounds do not fit into the time between agreements, or None if they fit."""
    if rounds * round_timeout_s <= period_s * PERIOD_TOLERANCE:
        return None
    return (
        f"{rounds:,} rounds of {round_timeout_s:g} s take {rounds * round_timeout_s:g} s, which is "
        f"more than {period_s:g}; give a longer period, or fewer or shorter rounds"
    )


def _read_key(path: Path, public_key: str) -> SigningKey:
    """Return the private key. Raises InputError, whose message never shows the file's content."""
    if not path.exists():
        raise InputError(f"{path}: missing; put this node's key from `iabc keygen` there")
    try:
        digits = parse_json(path.read_bytes(), KeyFile, str(path)).private_key
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    try:
        key = SigningKey(bytes.fromhex(digits))
    except ValueError:
        raise InputError(f"{path}: damaged; private_key must be 64 hexadecimal digits") from None
    if bytes(key.verify_key) != bytes.fromhex(public_key):
        raise InputError(f"{path}: this is not the key whose public half the neighbours were given")
    if path.stat().st_mode & 0o077:
        logging.getLogger("iabc").warning(f"{path}: others can read this key; chmod it to 600")
    return key

"""The life of a *deployed* node: one that runs by itself, with no central process to direct it.

An *agreement* is one execution of the algorithm, for a fixed number of rounds. A deployed node runs
either a *launch*, which is a single agreement (`launch.py`), or a *service*, which agrees on a
sensor's newest reading once in each period (`service.py`). When clocks open the rounds, each round
has a *slot*, a fixed interval of time.

Launches and services are *programs*: generators that do no I/O and read no clock. They yield
*effects*, which are requests that a *driver* carries out. So the same code runs on real hosts and
in the event simulator.

This file has the settings that such a program is given (`DeployedSpec`), and its effects.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b

from ..algorithm.effects import Effect
from ..algorithm.participant import NodeSpec, Participant
from ..errors import GaveUp, listing
from ..protocol.links import MAX_BACKOFF_S, DialPolicy, Links
from ..protocol.wire import RUN_ID_BYTES

POLL_INTERVAL_S = 0.02
"""How often a node that waits for its neighbours to connect or finish looks at its links."""
MIN_STALL_TIMEOUT_S = 0.5
STALL_TIMEOUT_SLOTS = 6
"""A connection is given up after this many slots with no answer. Connecting and the handshake cross
a link five times, and one crossing is expected to take at most a slot."""
DIALS_PER_PERIOD = 8
"""A service redials at least this often in a period, so a repaired link is soon used again."""


@dataclass(frozen=True)
class DeployedSpec:
    """One node's part in a deployment. Most of these settings come from its file node.toml.

    The config loader builds it, and a launch or a service reads it. A limit that is None is not
    checked.
    """

    node: NodeSpec
    """What the algorithm needs: the node's name, input, neighbours, rule and timing mode."""
    deployment_id: str
    """The same at all nodes of the deployment, which is the group of nodes that run together."""
    epoch_s: float
    """The Unix time from which all nodes count slots, unless a launch has its own start time."""
    rounds: int
    """The number of rounds in one agreement."""
    linger_s: float
    """How long a node that has finished stays for neighbours that lag."""
    patience_s: float
    """How long a node goes without progress before it gives up."""
    address: str = ""
    """Where the node listens, for its log."""
    spread: float | None = None
    """The widest gap between honest inputs that the operator expects."""
    magnitude: float | None = None
    """The largest size of a value for which `rounds` is proved to be enough."""
    period_s: float | None = None
    """The time from one agreement of a service to the next. A single launch has none."""
    stale_after_s: float | None = None
    """The age above which a service reports that its sensor's reading is too old."""
    is_follower: bool = False
    """Whether the node depends on nodes that it has no path to.

    Such a node cannot agree with them on the first slot, so it waits until its in-neighbours begin.
    """

    def run_id(self, launch_name: str) -> bytes:
        """Return the id of a *run*, which is one launch or the whole of a service.

        `launch_name` tells the runs of a deployment apart, for example by a launch's number. Every
        node computes the same id by itself, and refuses connections that have another id.
        """
        text = f"{self.deployment_id} {launch_name}"
        return blake2b(text.encode(), digest_size=RUN_ID_BYTES).digest()

    @property
    def dial_policy(self) -> DialPolicy:
        """The timeouts and pauses with which the node *dials*, or connects to, its out-neighbours.

        If rounds have slots, these are short, so that a broken connection costs only a few rounds.
        """
        mode = self.node.mode
        if not mode.has_slots:
            return DialPolicy()
        return DialPolicy(
            max_backoff_s=min(MAX_BACKOFF_S, (self.period_s or math.inf) / DIALS_PER_PERIOD),
            stall_timeout_s=max(MIN_STALL_TIMEOUT_S, STALL_TIMEOUT_SLOTS * mode.round_timeout_s),
        )

    def no_progress(self, when: str, awaited: Sequence[str]) -> GaveUp:
        """Return the error to raise after `patience_s` seconds without progress.

        `when` is a phrase such as "in round 3". `awaited` are the neighbours that it waited for.
        """
        return GaveUp(
            f"no progress for {self.patience_s:g} s: {when}, {self.node.name!r} was waiting for "
            f"{listing(awaited)}. If it is started again, it goes on from there. Check the "
            "addresses, and that all nodes are in the same launch"
        )


@dataclass
class JoinRun(Effect):
    """Close any earlier connections, and start to listen and dial as a member of this run.

    From then on, the driver delivers values to `participant`, which runs the algorithm. It also
    updates `links`, from which the program reads the state of each connection.
    """

    run_id: bytes
    participant: Participant
    links: Links


class HangUp(Effect):
    """Drop the incoming connections, with all that is unread on them.

    The senders then dial again. Only on a new connection does a sender repeat a round's value.
    """


@dataclass
class Redial(Effect):
    """Dial these out-neighbours now, instead of at the end of the usual pause."""

    receivers: Sequence[str]


@dataclass
class Append(Effect):
    """Add whole lines to a stored file. They must be durable before the program goes on."""

    file: str
    text: str


@dataclass
class Replace(Effect):
    """Replace a stored file atomically. It must be durable before the program goes on."""

    file: str
    text: str


@dataclass
class AskSensor(Effect):
    """Ask the sensor for a fresh reading, if it takes requests, and wait at most `within_s`."""

    within_s: float


@dataclass
class Report(Effect):
    """Hand a result to the node's user, such as its state after a round or an agreement."""

    result: object


@dataclass
class Note(Effect):
    """Write a line to the node's log, whose length is limited."""

    text: str


@dataclass
class Warn(Effect):
    """Show a warning to the node's user."""

    text: str

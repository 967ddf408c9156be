"""The life of a deployed node, which has no coordinator to tell it when to start or stop.

A node either plays one agreement (`launch.py`), or serves one in each period (`service.py`). Both
are programs in the sense of `algorithm/effects.py`: they do no I/O and read no clock. So the same
code runs on real hosts and in the event simulator.

This file has what such a program is given, and the effects that it asks of its driver.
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
"""A handshake crosses a link five times, and a value is expected to cross it within one slot."""
DIALS_PER_PERIOD = 8
"""A service dials at least this often, so that a repaired link is up for the next agreement."""


@dataclass(frozen=True)
class DeployedSpec:
    """One node's part in a deployment. docs/protocol.md describes these as keys of node.toml."""

    node: NodeSpec
    deployment_id: str
    epoch_s: float
    """The Unix time of the deployment. Slots count from it, unless a launch has a start time."""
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
    """The age at which a service's reading becomes a doubt."""
    is_follower: bool = False
    """Whether the node depends on nodes that never hear from it, and so must not begin first."""

    def run_id(self, launch_name: str) -> bytes:
        """Return the id of a launch. Every node computes the same one, with nobody to tell it."""
        text = f"{self.deployment_id} {launch_name}"
        return blake2b(text.encode(), digest_size=RUN_ID_BYTES).digest()

    @property
    def dial_policy(self) -> DialPolicy:
        """How to dial. With slots, a broken link must be replaced within a few of them."""
        mode = self.node.mode
        if not mode.has_slots:
            return DialPolicy()
        return DialPolicy(
            max_backoff_s=min(MAX_BACKOFF_S, (self.period_s or math.inf) / DIALS_PER_PERIOD),
            stall_timeout_s=max(MIN_STALL_TIMEOUT_S, STALL_TIMEOUT_SLOTS * mode.round_timeout_s),
        )

    def no_progress(self, when: str, awaited: Sequence[str]) -> GaveUp:
        """Return the error of a node whose patience has run out."""
        return GaveUp(
            f"no progress for {self.patience_s:g} s: {when}, {self.node.name!r} was waiting for "
            f"{listing(awaited)}. If it is started again, it goes on from there. Check the "
            "addresses, and that all nodes are in the same launch"
        )


@dataclass
class JoinRun(Effect):
    """Close any earlier connections, and start to listen and dial as a member of this run.

    From then on, the driver delivers values to `participant` and keeps `links` up to date.
    """

    run_id: bytes
    participant: Participant
    links: Links


class HangUp(Effect):
    """Drop the incoming connections, with all that is unread on them.

    A want never makes a sender go back to an earlier round, but a new connection does.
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
    """Replace a stored file at once. It must be durable before the program goes on."""

    file: str
    text: str


@dataclass
class AskSensor(Effect):
    """Ask for a fresh reading if the sensor can be asked, and wait for it for at most so long."""

    within_s: float


@dataclass
class Report(Effect):
    """Hand a result to the node's user."""

    result: object


@dataclass
class Note(Effect):
    """Write a line to the node's log, whose length is limited."""

    text: str


@dataclass
class Warn(Effect):
    """Show a warning to the node's user."""

    text: str

"""Behaviours that send true values, but late, only to some neighbours, or not at all.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls one of two methods with a
`View`, which holds what the adversary knows:

- `tell` returns the value for each receiver, and the node sends those values. A receiver that is
  left out gets nothing. `view.state` is what an honest node would send.
- A `SocketBehavior` has `act` instead. That does the sending itself, through the `Transport`, which
  owns the node's connections.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import trio

from ..node.errors import Crashed
from ..node.randomness import between
from ..node.runtime.transport import Transport
from ..node.state import State
from .behavior import Behavior, Count, Receiver, SocketBehavior, parameter
from .view import View, context_of

LATE_BY_TIMEOUTS = (0.8, 1.2)
"""The range of the delay of `late`, in multiples of the round timeout."""


@dataclass
class Silent(Behavior):
    """Stays connected and sends nothing, so its neighbours wait out every round.

    That is, they wait for its value until the round times out.
    """

    name = "silent"

    def tell(self, view: View[State]) -> Mapping[str, State]:
        return {}


@dataclass
class Crash(Behavior):
    """Is honest until a given round, then dies. In `processes`, its process is killed.

    `processes` is the way of running an experiment in which the nodes are in child processes.
    `tell` raises Crashed, and the code that runs the node then ends the node.
    """

    name = "crash"
    crashes = True  # So `processes` gives the node a process of its own.
    round: Count = parameter(3, "the first round in which it sends nothing")

    @property
    def first_faulty_round(self) -> int:
        """The round of the crash. The config's `rounds`, a first and last round, may delay it."""
        return max(self.round, super().first_faulty_round)

    def tell(self, view: View[State]) -> Mapping[str, State]:
        if view.round >= self.round:
            raise Crashed
        return super().tell(view)


@dataclass
class Selective(Behavior):
    """Is silent to some neighbours, and honest to the rest."""

    name = "selective"
    silent_to: list[Receiver] | None = parameter(
        None, "the neighbours that get nothing (default: every second one)"
    )

    def tell(self, view: View[State]) -> Mapping[str, State]:
        return dict.fromkeys(self.favored(context_of(view).all_receivers), view.state)

    def favored(self, receivers: Sequence[str]) -> list[str]:
        """Return the receivers that get the true value. The array simulator calls this too."""
        ignored = set(receivers[::2] if self.silent_to is None else self.silent_to)
        return [name for name in receivers if name not in ignored]


@dataclass
class Late(SocketBehavior):
    """Sends its true state around the deadline, so that some neighbours get it in time."""

    name = "late"

    async def act(self, view: View[State], transport: Transport) -> None:
        participant = transport.participant
        round = participant.rounds.round

        async def send_later(receiver: str) -> None:
            timeouts = between(*LATE_BY_TIMEOUTS, view.random(receiver))
            await trio.sleep(timeouts * participant.mode.round_timeout_s)
            transport.send(round, {receiver: view.state})

        for receiver in view.receivers:
            transport.nursery.start_soon(send_later, receiver)

"""Behaviours whose messages come late or never."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import trio

from ..node.randomness import between
from ..node.runtime.driver import Node
from .behavior import Behavior, Count, Crashed, OnSockets, Receiver, parameter
from .view import View, seat_of

LATE_TIMEOUTS = (0.8, 1.2)


@dataclass
class Silent(Behavior):
    """Stays connected and sends nothing, so its neighbours wait out every round."""

    name = "silent"

    def tell(self, view: View) -> Mapping[str, float]:
        return {}


@dataclass
class Crash(Behavior):
    """Is honest until a given round, then dies. In `processes`, its process is killed."""

    name = "crash"
    crashes = True
    round: Count = parameter(3, "the first round in which it sends nothing")

    def tell(self, view: View) -> Mapping[str, float]:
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

    def tell(self, view: View) -> Mapping[str, float]:
        honest, favoured = super().tell(view), self.favoured(seat_of(view).receivers)
        return {j: honest[j] for j in favoured if j in honest}

    def favoured(self, receivers: Sequence[str]) -> list[str]:
        shunned = set(receivers[::2] if self.silent_to is None else self.silent_to)
        return [j for j in receivers if j not in shunned]


@dataclass
class Late(OnSockets):
    """Sends its true state around the deadline, so that some neighbours get it in time."""

    name = "late"

    async def act(self, view: View, node: Node) -> None:
        async def send_later(receiver: str) -> None:
            timeouts = between(*LATE_TIMEOUTS, view.random(receiver))
            await trio.sleep(timeouts * node.mode.round_timeout_s)
            node.post(receiver, view.round, view.state)

        for receiver in view.receivers:
            node.nursery.start_soon(send_later, receiver)

"""Behaviours that break the protocol inside well-formed frames.

Each sends its worst first and a valid value after it. If a receiver accepted the first, that would
win the round; and when it refuses, it need not wait out the timeout.
"""

import math
from dataclasses import dataclass

from ..node.algorithm.state import State, dimensions_of, each
from ..node.protocol.framing import MAX_PAYLOAD_BYTES, frame
from ..node.protocol.wire import encode
from ..node.runtime.driver import Node
from .behavior import OnSockets, beyond, send_sealed
from .rogue_connections import knock_as, victims
from .view import View

_INVALID = (math.nan, math.inf, -math.inf, 1.7e308, 1, True, None, "0.5", [0.5])
MAX_GARBAGE_BYTES = MAX_PAYLOAD_BYTES // 2


def _invalid(state: State) -> list[object]:
    """A vector is spoilt by its last coordinate alone, or by its length."""
    if not dimensions_of(state):
        return [*_INVALID]
    return [*((*state[:-1], bad) for bad in _INVALID), state[:-1], (*state, 0.5), 0.5]


def _above(low: State, high: State) -> State:
    def in_one(low: float, high: float) -> float:
        return beyond(low, high)[1]

    return each(in_one, low, high)


@dataclass
class NonFinite(OnSockets):
    """Signs NaN, infinities and values of the wrong type, then its true state."""

    name = "non-finite"

    async def act(self, view: View, node: Node) -> None:
        kinds = _invalid(view.state)
        for place, receiver in enumerate(view.receivers):
            invalid = kinds[(view.round + place) % len(kinds)]
            send_sealed(node, receiver, node.me.value_body(view.round, invalid))
        await super().act(view, node)


@dataclass
class Garbage(OnSockets):
    """Sends random bytes, once signed and once not, then its true state."""

    name = "garbage"

    async def act(self, view: View, node: Node) -> None:
        for receiver, link in node.out_links.items():
            chance = view.random(receiver)
            noise = chance.randbytes(chance.randrange(MAX_GARBAGE_BYTES))
            link.send(frame(noise))
            send_sealed(node, receiver, noise)
        await super().act(view, node)


@dataclass
class Forge(OnSockets):
    """Claims to be an honest node, in values and in handshakes, then sends its true state."""

    name = "forge"

    async def act(self, view: View, node: Node) -> None:
        me, lie = node.me, _above(view.low, view.high)
        for receiver in view.receivers:
            alias = _alias(view, receiver)
            body = encode("value", me.run_id, alias, view.round, lie, version=me.version)
            send_sealed(node, receiver, body)
        await super().act(view, node)
        for link in victims(view, node):
            await knock_as(_alias(view, link.receiver), node, link)


def _alias(view: View, receiver: str) -> str:
    """Someone whom `receiver` hears, as far as this node knows the graph."""
    known = [*view.in_neighbors.get(receiver, ()), *view.receivers]
    return next((j for j in known if j not in view.faulty and j != receiver), receiver)


@dataclass
class Replay(OnSockets):
    """Sends its own last frame again, and one that it was sent, then its true state."""

    name = "replay"

    def __post_init__(self) -> None:
        self._own: bytes | None = None
        self._overheard: bytes | None = None

    async def act(self, view: View, node: Node) -> None:
        for receiver, link in node.out_links.items():
            if self._own:
                send_sealed(node, receiver, self._own)
            if self._overheard:
                link.send(frame(self._overheard))
        self._own = node.me.value_body(view.round, view.state)
        await super().act(view, node)

    def overhear(self, sender: str, payload: bytes) -> None:
        if self._own:
            self._overheard = payload


@dataclass
class Duplicate(OnSockets):
    """Signs two values for one round on each edge: its true state, then a high one."""

    name = "duplicate"

    async def act(self, view: View, node: Node) -> None:
        values = view.state, _above(view.state, view.state)
        bodies = [node.me.value_body(view.round, value) for value in values]
        for receiver in view.receivers:
            send_sealed(node, receiver, *bodies)

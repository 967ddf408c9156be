"""Behaviours that send frames which no honest node would, to test that receivers reject them.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls `act`, which does the sending
itself. `act` gets a `View` of what the adversary knows, and the node's `Transport`, which owns its
connections.

A *frame* is one message on a connection. A *body* is an encoded value with its sender and round. On
an outgoing link, `send_bodies` authenticates and frames each body, whereas `send_bytes` writes
bytes as they are.

All behaviours but `Duplicate` send their bad frames first, and afterwards their *true state*
(`view.state`), which is what an honest node would send. Only the first value of a round counts, so
a bad frame that a receiver accepted would show in the result. A receiver that rejects the bad
frames gets the true state, so it does not wait for the timeout.
"""

import math
from dataclasses import dataclass

from ..node.protocol.codec import Codec
from ..node.protocol.wire import MAX_PAYLOAD_BYTES, encode_value, frame
from ..node.runtime.transport import Transport
from ..node.state import State, coordinates
from .behavior import SocketBehavior, beyond
from .rogue_connections import connect_as_impostor, victims
from .view import View

INVALID_NUMBERS = (math.nan, math.inf, -math.inf, 1.7e308, 1, True, None, "0.5", [0.5])
"""A valid number is a float of at most 1e300 in size. So even the integer 1 is invalid."""
MAX_GARBAGE_BYTES = MAX_PAYLOAD_BYTES // 2


@dataclass
class NonFinite(SocketBehavior):
    """Signs NaN, infinities and values of the wrong type, then its true state."""

    name = "non-finite"

    async def act(self, view: View[State], transport: Transport) -> None:
        invalid = _invalid_values(view.state)
        for place, receiver in enumerate(view.receivers):
            value = invalid[(view.round + place) % len(invalid)]
            transport.outbound[receiver].send_bodies(_body(transport, value))
        send_true_state(view, transport)


@dataclass
class Garbage(SocketBehavior):
    """Sends random bytes, once signed and once not, then its true state."""

    name = "garbage"

    async def act(self, view: View[State], transport: Transport) -> None:
        for receiver, link in transport.outbound.items():
            generator = view.random(receiver)
            noise = generator.randbytes(generator.randrange(MAX_GARBAGE_BYTES))
            link.send_bytes(frame(noise))
            link.send_bodies(noise)
        send_true_state(view, transport)


@dataclass
class Forge(SocketBehavior):
    """Claims to be an honest node, in values and in handshakes, then sends its true state."""

    name = "forge"

    async def act(self, view: View[State], transport: Transport) -> None:
        me, round = transport.me, transport.participant.rounds.round
        lie = _value_above(view.low, view.high, me.codec)
        for receiver in view.receivers:
            body = encode_value(me.run_id, _name_to_claim(view, receiver), round, lie, me.codec)
            transport.outbound[receiver].send_bodies(body)
        send_true_state(view, transport)
        for link in victims(view, transport):  # These lead to a few honest out-neighbours.
            await connect_as_impostor(_name_to_claim(view, link.receiver), link)


@dataclass
class Replay(SocketBehavior):
    """Sends its own last frame again, and one that it was sent, then its true state."""

    name = "replay"

    def __post_init__(self) -> None:
        self._own_body: bytes | None = None
        self._overheard_payload: bytes | None = None

    async def act(self, view: View[State], transport: Transport) -> None:
        for link in transport.outbound.values():
            if self._own_body:
                link.send_bodies(self._own_body)
            if self._overheard_payload:
                link.send_bytes(frame(self._overheard_payload))
        self._own_body = _body(transport, view.state)
        send_true_state(view, transport)

    def overhear(self, sender: str, payload: bytes) -> None:
        """Keep a value that this node received, to send it again. The transmitter calls this."""
        if self._own_body:  # The attack has begun.
            self._overheard_payload = payload


@dataclass
class Duplicate(SocketBehavior):
    """Signs two values for one round on each edge: its true state, then a high one."""

    name = "duplicate"

    async def act(self, view: View[State], transport: Transport) -> None:
        high = _value_above(view.state, view.state, transport.me.codec)
        bodies = _body(transport, view.state), _body(transport, high)
        for receiver in view.receivers:
            transport.outbound[receiver].send_bodies(*bodies)


def send_true_state(view: View[State], transport: Transport) -> None:
    """Send what an honest node would send in this round."""
    transport.send(transport.participant.rounds.round, dict.fromkeys(view.receivers, view.state))


def _body(transport: Transport, value: object) -> bytes:
    """Encode any value as this node's for the open round."""
    return transport.me.value_body(transport.participant.rounds.round, value)


def _invalid_values(state: State) -> list[object]:
    """Return values that a receiver must reject.

    If states are vectors, each has an invalid last coordinate, or else the wrong shape.
    """
    if not isinstance(state, tuple):
        return [*INVALID_NUMBERS]
    spoilt = [(*state[:-1], invalid) for invalid in INVALID_NUMBERS]
    return [*spoilt, state[:-1], (*state, 0.5), 0.5]


def _value_above(low: State, high: State, codec: Codec) -> State:
    """Return a value that is above the range from `low` to `high` in every coordinate."""
    ranges = zip(coordinates(low), coordinates(high), strict=True)
    return codec.from_numbers([beyond(*each)[1] for each in ranges])


def _name_to_claim(view: View[State], receiver: str) -> str:
    """Return an honest node that `receiver` hears, as far as this node knows the graph."""
    known = [*view.in_neighbors.get(receiver, ()), *view.receivers]
    return next((name for name in known if name not in view.faulty and name != receiver), receiver)

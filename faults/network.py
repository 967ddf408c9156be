"""Bad links. What happens to a value depends on the seed, the edge and the round alone."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import trio

from ..node.algorithm.modes import Mode
from ..node.algorithm.state import State
from ..node.randomness import between, stream
from ..node.runtime.outbound import OutLink
from .behavior import Span, within

Delay = tuple[float, float]
"""The least and the most, in seconds."""


@dataclass(frozen=True)
class Partition:
    senders: frozenset[str]
    receivers: frozenset[str]
    one_way: bool
    rounds: Span | None

    def parts(self, sender: str, receiver: str) -> bool:
        forward = sender in self.senders and receiver in self.receivers
        back = receiver in self.senders and sender in self.receivers and not self.one_way
        return forward or back


@dataclass(frozen=True)
class Network:
    seed: int
    loss: float
    delay_s: Delay
    slow_links: Mapping[tuple[str, str], Delay]
    partitions: tuple[Partition, ...]
    hold_s: float = 0
    """Under the hostile schedule, for how long a round's values may be held to be put in order."""
    liars: frozenset[str] = frozenset()

    @property
    def longest_delay_s(self) -> float:
        return max(most for _, most in chain([self.delay_s], self.slow_links.values()))

    def delays_of(self, sender: str, receiver: str) -> Delay:
        return self.slow_links.get((sender, receiver), self.delay_s)

    def spares(self, sender: str, receiver: str) -> bool:
        """Whether every value on this edge arrives, and at once."""
        cut = any(partition.parts(sender, receiver) for partition in self.partitions)
        return not (cut or self.loss or self.delays_of(sender, receiver)[1])

    def drops(self, sender: str, receiver: str, round: int) -> bool:
        if self.loss and stream(self.seed, "loss", sender, receiver, round).random() < self.loss:
            return True
        return any(within(round, p.rounds) and p.parts(sender, receiver) for p in self.partitions)

    def delay(self, sender: str, receiver: str, round: int) -> float:
        least, most = self.delays_of(sender, receiver)
        if least == most:
            return most
        return between(least, most, stream(self.seed, "delay", sender, receiver, round))


class Outlet:
    """What leaves one node's edges. No I/O.

    Where rounds never time out links are reliable, so a partition holds values back instead of
    dropping them, until their sender has passed its last round.
    """

    def __init__(self, sender: str, network: Network, mode: Mode) -> None:
        self._sender, self._network, self._reliable = sender, network, not mode.times_out()
        self._held: dict[str, list[tuple[int, State]]] = {}

    def send(self, receiver: str, round: int, value: State) -> list[tuple[float, int, State]]:
        """The delay, round and value of all that sets out now. None may overtake another."""
        network, sender = self._network, self._sender
        if not network.drops(sender, receiver, round):
            released = [*self._held.pop(receiver, ()), (round, value)]
            return [(network.delay(sender, receiver, t), t, v) for t, v in released]
        if self._reliable:
            self._held.setdefault(receiver, []).append((round, value))
        return []


class BadLinks:
    """Stands between a node and its outgoing edges. Like TCP, it keeps each edge's order."""

    def __init__(self, outlet: Outlet, nursery: trio.Nursery) -> None:
        self._outlet, self._nursery = outlet, nursery
        self._under_way: dict[OutLink, deque[tuple[float, int, State]]] = {}

    def carry(self, link: OutLink, round: int, value: State) -> None:
        for delay_s, t, v in self._outlet.send(link.receiver, round, value):
            if link not in self._under_way:
                if not delay_s:
                    link.post(t, v)
                    continue
                self._under_way[link] = deque()
                self._nursery.start_soon(self._deliver, link)
            self._under_way[link].append((trio.current_time() + delay_s, t, v))

    async def _deliver(self, link: OutLink) -> None:
        queue = self._under_way[link]
        while queue:
            due, round, value = queue.popleft()
            await trio.sleep_until(due)
            link.post(round, value)
        del self._under_way[link]

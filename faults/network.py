"""Bad links. What happens to a value depends on the seed, the edge and the round alone."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import trio

from ..node.chance import between, stream
from ..node.net.node import Node
from .behavior import Span, within

Delay = tuple[float, float]
"""The least and the most, in seconds."""


@dataclass(frozen=True)
class Partition:
    senders: frozenset[str]
    receivers: frozenset[str]
    one_way: bool
    rounds: Span | None

    def cuts(self, sender: str, receiver: str, round: int) -> bool:
        forward = sender in self.senders and receiver in self.receivers
        back = receiver in self.senders and sender in self.receivers and not self.one_way
        return (forward or back) and within(round, self.rounds)


@dataclass(frozen=True)
class Network:
    seed: int
    loss: float
    delay_s: Delay
    slow_links: Mapping[tuple[str, str], Delay]
    partitions: tuple[Partition, ...]

    @property
    def longest_delay_s(self) -> float:
        return max(most for _, most in chain([self.delay_s], self.slow_links.values()))

    def cuts(self, sender: str, receiver: str, round: int) -> bool:
        return any(partition.cuts(sender, receiver, round) for partition in self.partitions)

    def drops(self, sender: str, receiver: str, round: int) -> bool:
        if self.loss and stream(self.seed, "loss", sender, receiver, round).random() < self.loss:
            return True
        return self.cuts(sender, receiver, round)

    def delay(self, sender: str, receiver: str, round: int) -> float:
        least, most = self.slow_links.get((sender, receiver), self.delay_s)
        return most and between(least, most, stream(self.seed, "delay", sender, receiver, round))


class BadLinks:
    """Stands between a node and its outgoing edges. Like TCP, it keeps each edge's order.

    In `async` mode links are reliable, so a partition holds values back instead of dropping them,
    until their sender has passed its last round.
    """

    def __init__(self, node: Node, network: Network) -> None:
        self._node = node
        self._network = network
        self._deliver, node.post = node.post, self._post
        self._held: dict[str, list[tuple[int, float]]] = {}
        self._under_way: dict[str, deque[tuple[float, int, float]]] = {}

    def _post(self, receiver: str, round: int, value: float) -> None:
        network, edge = self._network, (self._node.me.name, receiver)
        if self._node.timing.mode == "async" and network.cuts(*edge, round):
            self._held.setdefault(receiver, []).append((round, value))
        elif not network.drops(*edge, round):
            for released in [*self._held.pop(receiver, ()), (round, value)]:
                self._delay(receiver, *released)

    def _delay(self, receiver: str, round: int, value: float) -> None:
        delay_s = self._network.delay(self._node.me.name, receiver, round)
        if receiver not in self._under_way:
            if not delay_s:
                return self._deliver(receiver, round, value)
            self._under_way[receiver] = deque()
            self._node.nursery.start_soon(self._carry, receiver)
        return self._under_way[receiver].append((trio.current_time() + delay_s, round, value))

    async def _carry(self, receiver: str) -> None:
        queue = self._under_way[receiver]
        while queue:
            due, round, value = queue.popleft()
            await trio.sleep_until(due)
            self._deliver(receiver, round, value)
        del self._under_way[receiver]

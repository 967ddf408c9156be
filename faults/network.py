"""Bad links: delay, loss and partitions, as a config's [network] table describes them. No I/O.

The config loader builds one `Network`, which is plain data. The code that plays a run, on sockets
or in the event simulator, makes a `LinkModel` for each sender, and passes the sender's values
through it.

What happens to a value depends only on the seed, the edge and the round. So a run loses and delays
the same values on sockets as in a simulator.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..node.algorithm.modes import Mode
from ..node.randomness import between, stream
from ..node.state import State
from .behavior import Span, within

DelayRange = tuple[float, float]
"""The shortest and the longest delay, in seconds."""


@dataclass(frozen=True)
class Partition:
    """A cut between two sets of nodes, in some rounds or in all."""

    senders: frozenset[str]
    receivers: frozenset[str]
    one_way: bool
    """If False, the edges from `receivers` back to `senders` are cut too."""
    rounds: Span | None
    """The first and the last round of the cut, or None for all rounds."""

    def cuts(self, sender: str, receiver: str) -> bool:
        """Return whether this edge crosses the cut."""
        if sender in self.senders and receiver in self.receivers:
            return True
        return not self.one_way and receiver in self.senders and sender in self.receivers


@dataclass(frozen=True)
class Network:
    """The faults of all the links of a run.

    `LinkModel` asks `drops` and `delay` about each value. A simulator does not have to ask
    on an edge that `is_perfect`.
    """

    seed: int
    loss: float
    """The probability that a value is lost."""
    delay_s: DelayRange
    """Each value's delay is drawn uniformly from this range."""
    slow_links: Mapping[tuple[str, str], DelayRange]
    """The edges whose delay differs from `delay_s`."""
    partitions: tuple[Partition, ...]
    hold_s: float = 0
    """For how long a receiver may hold a round's values back, to deliver them in the order that
    is worst for agreement (`adversarial_scheduler.py`). 0 turns that scheduler off."""
    liars: frozenset[str] = frozenset()
    """The faulty nodes, whose values the adversarial scheduler delivers first."""

    @property
    def longest_delay_s(self) -> float:
        return max(longest for _, longest in [self.delay_s, *self.slow_links.values()])

    def delay_range_s(self, sender: str, receiver: str) -> DelayRange:
        return self.slow_links.get((sender, receiver), self.delay_s)

    def is_perfect(self, sender: str, receiver: str) -> bool:
        """Return whether every value on this edge arrives, and at once."""
        _, longest_s = self.delay_range_s(sender, receiver)
        if self.loss or longest_s:
            return False
        return not any(partition.cuts(sender, receiver) for partition in self.partitions)

    def drops(self, sender: str, receiver: str, round: int) -> bool:
        if self.loss and stream(self.seed, "loss", sender, receiver, round).random() < self.loss:
            return True
        for partition in self.partitions:  # A generator for `any` would slow down every message.
            if within(round, partition.rounds) and partition.cuts(sender, receiver):
                return True
        return False

    def delay(self, sender: str, receiver: str, round: int) -> float:
        shortest, longest = self.delay_range_s(sender, receiver)
        if shortest == longest:
            return longest
        return between(shortest, longest, stream(self.seed, "delay", sender, receiver, round))


DelayedValue = tuple[float, int, State]
"""The delay in seconds, the round and the value of a message that has left its sender."""


class LinkModel:
    """Applies a network's faults to the values that one node sends. Call `send` for each value.

    `mode` is the run's timing mode, which decides when a round ends. If its rounds never time out,
    a receiver could wait for a dropped value for ever. So in such a mode, a partition holds values
    back instead of dropping them, until their sender has passed the partition's last round.
    """

    def __init__(self, sender: str, network: Network, mode: Mode) -> None:
        self._sender = sender
        self._network = network
        self._is_reliable = not mode.times_out
        self._held: dict[str, list[tuple[int, State]]] = {}
        """For each receiver, the rounds and values that a partition is holding back."""

    def send(self, receiver: str, round: int, value: State) -> list[DelayedValue]:
        """Return the values that leave on this edge now. The caller must deliver them in order.

        The list is empty if this value is dropped or held back. Otherwise it has any values that
        were held back earlier, and then this value.
        """
        network, sender = self._network, self._sender
        if network.drops(sender, receiver, round):
            if self._is_reliable:
                self._held.setdefault(receiver, []).append((round, value))
            return []
        if receiver not in self._held:
            return [(network.delay(sender, receiver, round), round, value)]
        leaving = [*self._held.pop(receiver), (round, value)]
        return [
            (network.delay(sender, receiver, sent_in), sent_in, sent) for sent_in, sent in leaving
        ]

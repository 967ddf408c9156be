"""The adversarial scheduler: a node hears first from those whose states are nearest to its own.

In the asynchronous model of the paper's Section 7, the adversary controls the order of arrival, and
this order slows agreement down. A config asks for it with `network.schedule = "nearest"`. Values
are held back at the receiver, because only the receiver knows its own state. So the scheduler needs
no central process. It does no I/O.

Honest values are held until all honest values of the round have arrived, or for at most
`network.hold_s` seconds. That time is the *hold*. They are then delivered, nearest first, until the
round can close. The values of *liars* (faulty nodes) are waited for but never held, so they come
first.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

from ..node.algorithm.modes import Mode, Now
from ..node.algorithm.rounds import Rounds
from ..node.state import State, distance
from .network import Network


class _HeldValue(NamedTuple):
    """A value that has arrived, and the call that delivers it to the node's rounds."""

    round: int
    value: State
    deliver: Callable[[], object]


class NearestFirst:
    """Decides when the values that reach one honest node are delivered to it.

    The node's `Participant`, which runs the algorithm, uses this as its `DeliveryPolicy`. It calls
    `holds` for each value that arrives, and `wait` once in each round, after it has sent. `rounds`
    collects the delivered values, and `mode` is the timing mode, which decides when a round closes.
    To *close* a round is to update the state. `network` gives the hold, the liars and the delay of
    each link. The queues stay bounded, because flow control limits how far ahead a sender may send.
    """

    def __init__(self, mode: Mode, network: Network, rounds: Rounds) -> None:
        self._mode = mode
        self._hold_s = network.hold_s
        self._rounds = rounds
        self._queues = {
            sender: deque[_HeldValue]()
            for sender in rounds.in_neighbors
            if sender not in network.liars
        }
        """The held values of each honest in-neighbour, oldest first."""
        self._prompt_senders = {
            sender
            for sender in rounds.in_neighbors
            if network.delay_range_s(sender, rounds.node)[0] <= network.hold_s
        }
        """The senders whose links are quick enough to be worth waiting for."""
        self._awaited_queues = [
            queue for sender, queue in self._queues.items() if sender in self._prompt_senders
        ]
        self._awaited_liars = dict.fromkeys(self._prompt_senders & network.liars, 0)
        """For each liar that is worth waiting for, the newest round for which it has sent."""
        self._released_round = 0
        """The last round whose hold is over."""

    def holds(self, sender: str, round: int, value: object, deliver: Callable[[], object]) -> bool:
        """Return True to keep this value back. `wait` then calls `deliver` later.

        On False, the caller delivers the value at once.
        """
        queue = self._queues.get(sender)
        if queue is None:  # The sender is a liar.
            if sender in self._prompt_senders:
                self._awaited_liars[sender] = max(round, self._awaited_liars.get(sender, 0))
            return False
        hold_is_over = self._released_round == self._rounds.round
        if hold_is_over and not queue and round <= self._released_round:
            return False
        queue.append(_HeldValue(round, cast("State", value), deliver))  # An honest value is valid.
        return True

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """Hold the round's values, release them in order, and then wait as the mode does.

        Each number that this yields is the latest time at which the caller must resume it. The
        caller also resumes it whenever values arrive, and closes the round when it ends.
        """
        round = rounds.round
        halfway, deadline = now() + self._hold_s / 2, now() + self._hold_s

        # Wait for a liar only for half the hold, and not again while it stays silent. Otherwise it
        # could delay this node's next value until the holds of its out-neighbours are over.
        while now() < halfway and min(self._awaited_liars.values(), default=round) < round:
            yield halfway
        liars = self._awaited_liars.items()
        self._awaited_liars = {liar: newest for liar, newest in liars if newest >= round}

        while now() < deadline and not self._all_have_sent(round):
            yield deadline
        self._release(round)
        yield from self._mode.wait(rounds, now)

    def _all_have_sent(self, round: int) -> bool:
        return all(queue and queue[-1].round >= round for queue in self._awaited_queues)

    def _release(self, round: int) -> None:
        """Deliver held values, the nearest sender's first, until the round is complete."""
        rounds = self._rounds
        due = [queue for queue in self._queues.values() if queue and queue[0].round <= round]
        for queue in sorted(due, key=self._distance_to_own_state):
            while queue and queue[0].round <= round:
                could_count = queue[0].round >= round - rounds.max_delay
                if could_count and rounds.is_complete:
                    break
                queue.popleft().deliver()
        self._released_round = round

    def _distance_to_own_state(self, queue: deque[_HeldValue]) -> float:
        newest = next(held for held in reversed(queue) if held.round <= self._rounds.round)
        return distance(newest.value, self._rounds.state)

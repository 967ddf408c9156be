"""The hostile schedule: a node hears first from those whose states are nearest its own. No I/O.

Honest values are held at the receiver until all of a round's are there, and then let in, nearest
first, until the round can close. Liars' values are awaited but never held, so they come first.
"""

from collections import deque
from collections.abc import Callable, Iterator

from ..node.algorithm.modes.mode import Mode, Now
from ..node.algorithm.rounds import Rounds
from ..node.algorithm.state import State, widest
from .network import Network

Held = tuple[int, State, Callable[[], object]]
"""A round, a value, and how to let it in."""


def gate_for(node: str, rounds: Rounds, mode: Mode, network: Network) -> "Nearest | None":
    """Liars have none: it would only make their lies late."""
    hostile = network.hold_s and node not in network.liars
    return Nearest(node, rounds, mode, network) if hostile else None


class Nearest:
    """Stands before one honest node. Its senders' flow control bounds what it holds."""

    def __init__(self, node: str, rounds: Rounds, mode: Mode, network: Network) -> None:
        self._mode, self._hold_s = mode, network.hold_s
        self._held = {j: deque[Held]() for j in rounds.in_neighbors if j not in network.liars}
        self._prompt = {
            j for j in rounds.in_neighbors if network.delays_of(j, node)[0] <= network.hold_s
        }
        self._awaited = [queue for j, queue in self._held.items() if j in self._prompt]
        self._lied_in = dict.fromkeys(self._prompt & network.liars, 0)
        """The newest round of each liar that is worth waiting for."""
        self._rounds = rounds
        self._released = 0
        """The last round whose hold is over."""

    def holds(self, sender: str, round: int, value: object, let_in: Callable[[], object]) -> bool:
        queue = self._held.get(sender)
        if queue is None and sender in self._prompt:
            self._lied_in[sender] = max(round, self._lied_in.get(sender, 0))
        if queue is None or (not queue and round <= self._released == self._rounds.round):
            return False
        queue.append((round, value, let_in))
        return True

    def wait(self, rounds: Rounds, now: Now) -> Iterator[float]:
        """In the place of the mode's. A value that outlasts the hold comes when it comes."""
        round, halfway, deadline = rounds.round, now() + self._hold_s / 2, now() + self._hold_s
        # Only for half the hold, and not again while it is silent, or it would delay this node
        # beyond the holds of those that hear it.
        while now() < halfway and min(self._lied_in.values(), default=round) < round:
            yield halfway
        self._lied_in = {j: newest for j, newest in self._lied_in.items() if newest >= round}
        while now() < deadline and not all(q and q[-1][0] >= round for q in self._awaited):
            yield deadline
        due = [queue for queue in self._held.values() if queue and queue[0][0] <= round]
        for queue in sorted(due, key=self._distance):
            while queue and queue[0][0] <= round:
                # One that is too old to count may as well come in.
                if queue[0][0] >= round - rounds.max_delay and rounds.complete:
                    break
                queue.popleft()[2]()
        self._released = round
        yield from self._mode.wait(rounds, now)

    def _distance(self, queue: deque[Held]) -> float:
        rounds = self._rounds
        newest = next(value for round, value, _ in reversed(queue) if round <= rounds.round)
        return widest(newest, rounds.state)[1] if rounds.dimensions else abs(newest - rounds.state)

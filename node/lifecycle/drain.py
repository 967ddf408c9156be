"""How a node in `async` mode ends: after its last round, it stays for neighbours that lag.

A slower out-neighbour still needs this node's values, and an in-neighbour needs to hear that this
node has finished before it can leave in turn. Staying for them is called *lingering*.

In `async` mode, each node goes through the rounds at its own speed. `launch.py` uses this file for
a node that runs the algorithm once, on a machine of its own. A method that returns a `Program` is a
generator that yields requests such as "send this" or "sleep". The *driver*, which is the code that
does the node's I/O, carries them out.
"""

from collections.abc import Callable

from ..algorithm.effects import Program, SendWants, Sleep
from ..algorithm.participant import Participant
from ..errors import listing
from ..protocol.links import Links
from . import POLL_INTERVAL_S, Redial, Warn

GRACE_S = 2.0
"""Ample time for a neighbour that is up to dial again."""


class Drain:
    """The steps that one node takes between its last round and leaving.

    After the last round, run `try_every_edge`, `wait_briefly` and `linger`, in that order, each
    with `yield from`. They watch `links`, in which the driver records the state of each connection.
    `awaited` says for whom the node would still stay.
    """

    def __init__(
        self,
        participant: Participant,
        links: Links,
        linger_s: float,
        must_leave: Callable[[], bool],
    ) -> None:
        """`participant` is the node's logic, from which this reads the in-neighbours and the time.

        `linger_s` is the longest that the node stays for others, in seconds.
        Once `must_leave` returns True, the node stays only for neighbours that are connected.
        """
        self._participant = participant
        self._links = links
        self._linger_s = linger_s
        self._must_leave = must_leave

    def try_every_edge(self) -> Program[None]:
        """Dial each out-neighbour that was never reached, and wait a moment for the outcome.

        The node's result should say if neighbours refuse its key. Without this wait, a few quick
        rounds could be over before such a refusal has come back.
        """
        outgoing = self._links.outgoing
        attempts = {
            name: edge.attempts for name, edge in outgoing.items() if not edge.was_connected
        }
        yield Redial(list(attempts))
        yield from self._wait_while(
            lambda: any(outgoing[name].attempts == count for name, count in attempts.items()),
            GRACE_S / 2,
        )

    def wait_briefly(self) -> Program[None]:
        """Announce that this node has finished, and give the others a moment to do the same."""
        self._links.finish(self._participant.rounds.in_neighbors)
        yield SendWants()  # A *want* is a request to an in-neighbour. These carry the announcement.
        yield from self._wait_while(
            lambda: bool(self._unfinished_receivers() or self._links.not_told_of_finish),
            min(GRACE_S, self._linger_s),
        )

    def linger(self) -> Program[None]:
        """Stay until `awaited` is empty, or for the rest of `linger_s`."""
        yield from self._wait_while(lambda: bool(self.awaited()), self._linger_s - GRACE_S)
        if left := [name for name in self.awaited() if name in self._links.outgoing]:
            yield Warn(f"{listing(left)} did not finish within {self._linger_s:g} s of this node")

    def awaited(self) -> list[str]:
        """Return the neighbours that may still need values, or need to hear that we finished."""
        outgoing, unfinished = self._links.outgoing, self._unfinished_receivers()
        if self._must_leave():
            return [name for name in unfinished if outgoing[name].is_connected]
        return unfinished + [
            name for name in self._links.not_told_of_finish if name not in outgoing
        ]

    def _unfinished_receivers(self) -> list[str]:
        outgoing = self._links.outgoing.items()
        return [name for name, edge in outgoing if not (edge.has_finished or edge.refuses_our_key)]

    def _wait_while(self, condition: Callable[[], bool], at_most_s: float) -> Program[None]:
        time = self._participant.time
        deadline_s = time.monotonic_s + at_most_s
        while condition() and time.monotonic_s < deadline_s:
            yield Sleep(min(time.monotonic_s + POLL_INTERVAL_S, deadline_s))

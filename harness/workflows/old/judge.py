"""Whether anything that one node saw in one agreement breaks the premises."""

from collections.abc import Callable, Iterator
from functools import partial

from ....node.algorithm.rounds import RoundResult
from ....node.algorithm.rule import trim
from ....node.algorithm.state import box, each, size, widest
from ....node.runtime.driver import Node
from ...util.errors import listing
from ..node_directory import Station

SLACK = 1 + 2.0**-40
"""70.1 − 20.1 is a spread of 50, whatever its last bit."""


class Judge:
    def __init__(self, station: Station, node: Node, unplayed: int = 0) -> None:
        """The node has missed `unplayed` rounds already."""
        self._station, self._node, self._late = station, node, unplayed
        self._failed: set[str] = set()
        self._never_heard = set(node.rounds.in_neighbors)
        self._low = self._high = node.rounds.state
        node.offenders.clear()

    async def play(self) -> RoundResult:
        """Play the node's next round, and watch it. Raises as `Station.play`."""
        node, mode = self._node, self._node.mode
        await node.wait_for_slot()
        own = node.rounds.state
        self._late += mode.has_slots and node.slot() > node.rounds.round
        unreached = [link for link in node.out_links.values() if not link.connected]
        closed = await self._station.play(node)
        if mode.times_out():  # Otherwise a neighbour that fails cannot be told from a slow one.
            self._failed.update(closed.missed, (j.receiver for j in unreached if not j.connected))
            self._never_heard.difference_update(closed.heard)
        received = [*closed.heard.values(), *[own] * len(closed.missed) * mode.times_out()]
        if len(received) >= 2 * node.rounds.f:
            kept = [each(partial(self._kept, end), own, *received) for end in (min, max)]
            self._low, self._high = box([self._low, self._high, *kept])
        return closed

    def _kept(self, end: Callable[[list[float]], float], own: float, *received: float) -> float:
        return end([own, *trim(received, self._node.rounds.f)])

    @property
    def never_heard(self) -> list[str]:
        return sorted(self._never_heard) if self._node.mode.times_out() else []

    def doubts(self) -> list[str]:
        return list(self._doubts())

    def _doubts(self) -> Iterator[str]:
        spec, node = self._station.spec, self._node
        if self._late:
            yield f"It missed the time of {self._late:,} of its {spec.rounds:,} rounds."
        refusing = {j for j, link in node.out_links.items() if link.unwelcome}
        if refusing and len(refusing) == len(node.out_links):
            yield "No out-neighbour accepts its name and key, so its values counted for nobody."
        if len(failed := self._failed | node.offenders | refusing) > spec.f:
            silent = f" It never heard {listing(self.never_heard)}." * bool(self.never_heard)
            yield f"More than f = {spec.f} neighbours failed it: {listing(sorted(failed))}.{silent}"
        if spec.spread and (apart := widest(self._low, self._high)[1]) > spec.spread * SLACK:
            yield (
                f"The values that it kept lay {apart:.9g} apart, which "
                f"is more than the spread of {spec.spread:g} that was expected."
            )
        if spec.magnitude and size([self._low, self._high]) > spec.magnitude:
            yield f"It kept a value beyond ±{spec.magnitude:g}, for which its rounds were proved."

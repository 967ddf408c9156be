"""Delays and drops values on real sockets, to imitate bad links. The sender does both.

A `LinkModel` (`network.py`) decides what happens to each value, and this file does the waiting. If
a config asks for bad links, `harness/engines/cluster/host.py` makes a `DelayedLinks` for each node.
"""

from collections import deque

import trio

from ..node.runtime.outbound import OutboundLink
from ..node.state import State
from .network import LinkModel


class DelayedLinks:
    """Stands between one node and its outgoing edges. Like TCP, it keeps the order on each edge.

    A node normally sends a value by calling `post` on an `OutboundLink`, its end of one edge. Pass
    this class's `post` as `TransportOptions.post`, and the node calls that instead. Each edge with
    delayed values has a task in `nursery`, which sends them when they are due.
    """

    def __init__(self, model: LinkModel, nursery: trio.Nursery) -> None:
        self._model = model
        self._nursery = nursery
        self._queues: dict[OutboundLink, deque[tuple[float, int, State]]] = {}
        """For each edge that has values under way: when each is due, its round, and the value."""

    def post(self, link: OutboundLink, round: int, value: State) -> None:
        """Send a value on `link` at once, later or never, as the model decides."""
        for delay_s, value_round, leaving_value in self._model.send(link.receiver, round, value):
            if link not in self._queues:
                if not delay_s:
                    link.post(value_round, leaving_value)
                    continue
                self._queues[link] = deque()
                self._nursery.start_soon(self._post_when_due, link)
            due = trio.current_time() + delay_s
            self._queues[link].append((due, value_round, leaving_value))

    async def _post_when_due(self, link: OutboundLink) -> None:
        queue = self._queues[link]
        while queue:
            due, round, value = queue.popleft()
            await trio.sleep_until(due)
            link.post(round, value)
        del self._queues[link]

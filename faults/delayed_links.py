"""Applies the faults of `network.py` on real sockets. The sender delays or drops its values."""

from collections import deque

import trio

from ..node.runtime.outbound import OutboundLink
from ..node.state import State
from .network import LinkModel


class DelayedLinks:
    """Stands between one node and its outgoing edges. Like TCP, it keeps the order on each edge.

    Give its `post` to the node's transport, in the place of `OutboundLink.post`.
    """

    def __init__(self, model: LinkModel, nursery: trio.Nursery) -> None:
        self._model = model
        self._nursery = nursery
        self._queues: dict[OutboundLink, deque[tuple[float, int, State]]] = {}
        """For each edge that has values under way: when each is due, its round, and the value."""

    def post(self, link: OutboundLink, round: int, value: State) -> None:
        for delay_s, sent_in, sent in self._model.send(link.receiver, round, value):
            if link not in self._queues:
                if not delay_s:
                    link.post(sent_in, sent)
                    continue
                self._queues[link] = deque()
                self._nursery.start_soon(self._post_when_due, link)
            due = trio.current_time() + delay_s
            self._queues[link].append((due, sent_in, sent))

    async def _post_when_due(self, link: OutboundLink) -> None:
        queue = self._queues[link]
        while queue:
            due, round, value = queue.popleft()
            await trio.sleep_until(due)
            link.post(round, value)
        del self._queues[link]

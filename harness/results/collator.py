"""Puts rounds together from nodes that close them at their own pace, in real or virtual time."""

from collections import deque
from collections.abc import Mapping

from ...node.algorithm.rounds import RoundResult
from .recorder import Recorder
from .result import Waiting

MAX_LEAD = 1000
"""How far a node may get beyond the last whole round. It bounds what is held for one that lags."""


class Collator:
    def __init__(self, recorder: Recorder, max_rounds: int) -> None:
        self.newest = dict(recorder.observer.states)
        """Each honest node's state after the last round that it has closed."""
        self.until = min(MAX_LEAD, max_rounds)
        """The last round that any node may play for now. It moves in long steps."""
        self._recorder, self._max_rounds = recorder, max_rounds
        self._ahead = {node: deque[tuple[RoundResult, bytes]]() for node in self.newest}
        self._lacking = len(self._ahead)

    def take(self, node: str, closed: RoundResult, receipt: bytes = b"") -> None:
        """An honest node's next round. It is recorded when every honest node has closed it."""
        queue = self._ahead[node]
        self._lacking -= not queue
        queue.append((closed, receipt))
        self.newest[node] = closed.state
        if not self._lacking and not self._recorder.done:
            whole = [queue.popleft() for queue in self._ahead.values()]
            self._lacking = sum(not queue for queue in self._ahead.values())
            rounds, receipts = zip(*whole, strict=True)
            self._recorder.record(dict(zip(self._ahead, rounds, strict=True)), receipts)
            if self.until - closed.round <= MAX_LEAD // 2:
                self.until = min(closed.round + MAX_LEAD, self._max_rounds)

    def give_up(self, places: Mapping[str, Waiting]) -> None:
        """End a run in which nothing can move, given where each node is."""
        stuck = (node for node in self.newest if places[node].round <= self.until)
        self._recorder.waiting = {node: places[node] for node in stuck}
        # The rounds of those ahead will never be whole, but a state out of range still counts.
        ahead = [(node, closed) for node, queue in self._ahead.items() for closed, _ in queue]
        for node, closed in sorted(ahead, key=lambda pair: pair[1].round):
            self._recorder.observer.check_validity(closed.round, {node: closed.state})

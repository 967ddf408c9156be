"""Gathers the results of single nodes into whole rounds, and hands those to the recorder.

A node *closes* a round when it computes its new state, and each node does so at its own pace. But
agreement and validity can be measured only for a *whole* round: one that every honest node has
closed. The `Recorder` measures and stores whole rounds.

An *engine* is the code that runs the nodes. Two engines make a `Collator` for each run: the one
that directs real nodes which talk over sockets, and the event simulator.
"""

from collections import deque
from collections.abc import Mapping

from ...node.algorithm.rounds import RoundResult
from .recorder import Recorder
from .result import Waiting

MAX_LEAD = 1000
"""How many rounds a node may get beyond the last whole round.

This bounds the results that are held in memory while another node lags behind.
"""


class Collator:
    """Holds each honest node's results until their round is whole.

    The engine calls `take` whenever an honest node closes a round, and lets no node play beyond the
    round `last_allowed_round`. If no node can go on, the engine calls `give_up`.
    """

    def __init__(self, recorder: Recorder, max_rounds: int) -> None:
        self.newest_states = dict(recorder.observer.states)
        """Each honest node's state after the last round that it has closed."""
        self.last_allowed_round = min(MAX_LEAD, max_rounds)
        """The last round that any node may play. It rises as rounds become whole."""
        self._recorder = recorder
        self._max_rounds = max_rounds
        self._queues = {node: deque[tuple[RoundResult, bytes]]() for node in self.newest_states}
        """Each honest node's results that are not recorded yet, with their receipts."""
        self._empty_queues = len(self._queues)
        """When this count reaches 0, the next round is whole."""

    def take(self, node: str, closed: RoundResult, receipt: bytes = b"") -> None:
        """Take an honest node's result for its next round.

        `closed` has the round's number and the node's new state. `receipt` is the node's signed
        account of that round. It is empty if the run keeps no such accounts.
        """
        queue = self._queues[node]
        if not queue:
            self._empty_queues -= 1
        queue.append((closed, receipt))
        self.newest_states[node] = closed.state
        if self._empty_queues == 0 and not self._recorder.done:
            self._record_whole_round(closed.round)

    def give_up(self, places: Mapping[str, Waiting]) -> None:
        """End a run in which no node can go on. `places` says what each node is waiting for."""
        # A node beyond `last_allowed_round` is not stuck. It was only held back for the others.
        # Setting `waiting` makes the recorder report that the run is done.
        self._recorder.waiting = {
            node: places[node]
            for node in self.newest_states
            if places[node].round <= self.last_allowed_round
        }
        # The queued rounds will never be whole, but their states can still violate validity.
        queued = [(node, closed) for node, queue in self._queues.items() for closed, _ in queue]
        for node, closed in sorted(queued, key=lambda pair: pair[1].round):
            self._recorder.observer.check_validity(closed.round, {node: closed.state})

    def _record_whole_round(self, round: int) -> None:
        results: dict[str, RoundResult] = {}
        receipts: list[bytes] = []
        for node, queue in self._queues.items():
            results[node], receipt = queue.popleft()
            receipts.append(receipt)
            if not queue:
                self._empty_queues += 1
        self._recorder.record(results, receipts)
        # The limit moves in long steps, because every node has to be told of each move.
        if self.last_allowed_round - round <= MAX_LEAD // 2:
            self.last_allowed_round = min(round + MAX_LEAD, self._max_rounds)

"""Who is still in the run, and waiting for all of them.

The wait treats all nodes alike. One that does not answer in time, or dies, is struck off and
never waited for again, so no node can hold the others more than once. Only afterwards does it
matter who it was: without an honest node there is nothing to measure.
"""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

import trio

from ..errors import ClusterError
from . import messages as m

E = TypeVar("E", bound=m.Event)

TICK_S = 0.5
"""Patience is counted in ticks, so a launcher that was suspended blames no node for it."""


class Roster:
    def __init__(
        self,
        specs: Mapping[str, m.NodeSpec],
        events: trio.MemoryReceiveChannel[m.Event],
        warn: Callable[[str], None],
    ) -> None:
        self.present = set(specs)
        self._specs = specs
        self._events = events
        self._warn = warn

    async def gather(self, kind: type[E], patience_s: float, during: str) -> dict[str, E]:
        """One event of this kind from each node that is present. Raises ClusterError."""
        answers: dict[str, E] = {}
        waiting = set(self.present)
        for _ in range(math.ceil(patience_s / TICK_S)):
            with trio.move_on_after(TICK_S):
                while waiting:
                    event = await self._next()
                    if isinstance(event, kind) and event.node in waiting:
                        answers[event.node] = event
                    elif not await self._is_loss(event, during):
                        continue
                    waiting.discard(event.node)
                return answers
        for node in sorted(waiting):
            self._strike(m.Lost(node, f"it did not answer for {patience_s:.0f} s"), during)
        return answers

    async def _next(self) -> m.Event:
        try:
            return self._events.receive_nowait()
        except trio.WouldBlock:
            return await self._events.receive()

    async def _is_loss(self, event: m.Event, during: str) -> bool:
        if isinstance(event, m.Failed):
            # If a neighbour's death caused this failure, the death is the better explanation.
            with trio.move_on_after(TICK_S) as scope:
                scope.shield = True
                async for later in self._events:
                    if isinstance(later, m.Lost):
                        self._strike(later, during)
            raise ClusterError(self._describe(event.node, f"failed {during}", event.why))
        if isinstance(event, m.Lost) and event.node in self.present:
            self._strike(event, during)
            return True
        return False

    def _strike(self, loss: m.Lost, during: str) -> None:
        self.present.discard(loss.node)
        behavior = self._specs[loss.node].behavior
        message = self._describe(loss.node, f"was lost {during}", loss.how)
        if behavior is None or during == SETTING_UP:
            raise ClusterError(message)
        if not behavior.crashes:
            self._warn(f"{message}\nFrom then on it was a crashed node, not {behavior.name!r}.")

    def _describe(self, node: str, what: str, detail: str) -> str:
        spec = self._specs[node]
        role = "faulty" if spec.behavior else "honest"
        return f"{role} node {node!r} {what}: {detail}\nIts log: {spec.log}"


SETTING_UP = "while the cluster was set up"

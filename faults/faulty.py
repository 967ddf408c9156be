"""A faulty node: an ordinary node, with its own key and sockets, whose first step is replaced."""

from collections.abc import Mapping

import trio

from ..node.framing import frame
from ..node.node import Node
from ..node.rounds import Closed
from .behavior import Behavior
from .view import View, World


class FaultyNode:
    def __init__(self, node: Node, behavior: Behavior, world: World) -> None:
        self._node = node
        self._behavior = behavior
        self._world = world

    async def play(self, honest: Mapping[str, float], timeout_s: float) -> Closed:
        """Lie, then listen and update as an honest node would. May raise Crashed."""
        node, rounds = self._node, self._node.rounds
        # Honest nodes in this process send first, so that a slow behaviour cannot delay them.
        await trio.lowlevel.checkpoint()
        receivers = tuple(node.out_links)
        view = View(rounds.round, node.me.name, receivers, rounds.state, honest, self._world)
        for receiver, value in self._behavior.tell(view).items():
            node.out_links[receiver].send(frame(node.me.sign_value(view.round, value)))
        await node.receive(timeout_s)
        return node.update()

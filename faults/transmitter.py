"""A faulty node: an ordinary node, with its own key and sockets, whose first step is replaced."""

from collections.abc import Mapping

from ..node.algorithm.rounds import RoundResult
from ..node.algorithm.state import State
from ..node.runtime.driver import Node
from .behavior import Behavior, Liar, within
from .coordinatewise import Coordinatewise
from .view import Seat, View

_HONESTY = Behavior()


class Faulty:
    """The part that needs no I/O, and that the simulator shares."""

    def __init__(self, seat: Seat, behavior: Behavior) -> None:
        self.heard: Mapping[str, State] = {}
        self._seat = seat
        if seat.rounds.dimensions and isinstance(behavior, Liar):
            self.behavior: Behavior = Coordinatewise(behavior, seat.rounds.dimensions)
        else:
            self.behavior = behavior.fresh()

    def turn(self, honest: Mapping[str, State]) -> tuple[Behavior, View]:
        """How to behave in the current round, and what is known."""
        view = View(self._seat, honest, self.heard)
        return self.behavior if within(view.round, self.behavior.rounds) else _HONESTY, view

    async def play(self, node: Node, honest: Mapping[str, State]) -> RoundResult:
        """Misbehave, then listen and update as an honest node would. May raise Crashed."""
        behavior, view = self.turn(honest)
        await behavior.act(view, node)
        await node.receive()
        if not within(view.round + 1, behavior.rounds):
            behavior.rest(node)
        closed = node.update()
        self.heard = closed.heard
        return closed

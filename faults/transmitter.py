"""Makes a node faulty, by putting a *behaviour*, such as a liar, in the place of its sending step.

Every node is a `Participant`, which runs the algorithm and leaves the sending step to its
`Transmitter`. A faulty node gets the `FaultyTransmitter` of this file instead. A transmitter does
no I/O. It returns an *effect*, an object that says what to do, and the code that runs the node
carries the effect out.

Everything else about the node stays as it is: it has its own key and connections, and it receives
and updates as an honest node would. So it always knows what it would send if it were honest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..node.algorithm.effects import Effect, Send
from ..node.algorithm.participant import Transmitter
from ..node.algorithm.rounds import RoundResult, Rounds
from ..node.runtime.transport import SocketAction, Transport
from ..node.state import State
from .behavior import Behavior, SocketBehavior, within
from .view import Adversary, AdversaryContext, View


class FaultyTransmitter(Transmitter):
    """Asks a behaviour what to send in the behaviour's `rounds`, and is honest in all others.

    In each round, the participant calls `transmit`, then `overhear` for each value that comes from
    a socket, and `round_closed` after it has updated its state. The array simulator calls `values`
    directly.

    The other two methods are called only on a *deployed* node, which runs by itself and not in an
    experiment. An *agreement* is one execution of the algorithm. A node that runs a single one (a
    *launch*) calls `begin_launch` before its first round. A node that runs one at fixed intervals
    (a *service*) calls `begin_period` before each agreement.
    """

    is_honest = False

    def __init__(self, adversary: Adversary, behavior: Behavior, rounds: Rounds) -> None:
        """`adversary` is what all faulty nodes know from the start.

        The argument `rounds` holds this node's state and its *open* round, the one that it is in.
        It is not `behavior.rounds`, which is the first and the last round in which to misbehave.
        """
        super().__init__(rounds)
        self.honest_states: Mapping[str, State] | None = None
        """The honest nodes' states, which an experiment sets before each round.

        It stays None on a deployed node. The behaviour then sees only this node's own state.
        """
        self.heard: Mapping[str, State] = {}
        """The values that counted in the round before."""
        self._behavior = behavior.for_node(rounds.codec)
        self._context = AdversaryContext(adversary, rounds)
        self._has_begun_period = False

    def transmit(self) -> Effect:
        """Return the effect that does the sending of the open round. May raise Crashed."""
        behavior = self._behavior
        if isinstance(behavior, SocketBehavior) and self._misbehaves_in(self.rounds.round):
            return _Act(behavior, self._view())
        return Send(self.rounds.round, self.values())

    def values(self) -> Mapping[str, State]:
        """Return what the node tells each receiver in the open round. May raise Crashed."""
        view = self._view()
        if not self._misbehaves_in(self.rounds.round):
            # An update rule that is not *pure* may have a memory. A behaviour that simulates such
            # a rule must see every round.
            if not self._context.adversary.rule.is_pure:
                self._behavior.observe(view)
            return dict.fromkeys(view.receivers, view.state)
        values = self._behavior.tell(view)
        if self.rounds.topology.is_fixed:
            return values
        return {receiver: values[receiver] for receiver in view.receivers if receiver in values}

    def round_closed(self, result: RoundResult) -> Effect | None:
        """Remember what the node heard. Return an effect if a behaviour must now clean up."""
        self.heard = result.heard
        was_last = self._misbehaves_in(result.round) and not self._misbehaves_in(result.round + 1)
        if was_last and isinstance(self._behavior, SocketBehavior):
            return _Stop(self._behavior)
        return None

    def overhear(self, sender: str, payload: bytes) -> None:
        """Show the behaviour the bytes of a value that the node has received."""
        self._behavior.overhear(sender, payload)

    def begin_launch(self, first_round: int) -> None:
        """Let the behaviour count `first_round`, where an agreement begins, as its round 1."""
        self._context = replace(self._context, first_round=first_round)

    def begin_period(self, is_first_ever: bool) -> str | None:
        """Learn that a periodic service begins an agreement. Perhaps return a line for the log.

        A service numbers its rounds from a fixed time in the past. So the behaviour's `rounds` may
        be over before the node starts. If the node has never played before (`is_first_ever`), the
        behaviour then counts from the current round, so that it still misbehaves. After a
        restart, the node stays honest.
        """
        self._behavior.begin_agreement()
        is_first_period = not self._has_begun_period
        self._has_begun_period = True
        span, round = self._behavior.rounds, self.rounds.round
        if not is_first_period or span is None or round <= span[1]:
            return None
        passed = f"its faulty rounds {span[0]:,} to {span[1]:,} had passed when this node started"
        if not is_first_ever:
            return f"warning: {passed} again, so it is honest from here on"
        self.begin_launch(round)
        return f"{passed}, so it counts them from round {round:,}, the first that it plays"

    def _misbehaves_in(self, round: int) -> bool:
        return within(round - self._context.first_round + 1, self._behavior.rounds)

    def _view(self) -> View[State]:
        """Return all that the behaviour may know in the open round."""
        honest = self.honest_states
        if honest is None:
            honest = {self.rounds.node: self.rounds.state}
        return View(self._context, honest, self.heard)


@dataclass
class _Act(SocketAction):
    """The effect that takes the place of `Send` for a behaviour that needs sockets."""

    behavior: SocketBehavior
    view: View[State]

    async def perform(self, transport: Transport) -> None:
        await self.behavior.act(self.view, transport)
        await transport.poll()


@dataclass
class _Stop(SocketAction):
    """The effect that lets a `SocketBehavior` clean up after its last round."""

    behavior: SocketBehavior

    async def perform(self, transport: Transport) -> None:
        self.behavior.stop(transport)

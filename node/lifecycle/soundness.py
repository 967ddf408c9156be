"""Judges whether a deployed node's value is *sound*.

The algorithm's guarantee rests on assumptions: at most f neighbours fail, every round is played in
time, and the inputs are no further apart than the operator expects. A *doubt* is a sentence that
says how something that this node saw breaks one of them. A value with no doubts is sound. One node
cannot see everything, so soundness is necessary for the guarantee and not sufficient.

A *deployed* node is one that runs by itself, with no coordinator to check its result. `launch.py`
and `service.py` make one `AssumptionMonitor` for each agreement, which is one execution of the
algorithm. They report its doubts together with the value.
"""

import math

from ..algorithm.effects import Program
from ..algorithm.participant import Participant, TookTooLong
from ..algorithm.rounds import RoundResult
from ..algorithm.rules.trimmed_mean import trim
from ..errors import listing
from ..protocol.links import MAX_BACKOFF_S, Links
from ..state import State, bounding_box, coordinates, distance, largest_magnitude
from . import DeployedSpec

SPREAD_TOLERANCE = 1 + 2.0**-40
"""Lets 70.1 − 20.1 count as a spread of 50, whatever its last bit is."""
RECONNECT_S = 2 * MAX_BACKOFF_S
"""How long healthy neighbours may take to connect to a node that has just begun to listen."""


class AssumptionMonitor:
    """Watches one agreement at one node.

    The caller plays each round with `play_round`, and then asks for `doubts`. It can read
    `never_heard` after any round.
    """

    def __init__(
        self,
        spec: DeployedSpec,
        participant: Participant,
        links: Links,
        listening_since_s: float,
        rounds_missed: int = 0,
    ) -> None:
        """Begin to watch, before the node plays its first round of the agreement.

        `spec` has the node's settings, with the limits on the inputs that the operator expects.
        `participant` runs the algorithm, and holds the node's state and the values it has received.
        `links` tells which out-neighbours are connected, and which refuse this node's key.

        `listening_since_s` is the time on the monotonic clock at which the node began to accept
        connections. For `RECONNECT_S` after that, a missing neighbour is not counted as failed.
        `rounds_missed` is how many rounds of the agreement passed while the node was down.
        """
        self._spec = spec
        self._participant = participant
        self._links = links
        self._late_rounds = rounds_missed
        self._last_round_was_late = False
        self._connected_by_s = listening_since_s + RECONNECT_S
        self._failed_neighbors: set[str] = set()
        self._excused_neighbors: set[str] = set()
        """The neighbours that were missing while this node was itself late, or newly started."""
        self._never_heard = set(participant.rounds.in_neighbors)
        self._low = self._high = participant.rounds.state
        """The lowest and highest of all values that survived trimming, in each coordinate."""
        # The *offenders* are the in-neighbours that have sent something that no honest node sends.
        participant.offenders.clear()

    def play_round(self) -> Program[RoundResult]:
        """Wait for the next round, play it, and note what goes wrong. Raises GaveUp or Crashed.

        Call this with `yield from`: it passes on the node's requests for I/O. A round is late if
        its *slot*, the interval of time that the clock gives it, is over before the round begins.
        """
        participant, mode = self._participant, self._spec.node.mode
        rounds = participant.rounds
        yield from participant.wait_for_slot()
        is_late = mode.has_slots and participant.slot() > rounds.round
        if is_late:
            self._late_rounds += 1
        # A node that is behind drops values that are too far ahead, also those of the round in
        # which it catches up.
        is_behind, self._last_round_was_late = is_late or self._last_round_was_late, is_late
        is_own_fault = is_behind or participant.time.monotonic_s < self._connected_by_s
        own, disconnected_before = rounds.state, self._disconnected_receivers()

        patience_s = math.inf if mode.times_out else self._spec.patience_s
        try:
            result = yield from participant.play_round(participant.time.monotonic_s + patience_s)
        except TookTooLong:
            raise self._spec.no_progress(f"in round {rounds.round}", rounds.unheard) from None

        if mode.times_out:  # Otherwise a neighbour that fails cannot be told from a slow one.
            missing = {*result.missed, *(disconnected_before & self._disconnected_receivers())}
            if is_own_fault:
                self._excused_neighbors |= missing
            else:
                self._failed_neighbors |= missing
            self._never_heard.difference_update(result.heard)
        self._widen_box(own, list(rounds.received(own, result.heard, result.round).values()))
        return result

    @property
    def never_heard(self) -> list[str]:
        """The in-neighbours that have missed every round so far.

        The list is empty if rounds have no timeout, because a missing neighbour may just be slow.
        """
        return sorted(self._never_heard) if self._spec.node.mode.times_out else []

    def doubts(self) -> list[str]:
        return [
            *self._doubts_about_timing(),
            *self._doubts_about_neighbors(),
            *self._range_doubts(),
        ]

    def _disconnected_receivers(self) -> set[str]:
        return {name for name, edge in self._links.outgoing.items() if not edge.is_connected}

    def _widen_box(self, own: State, received: list[State]) -> None:
        """Extend `_low` and `_high` to cover the values that survive trimming.

        Those values lie in the range of the honest states, so they show how wide it is at least.
        """
        f, codec = self._spec.node.f, self._participant.rounds.codec
        if len(received) < 2 * f:
            return
        # Each column is one coordinate: first of the own state, and then of each received value.
        columns = zip(coordinates(own), *map(coordinates, received), strict=True)
        kept = [[mine, *trim(theirs, f)] for mine, *theirs in columns]
        low, high = (codec.from_numbers(list(map(end, kept))) for end in (min, max))
        self._low, self._high = bounding_box([self._low, self._high, low, high])

    def _doubts_about_timing(self) -> list[str]:
        if not self._late_rounds:
            return []
        return [f"It missed the time of {self._late_rounds:,} of its {self._spec.rounds:,} rounds."]

    def _doubts_about_neighbors(self) -> list[str]:
        doubts: list[str] = []
        outgoing, f = self._links.outgoing, self._spec.node.f
        refusing = {name for name, edge in outgoing.items() if edge.refuses_our_key}
        if refusing and len(refusing) == len(outgoing):
            doubts.append(
                "No out-neighbour accepts its name and key, so its values counted for nobody."
            )
        failed = self._failed_neighbors | self._participant.offenders | refusing
        if len(failed) > f:
            doubt = (
                f"More than f = {f} neighbours were silent, unreachable or misbehaving: "
                f"{listing(sorted(failed))}."
            )
            if self.never_heard:
                doubt += f" It never heard {listing(self.never_heard)}."
            doubts.append(doubt)
        elif len(failed | self._excused_neighbors) > f and not self._late_rounds:
            doubts.append(
                f"It had only just started, and more than f = {f} of its neighbours had not "
                "connected yet."
            )
        return doubts

    def _range_doubts(self) -> list[str]:
        doubts: list[str] = []
        spread, magnitude = self._spec.spread, self._spec.magnitude
        apart = distance(self._low, self._high)
        if spread and apart > spread * SPREAD_TOLERANCE:
            doubts.append(
                f"The values that it kept lay {apart:.9g} apart, which is more than the spread of "
                f"{spread:g} that was expected."
            )
        if magnitude and largest_magnitude([self._low, self._high]) > magnitude:
            doubts.append(
                f"It kept a value beyond ±{magnitude:g}, and its number of rounds is proved only "
                "for values up to that size."
            )
        return doubts

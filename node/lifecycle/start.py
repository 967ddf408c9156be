"""How nodes that were started at different times come to begin together, in the same launch.

A *launch* is one execution of the algorithm by nodes that run by themselves, with no central
process to tell them when to begin. Launches are numbered. Each has its own *run id*, which every
node can compute from that number. In some timing modes, clocks start the rounds. Each round then
has a *slot*, a fixed interval of time with that round's number. The nodes must settle two things:

- *Which launch.* Each node counts its own launches, so one that was down has too low a count.
  `LaunchFinder` works out the others' count from the way in which they refuse its connections.
- *Which slot,* in a mode that has slots. A node's *plan* is the slot in which it means to begin. It
  sends its plan to its in-neighbours, inside the *wants* by which it asks them for values. While a
  neighbour is missing, the node keeps moving its plan to a second from now. It also adopts any
  later plan of its out-neighbours. In this way the latest plan spreads, and the nodes begin in the
  same slot. `StartSynchronizer` does this.

Two of the node's settings (`spec`) matter here:

- `patience_s` limits the wait. It counts from the last *arrival*, which is when a neighbour first
  shows that it is up.
- `is_follower` is true for a node B if some node A has a path to B, but B has no path to A. Plans
  travel against the edges, so A's plan cannot reach B. Such a *follower* therefore never begins
  first. It begins when values from its in-neighbours arrive.

`launch.py` makes both objects. A method that returns a `Program` is a generator that yields
requests, such as `Sleep`, for the code that does the I/O. Call it with `yield from`.

docs/protocol.md states the rules for other implementations.
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import cycle

from ..algorithm.effects import Listen, Program, SendWants, Sleep, Time
from ..algorithm.participant import Participant
from ..errors import GaveUp, listing
from ..protocol.links import Links
from . import POLL_INTERVAL_S, DeployedSpec, HangUp, Note

NOTICE_S = 1.0
"""How far ahead a node plans, so that its plan can reach every node in time."""
ABSENT_HOST_WAIT_S = 75.0
"""For how long after the last arrival a node waits for up to f neighbours that are still down."""
BROKEN_LINK_WAIT_S = 3.0
"""How long a node waits for a missing connection when every neighbour has shown that it is up."""
MAX_LAUNCHES_MISSED = 100_000
"""How far beyond its own count a node searches for the number that belongs to a run id."""
LAUNCHES_TO_GUESS = 20
"""How many launch numbers a node tries in turn, if it has too few out-neighbours to ask."""
GUESS_INTERVAL_S = 1.0


class WrongLaunch(Exception):
    """The neighbours are, or may be, in launch `number`. `launch.py` catches this, and tries it."""

    def __init__(self, number: int) -> None:
        self.number = number


class LaunchFinder:
    """Finds the launch that the neighbours are in, for a node that counts its own launches.

    `StartSynchronizer` calls `other_launch` repeatedly while too few in-neighbours are connected.
    """

    def __init__(self, spec: DeployedSpec, own_count: int, time: Time) -> None:
        """`own_count` is the number of the launch that this node would play by its own count."""
        self._spec = spec
        self._own_count = own_count
        self._time = time
        self._guesses = cycle([*range(own_count + 1, own_count + LAUNCHES_TO_GUESS), own_count])
        self._began_s = self._last_guess_s = time.monotonic_s
        self._was_refused = False

    def other_launch(self, links: Links, number: int) -> int | None:
        """Return the number of a launch to try instead of launch `number`, or None to stay."""
        f = self._spec.node.f
        if len(links.outgoing) <= f:  # All the out-neighbours might be faulty.
            return self._guess(links)
        # Each out-neighbour names its run in the handshake.
        run_ids = [edge.other_run_id for edge in links.outgoing.values()]
        numbers = [self._later_launches.get(run, 0) for run in run_ids if run is not None]
        if len(numbers) <= f:
            return None
        # At most f neighbours lie, so an honest one has reached the (f + 1)-th highest number.
        reached_by_an_honest_node = sorted(numbers, reverse=True)[f]
        return reached_by_an_honest_node if reached_by_an_honest_node > number else None

    def _guess(self, links: Links) -> int | None:
        """Try the next launches in turn, once peers have hung up in more than f handshakes."""
        now = self._time.monotonic_s
        if links.abandoned_handshakes > self._spec.node.f:
            self._was_refused = True
        if (
            now < self._last_guess_s + GUESS_INTERVAL_S
            or now > self._began_s + self._spec.patience_s
        ):
            return None
        self._last_guess_s = now
        return next(self._guesses) if self._was_refused else None

    @cached_property
    def _later_launches(self) -> Mapping[bytes, int]:
        """The number of each launch that this node may have missed, by its run id."""
        numbers = range(self._own_count + 1, self._own_count + MAX_LAUNCHES_MISSED)
        return {self._spec.run_id(str(number)): number for number in numbers}


class StartSynchronizer:
    """Keeps one node waiting until it should begin. Its programs raise WrongLaunch or GaveUp.

    `launch.py` makes one for each launch that it tries. It then runs at most one of these methods:

    - `wait_for_first_slot`, if rounds have slots and the first round is not yet known. This method
      is run again if too few neighbours take part in the round that the node then plays.
    - `wait_for_in_neighbors`, if there are no slots and the node has rounds left to play.
    - `check_for_later_launch`, if there are no slots and the node was restarted after it had played
      its last round.

    The argument `when` is a phrase for the text of GaveUp, such as "in round 3".
    """

    def __init__(
        self,
        spec: DeployedSpec,
        participant: Participant,
        links: Links,
        launch_name: str,
        finder: LaunchFinder | None,
    ) -> None:
        """`participant` runs the node's rounds, and `links` shows the state of its connections.

        `launch_name` is normally the launch's number. There is no `finder` if the user has chosen
        the launch, by its number or its start time.
        """
        self._spec = spec
        self._participant = participant
        self._links = links
        self._launch_name = launch_name
        self._finder = finder
        self._time = participant.time
        self._arrived: set[str] = set()
        """The neighbours that have shown that they are up."""
        self._last_arrival_s = self._time.monotonic_s
        self._has_logged_waiting = False

    def wait_for_in_neighbors(self, when: str) -> Program[None]:
        """Wait until all but f in-neighbours are connected. This is all that `async` mode needs."""
        while not (yield from self._has_enough_in_neighbors(when)):
            yield Sleep(self._time.monotonic_s + POLL_INTERVAL_S)

    def check_for_later_launch(self, at_most_s: float) -> Program[None]:
        """Wait at most `at_most_s`, and raise WrongLaunch if the others are in a later launch."""
        deadline_s = self._time.monotonic_s + at_most_s
        try:
            while self._time.monotonic_s < deadline_s:
                if (yield from self._has_enough_in_neighbors(when="")):
                    return
                yield Sleep(self._time.monotonic_s + POLL_INTERVAL_S)
        except GaveUp:
            return

    def wait_for_first_slot(self, last_signed_round: int) -> Program[None]:
        """Return in the slot in which to send first, with the participant's round set to it.

        That slot is after `last_signed_round`, the last round for which the node may already have
        signed a value. Two signed values for one round would make the node look faulty.
        """
        participant, rounds = self._participant, self._participant.rounds
        planned_slot = 0
        while True:
            has_enough = yield from self._has_enough_in_neighbors("before its first round")
            # The node is *ready* when it has no more connections to wait for.
            is_ready = has_enough and self._has_waited_for_the_rest()
            slot = participant.slot()

            planned_slot = self._next_plan(planned_slot, is_ready)
            if planned_slot != self._links.planned_slot:
                self._links.planned_slot = planned_slot
                yield SendWants()  # These requests to the in-neighbours carry the plan.

            round = max(slot, last_signed_round + 1)
            if round != rounds.round:
                clock_was_set_back = round < rounds.round
                rounds.skip_to(round)
                if clock_was_set_back:
                    yield HangUp()  # Senders go back to an earlier round only on a new connection.

            # A ready node begins as soon as any sender has begun. A node that is not ready needs
            # more than f such senders, because one of them is then honest.
            senders_that_began = len(rounds.in_neighbors) - len(rounds.unheard)
            others_have_begun = senders_that_began > (0 if is_ready else rounds.f)
            plan_is_due = slot >= planned_slot and not self._spec.is_follower
            if slot == round and (plan_is_due or others_have_begun):
                return
            yield Listen(self._time.monotonic_s + POLL_INTERVAL_S)

    def _next_plan(self, planned_slot: int, is_ready: bool) -> int:
        """Return the slot in which the node now means to begin. A plan of 0 is no plan."""
        earliest_slot = self._participant.slot(NOTICE_S) + 1
        too_far_ahead = self._participant.slot(2 * NOTICE_S) + 2
        if planned_slot >= too_far_ahead:
            planned_slot = 0  # The clock was set back, so the old plan no longer holds.
        if not is_ready or not planned_slot:
            planned_slot = max(planned_slot, earliest_slot)
        # Adopt later plans only for a while, or a faulty node could delay the start for ever.
        if self._waited_s < self._spec.patience_s:
            for edge in self._links.outgoing.values():
                if planned_slot < edge.planned_slot < too_far_ahead:
                    planned_slot = edge.planned_slot
        return planned_slot

    def _has_enough_in_neighbors(self, when: str) -> Program[bool]:
        """Look at the links once, and return whether all but f in-neighbours are connected."""
        self._note_arrivals()
        spec, rounds = self._spec, self._participant.rounds
        unconnected = [name for name in rounds.in_neighbors if name not in self._links.incoming]
        has_enough = len(unconnected) <= rounds.f
        if not has_enough and self._finder:
            number = self._finder.other_launch(self._links, int(self._launch_name))
            if number:
                raise WrongLaunch(number)

        patience_s = spec.patience_s
        if has_enough:
            # Allow more time: a faulty neighbour can postpone the plan for `patience_s`, and a
            # follower must also wait for other nodes to begin.
            patience_s += spec.patience_s + 2 * BROKEN_LINK_WAIT_S
        if self._waited_s > patience_s:
            raise spec.no_progress(when, unconnected or rounds.unheard)

        if self._absent and self._waited_s > BROKEN_LINK_WAIT_S and not self._has_logged_waiting:
            self._has_logged_waiting = True
            yield Note(f"waiting for {listing(self._absent)}")
        return has_enough

    def _has_waited_for_the_rest(self) -> bool:
        """Return whether every edge is connected, or the missing ones have been given up on."""
        links = self._links
        all_are_incoming = len(links.incoming) == len(self._spec.node.in_neighbors)
        if all_are_incoming and all(edge.is_connected for edge in links.outgoing.values()):
            return True
        wait_s = ABSENT_HOST_WAIT_S if self._absent else BROKEN_LINK_WAIT_S
        return self._waited_s > min(self._spec.patience_s, wait_s)

    def _note_arrivals(self) -> None:
        outgoing = self._links.outgoing.items()
        answering = {name for name, edge in outgoing if edge.is_connected or edge.refuses_our_key}
        if newcomers := (self._links.incoming | answering) - self._arrived:
            self._arrived |= newcomers
            self._last_arrival_s = self._time.monotonic_s

    @property
    def _absent(self) -> list[str]:
        neighbors = dict.fromkeys([*self._spec.node.in_neighbors, *self._spec.node.out_neighbors])
        return [name for name in neighbors if name not in self._arrived]

    @property
    def _waited_s(self) -> float:
        return self._time.monotonic_s - self._last_arrival_s

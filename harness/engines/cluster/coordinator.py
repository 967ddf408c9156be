"""Controls the rounds of a run on sockets, and records their results.

This runs in the *launcher*, the process that started the run. A node *closes* a round when it stops
waiting for values and computes its new state. The *timing mode* says when that happens. In every
mode, the coordinator records a round when all honest nodes have closed it. It also tells the
*liars* (the faulty nodes) the honest states, which the paper's adversary knows.

In `barrier` mode the coordinator also replaces the shared clock of the paper's model: it opens a
round when all nodes have closed the previous round. Timers at the nodes could not do that. A node
that is kept waiting by a silent neighbour would fall a whole timeout behind, and the others would
drop its honest messages.
"""

import time

import trio

from ...model.experiment import Experiment, ample_round_s
from ...results.collator import Collator
from ...results.recorder import Recorder
from ...results.result import Waiting
from . import messages
from .membership import Membership

START_NOTICE_S = 0.25
"""The time from announcing the start to round 1. It applies only to a mode with *slots*, in which
the clock decides when each round begins and ends."""
MIN_QUIET_INTERVALS = 2
"""If rounds never time out, a run counts as stuck only after this many *quiet* intervals, in which
no node closes a round. An interval is ample time for one round."""
LATEST_SEND_IN_TIMEOUTS = 1.5
"""A run must also be quiet for this many round timeouts to count as stuck. The reason is that a
liar with the behaviour `late` takes a little more than one timeout to send."""


class Coordinator:
    """Lets the nodes play until the recorder, which takes the results, says that the run is done.

    `launcher.py` makes one when all nodes are connected, and awaits `run`, which may raise
    ClusterError. Commands to the nodes and events from them pass through `membership`. In the modes
    without a barrier, nodes close rounds at different times, and the `Collator` keeps their results
    until a round is complete.

    The `experiment` holds the run's settings, such as the graph, the liars and the timing mode.
    """

    def __init__(
        self, experiment: Experiment, membership: Membership, recorder: Recorder, patience_s: float
    ) -> None:
        """`patience_s` is how long to wait for a node's answer, in addition to its round timeouts.

        A node that takes longer is *lost*: `membership` removes it from the run.
        """
        self._experiment = experiment
        self._mode = experiment.mode
        self._membership = membership
        self._recorder = recorder
        self._observer = recorder.observer
        """Has the number of recorded rounds, and the honest states after the last of them."""
        self._patience_s = patience_s
        self._collator = Collator(recorder, experiment.max_rounds)
        self._last_allowed_round = 0
        """The last round that the nodes have been told that they may play."""
        self._progress = 0
        """A counter that grows whenever the run shows that it is not stuck."""
        self._origin_s = 0.0
        """The Unix time at which round 1 opens."""

    async def run(self) -> None:
        if self._mode.has_barrier:
            await self._open_each_round()
        else:
            await self._watch_rounds()

    async def _open_each_round(self) -> None:
        """Play `barrier` mode: allow one round, wait until all nodes have closed it, and repeat."""
        self._recorder.start_rounds()
        patience_s = self._patience_s + 2 * self._mode.round_timeout_s
        while not self._recorder.done:
            recorded = self._observer.rounds_run
            self._membership.phase = f"in round {recorded + 1}"
            command = messages.PlayUntil(
                last_round=recorded + 1,
                honest_states=self._observer.states,
                recorded_round=recorded,
            )
            self._membership.broadcast(command)
            closed = await self._membership.gather(messages.ClosedRound, patience_s)
            for event in closed.values():
                self._take(event)

    async def _watch_rounds(self) -> None:
        """Let the nodes set their own pace. After a quiet interval, check that they answer."""
        notice_s = START_NOTICE_S if self._mode.has_slots else 0
        self._origin_s = time.time() + notice_s
        self._recorder.start_rounds(notice_s)
        interval_s = ample_round_s(self._experiment.graph, self._experiment.network)
        if self._mode.times_out:
            interval_s += self._mode.round_timeout_s
        latest_send_s = LATEST_SEND_IN_TIMEOUTS * self._mode.round_timeout_s
        intervals_until_stuck = max(MIN_QUIET_INTERVALS, latest_send_s / interval_s)

        quiet_intervals = 0
        while not self._recorder.done:
            progress_before = self._progress
            with trio.move_on_after(interval_s) as quiet:
                while self._progress == progress_before:
                    self._send_permission()
                    for event in await self._membership.next_events():
                        self._take(event)
            if not quiet.cancelled_caught:
                quiet_intervals = 0
                continue
            waiting = await self._probe()
            quiet_intervals = quiet_intervals + 1 if self._progress == progress_before else 0
            if not self._mode.times_out and quiet_intervals >= intervals_until_stuck:
                self._collator.give_up(waiting)
                return

    async def _probe(self) -> dict[str, Waiting]:
        """Ask each node what it is waiting for. A node that does not answer is lost."""
        self._membership.broadcast(messages.Probe())
        answers = await self._membership.gather(
            messages.NodeStatus, self._patience_s, on_other=self._take
        )
        return {
            node: Waiting(round=status.round, unheard=status.unheard)
            for node, status in answers.items()
        }

    def _send_permission(self) -> None:
        """Tell all nodes when they may play further, and keep the liars' knowledge up to date."""
        recorded = self._observer.rounds_run
        allows_more = self._collator.last_allowed_round > self._last_allowed_round
        self._last_allowed_round = self._collator.last_allowed_round
        if allows_more or self._experiment.faulty:
            # `lockstep` means that all nodes are in the same round.
            states = self._observer.states if self._mode.lockstep else self._collator.newest_states
            command = messages.PlayUntil(
                self._last_allowed_round, dict(states), recorded, self._origin_s
            )
            self._membership.broadcast(command, only_to_liars=not allows_more)
        self._membership.phase = f"after round {recorded}"

    def _take(self, event: messages.Event) -> None:
        """Pass an honest node's closed round on to be recorded, and count any progress."""
        if not isinstance(event, messages.ClosedRound):
            return
        recorded_before = self._observer.rounds_run
        if event.node not in self._experiment.faulty:
            self._recorder.rejected[event.node] = event.rejected
            self._collator.take(event.node, event.result, event.receipt)
        # Where rounds time out, the others play on without a frozen node. Only a round that every
        # honest node has closed shows that no node is frozen.
        if not self._mode.times_out or self._observer.rounds_run > recorded_before:
            self._progress += 1

"""The launcher's part in the rounds. It records one when every honest node has closed it.

As the barrier, it stands for the model's shared clock, and opens a round when all have closed the
last. Per-node timers could not: a node kept waiting by a silent neighbour would fall a whole
timeout behind the others, and they would drop its honest messages.

Otherwise it only watches.
"""

import time

import trio

from ...config.load import Config
from ...results.collator import Collator
from ...results.recorder import Recorder
from ...results.result import Waiting
from . import messages as m
from .membership import Roster

CLOCK_NOTICE_S = 0.25
"""From announcing the start time to the first slot."""
QUIET_SPELLS = 2
"""An asynchronous run is stuck when so many pass, and every node answers after each."""


class Watch:
    def __init__(self, config: Config, roster: Roster, recorder: Recorder) -> None:
        self._config, self._roster, self._recorder = config, roster, recorder
        self._observer = recorder.observer
        self._collator = Collator(recorder, config.settings.max_rounds)
        self._until = self._progress = 0
        self._start_time = 0.0
        self._times_out = config.mode.times_out()

    async def be_the_barrier(self, patience_s: float) -> None:
        self._recorder.start_rounds()
        patience_s += 2 * self._config.mode.round_timeout_s
        while not self._recorder.done:
            seen = self._observer.rounds_run
            self._roster.during = f"in round {seen + 1}"
            self._roster.tell(m.Go(seen + 1, self._observer.states, seen))
            for event in (await self._roster.gather(m.Arrived, patience_s)).values():
                self._take(event)

    async def look_on(self, patience_s: float) -> None:
        config, quiet = self._config, 0
        notice_s = CLOCK_NOTICE_S if config.mode.has_slots else 0
        self._start_time = time.time() + notice_s
        self._recorder.start_rounds(notice_s)
        spell_s = config.ample_round_s + config.mode.round_timeout_s * self._times_out
        while not self._recorder.done:
            before = self._progress
            with trio.move_on_after(spell_s):
                while self._progress == before:
                    self._go()
                    for event in await self._roster.news():
                        self._take(event)
                quiet = 0
                continue
            self._roster.tell(m.Probe())
            probed = await self._roster.gather(m.Standing, patience_s, self._take)
            quiet = quiet + 1 if self._progress == before else 0
            if not self._times_out and quiet >= self._spells_until_stuck(spell_s):
                places = {j: Waiting(round=e.round, unheard=e.unheard) for j, e in probed.items()}
                self._collator.give_up(places)
                return

    def _spells_until_stuck(self, spell_s: float) -> float:
        """A `late` node takes a little more than the timeout to send."""
        return max(QUIET_SPELLS, 1.5 * self._config.mode.round_timeout_s / spell_s)

    def _go(self) -> None:
        seen = self._observer.rounds_run
        extends, self._until = self._collator.until > self._until, self._collator.until
        if extends or self._config.faulty:
            known = self._observer.states if self._config.mode.lockstep else self._collator.newest
            go = m.Go(self._until, dict(known), seen, self._start_time)
            self._roster.tell(go, only_faulty=not extends)
        self._roster.during = f"after round {seen}"

    def _take(self, event: m.Event) -> None:
        if not isinstance(event, m.Arrived):
            return
        seen = self._observer.rounds_run
        if event.node in self._collator.newest:
            self._recorder.rejected[event.node] = event.rejected
            self._collator.take(event.node, event.closed, event.receipt)
        # Where rounds time out, only a whole round shows that no node is frozen.
        self._progress += not self._times_out or self._observer.rounds_run > seen

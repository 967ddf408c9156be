"""The round barrier, which stands for the model's shared clock.

It opens a round for all nodes when all have closed the last. Per-node timers could not do this
job: a node kept waiting by a silent neighbour would fall a whole timeout behind the others, and
they would drop its honest messages.
"""

from collections.abc import Sequence

from ..results.recorder import Recorder
from . import messages as m
from .roster import Roster


async def play_in_lockstep(roster: Roster, recorder: Recorder, patience_s: float) -> None:
    observer = recorder.observer
    recorder.start_rounds()
    while not recorder.done:
        roster.during = f"in round {observer.rounds_run + 1}"
        roster.tell(m.Go(observer.rounds_run + 1, observer.states, observer.rounds_run))
        arrived = await roster.gather(m.Arrived, patience_s)
        record(recorder, [arrived[node] for node in observer.states])


def record(recorder: Recorder, honest: Sequence[m.Arrived]) -> None:
    recorder.rejected.update((event.node, event.rejected) for event in honest)
    closed = {event.node: event.closed for event in honest}
    recorder.record(closed, (event.receipt for event in honest))

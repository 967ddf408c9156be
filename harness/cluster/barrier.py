"""The round barrier, which stands for the model's shared clock.

It opens a round for all nodes when all have closed the last. Per-node timers could not do this
job: a node kept waiting by a silent neighbour would fall a whole timeout behind the others, and
they would drop its honest messages.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..results.recorder import Played, Recorder
from . import messages as m
from .roster import SETTING_UP, Roster

GRACE_S = 10.0
"""How long the barrier waits for a node, beyond twice the round timeout."""
SETUP_GRACE_S = 60.0


@dataclass(frozen=True)
class HostHandle:
    job: m.Job
    send: Callable[[m.Command], None]
    """Never blocks."""


async def play_rounds(hosts: Sequence[HostHandle], roster: Roster, recorder: Recorder) -> None:
    """Connect the nodes, play until the observer has seen enough, and stop them."""
    specs = [spec for host in hosts for spec in host.job.nodes]
    faulty = {spec.name for spec in specs if spec.behavior}
    patience_s = 2 * hosts[0].job.round_timeout_s + GRACE_S + 0.002 * _edges(specs)
    observer = recorder.observer

    def tell(command_for: Callable[[m.Job], m.Command]) -> None:
        for host in hosts:
            if any(spec.name in roster.present for spec in host.job.nodes):
                host.send(command_for(host.job))

    setup_s = SETUP_GRACE_S + 2 * len(hosts) + 0.02 * _edges(specs)
    listening = await roster.gather(m.Listening, setup_s, SETTING_UP)
    directory = m.Connect(
        {node: event.address for node, event in listening.items()},
        {node: event.public_key for node, event in listening.items()},
    )
    tell(lambda _: directory)
    await roster.gather(m.Connected, setup_s, SETTING_UP)

    recorder.start_rounds()
    while not observer.done:
        tell(lambda job: m.Go(observer.states if job.world else None))
        arrived = await roster.gather(m.Arrived, patience_s, f"in round {observer.rounds_run + 1}")
        honest = [arrived[node] for node in observer.states]
        missed = [sender in faulty for event in honest for sender in event.missed]
        recorder.rejected.update((event.node, event.rejected) for event in honest)
        states = {event.node: event.state for event in honest}
        recorder.record(Played(states, missed.count(False), missed.count(True)))

    tell(lambda _: m.Stop())
    stopped = await roster.gather(m.Stopped, patience_s, "after the last round")
    recorder.rejected.update((node, stopped[node].rejected) for node in observer.states)


def _edges(specs: Sequence[m.NodeSpec]) -> int:
    return sum(len(spec.in_neighbors) for spec in specs)

"""A run on sockets: start the hosts, connect the nodes, play, and stop them."""

import math
import os
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from secrets import token_bytes

import trio

from ....node.protocol.wire import RUN_ID_BYTES
from ...config.load import Config
from ...results import transcript
from ...results.recorder import Recorder
from . import messages as m
from .coordinator import Watch
from .host import Host, Place
from .jobs import divide, make_jobs
from .membership import HostHandle, Roster
from .processes import host_in_process

GRACE_S = 10.0
"""How long the launcher waits for a node, beyond twice the round timeout."""
SETUP_GRACE_S = 60.0

Start = Callable[[m.Job, trio.MemoryReceiveChannel[m.Command], m.Emit], Awaitable[None]]


async def play_on_sockets(config: Config, recorder: Recorder, warn: Callable[[str], None]) -> None:
    """Raises ClusterError or OSError, perhaps inside an exception group."""
    run_id = token_bytes(RUN_ID_BYTES)
    header = transcript.header(run_id, config) if config.keeps_transcript else None
    emit, events = trio.open_memory_channel[m.Event](math.inf)
    async with _engine(config) as (groups, start), trio.open_nursery() as nursery:
        hosts: list[HostHandle] = []
        for job in make_jobs(config, groups, recorder.logs, run_id, header):
            send, commands = trio.open_memory_channel[m.Command](math.inf)
            hosts.append(HostHandle(job, send.send_nowait))
            nursery.start_soon(start, job, commands, emit.send_nowait)
        await _conduct(config, Roster(hosts, events, warn), recorder, header)
        nursery.cancel_scope.cancel()


@asynccontextmanager
async def _engine(config: Config) -> AsyncGenerator[tuple[list[list[str]], Start]]:
    """The nodes of each host, and how to start a host."""
    match config.settings.cluster.engine:
        case "dask":
            from .dask import open_workers

            async with open_workers(config.settings.cluster) as workers:
                yield divide(config, workers.count), workers.host
        case "processes":
            starting = trio.Semaphore(os.cpu_count() or 1)
            yield divide(config), partial(host_in_process, starting=starting)
        case _:
            yield divide(config), lambda job, commands, emit: Host(job, emit, Place()).run(commands)


async def _conduct(
    config: Config, roster: Roster, recorder: Recorder, header: bytes | None
) -> None:
    edges = config.graph.edge_count
    setup_s = SETUP_GRACE_S + 2 * len(roster.hosts) + 0.02 * edges
    listening = await roster.gather(m.Listening, setup_s)
    public_keys = {node: event.public_key for node, event in listening.items()}
    if header:
        recorder.open_transcript(header, public_keys)
    roster.tell(m.Connect({node: event.address for node, event in listening.items()}, public_keys))
    await roster.gather(m.Standing, setup_s)

    patience_s = GRACE_S + 0.002 * edges
    watch = Watch(config, roster, recorder)
    await (watch.be_the_barrier if config.mode.has_barrier else watch.look_on)(patience_s)

    roster.during = "after the last round"
    roster.tell(m.Stop())
    stopped = await roster.gather(m.Standing, patience_s)
    recorder.rejected.update((node, stopped[node].rejected) for node in recorder.observer.states)

"""Plays an experiment on real sockets: starts the hosts, connects the nodes, plays, and stops them.

An *experiment* describes one run: its graph, inputs, faulty nodes and settings. To *play* it is to
run its rounds.

`harness/workflows/run.py` calls `play_on_sockets`, in the process that we call the *launcher*. A
*host* is not a machine, but an object that runs a group of nodes (`host.py`). Its *job* describes
those nodes. The config's *engine* says where the hosts run: in this process, in child processes, or
on Dask workers.

The launcher sends commands to the hosts and gets their events through `Membership`. It leaves the
rounds themselves to the `Coordinator`, which gives each round's results to the `Recorder`.
"""

import math
import os
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from secrets import token_bytes

import trio

from ....node.protocol.wire import RUN_ID_BYTES
from ...model.experiment import Experiment
from ...results import transcript
from ...results.recorder import Recorder
from . import messages
from .coordinator import Coordinator
from .host import Host, HostEnvironment
from .jobs import divide_nodes, make_jobs
from .membership import HostHandle, Membership
from .processes import host_in_process

# The *patience* is how long the launcher waits for a node to answer: during the setup, and later.
# The times are generous, because their only purpose is to detect a frozen node. They grow with the
# cluster, because all nodes may share one core.
SETUP_PATIENCE_S = 60.0
SETUP_PATIENCE_PER_HOST_S = 2.0
SETUP_PATIENCE_PER_EDGE_S = 0.02
PATIENCE_S = 10.0
PATIENCE_PER_EDGE_S = 0.002

Commands = trio.MemoryReceiveChannel[messages.Command]
RunHost = Callable[[messages.Job, Commands, messages.Emit], Awaitable[None]]
"""Runs one host. It takes the job, the commands to obey, and the function that reports events."""


async def play_on_sockets(
    experiment: Experiment, recorder: Recorder, warn: Callable[[str], None]
) -> None:
    """Play until the recorder says that the run is done.

    `warn` is called with each warning for the user. Raises ClusterError or OSError, perhaps inside
    an exception group.
    """
    run_id = token_bytes(RUN_ID_BYTES)
    # A transcript is a signed record of what each honest node received.
    header = transcript.header(run_id, experiment) if experiment.keeps_transcript else None
    event_sender, events = trio.open_memory_channel[messages.Event](math.inf)
    async with _open_engine(experiment) as (groups, run_host), trio.open_nursery() as nursery:
        hosts: list[HostHandle] = []
        for job in make_jobs(experiment, groups, recorder.logs, run_id, header):
            command_sender, commands = trio.open_memory_channel[messages.Command](math.inf)
            hosts.append(HostHandle(job, command_sender.send_nowait))
            nursery.start_soon(run_host, job, commands, event_sender.send_nowait)
        membership = Membership(hosts, experiment.faulty, events, warn)
        await _connect_nodes(experiment, membership, recorder, header)
        await _play_rounds(experiment, membership, recorder)
        nursery.cancel_scope.cancel()


@asynccontextmanager
async def _open_engine(experiment: Experiment) -> AsyncGenerator[tuple[list[list[str]], RunHost]]:
    """Yield the nodes of each host, and the function that runs one host."""
    match experiment.cluster.engine:
        case "dask":
            from .dask import open_workers

            async with open_workers(experiment.cluster) as workers:
                yield divide_nodes(experiment, workers.count), workers.host
        case "processes":
            # This limits how many child processes load Python at the same time.
            starting = trio.Semaphore(os.cpu_count() or 1)
            yield divide_nodes(experiment), partial(host_in_process, starting=starting)
        case _:
            yield divide_nodes(experiment), _host_in_this_process


async def _host_in_this_process(job: messages.Job, commands: Commands, emit: messages.Emit) -> None:
    await Host(job, emit, HostEnvironment()).run(commands)


async def _connect_nodes(
    experiment: Experiment, membership: Membership, recorder: Recorder, header: bytes | None
) -> None:
    """Collect all addresses and public keys, send them to all nodes, and wait for connections."""
    patience_s = (
        SETUP_PATIENCE_S
        + SETUP_PATIENCE_PER_HOST_S * len(membership.hosts)
        + SETUP_PATIENCE_PER_EDGE_S * experiment.graph.edge_count
    )
    listening = await membership.gather(messages.Listening, patience_s)
    addresses = {node: event.address for node, event in listening.items()}
    public_keys = {node: event.public_key for node, event in listening.items()}
    if header:
        recorder.open_transcript(header, public_keys)
    membership.broadcast(messages.Connect(addresses, public_keys))
    await membership.gather(messages.NodeStatus, patience_s)


async def _play_rounds(experiment: Experiment, membership: Membership, recorder: Recorder) -> None:
    patience_s = PATIENCE_S + PATIENCE_PER_EDGE_S * experiment.graph.edge_count
    await Coordinator(experiment, membership, recorder, patience_s).run()

    membership.phase = "after the last round"
    membership.broadcast(messages.Stop())
    stopped = await membership.gather(messages.NodeStatus, patience_s)
    recorder.rejected.update((node, stopped[node].rejected) for node in recorder.observer.states)

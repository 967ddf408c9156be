"""Runs a job's nodes as tasks of this process, on the launcher's commands.

Nodes that share a host share nothing else: each has its own key, sockets and log.
"""

import copy
import math
import os
import time
import traceback
from collections.abc import AsyncIterable, Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import trio

from ...faults.behavior import Crashed
from ...faults.faulty import FaultyNode
from ...node.journal import Journal
from ...node.node import Node, open_node
from ...node.rejection import Rejected
from ...node.rounds import Rounds
from ...node.wire import Identity
from ..errors import ClusterError, leaf
from . import messages as m

Emit = Callable[[m.Event], Awaitable[None]]


async def host(
    job: m.Job,
    commands: AsyncIterable[m.Command],
    emit: Emit,
    on_crash: Callable[[], None] = lambda: None,
) -> None:
    """Run until cancelled or out of commands. Whatever befalls a node is emitted, not raised."""
    async with trio.open_nursery() as nursery:
        inboxes: list[trio.MemorySendChannel[m.Command]] = []
        for spec in job.nodes:
            # The launcher sends the next command only when a node has answered the last.
            send, receive = trio.open_memory_channel[m.Command](math.inf)
            inboxes.append(send)
            nursery.start_soon(_guard, job, spec, receive, emit, on_crash)
        async for command in commands:
            for inbox in inboxes:
                with suppress(trio.BrokenResourceError):  # That node has ended.
                    inbox.send_nowait(command)
        nursery.cancel_scope.cancel()


async def _guard(
    job: m.Job,
    spec: m.NodeSpec,
    inbox: trio.MemoryReceiveChannel[m.Command],
    emit: Emit,
    on_crash: Callable[[], None],
) -> None:
    log = partial(_append_line, spec.log)
    rounds = Rounds(spec.input, spec.in_neighbors, job.f)
    try:
        with inbox:
            async with open_node(Identity(job.run_id, spec.name), rounds, Journal(log)) as node:
                try:
                    await _obey(job, spec, node, inbox, emit)
                except Crashed:
                    log(f"crashing in round {rounds.round}, as configured")
                    on_crash()
                    raise
    except Exception as group:
        error = leaf(group)
        if isinstance(error, Crashed):
            await emit(m.Lost(spec.name, "it crashed, as configured"))
            return
        log("".join(traceback.format_exception(error)))
        why = str(error) if isinstance(error, ClusterError) else repr(error)
        await emit(m.Failed(spec.name, why))


async def _obey(
    job: m.Job,
    spec: m.NodeSpec,
    node: Node,
    inbox: trio.MemoryReceiveChannel[m.Command],
    emit: Emit,
) -> None:
    name, journal = spec.name, node.journal
    faulty = None
    if spec.behavior and job.world:
        faulty = FaultyNode(node, copy.deepcopy(spec.behavior), job.world)
    journal.note(f"node {name!r} in process {os.getpid()} listens on port {node.address[1]}")
    await emit(m.Listening(name, node.address, node.me.public_key))
    async for command in inbox:
        match command:
            case m.Connect():
                await _connect(spec, node, command)
                await emit(m.Connected(name))
            case m.Go():
                if faulty and command.honest:
                    closed = await faulty.play(command.honest, job.round_timeout_s)
                else:
                    closed = await node.play(job.round_timeout_s)
                await emit(m.Arrived(name, closed.state, closed.missed, dict(journal.rejected)))
            case m.Stop():
                journal.note(f"stopped after round {node.rounds.round - 1}")
                await emit(m.Stopped(name, dict(journal.rejected)))


async def _connect(spec: m.NodeSpec, node: Node, directory: m.Connect) -> None:
    node.admit(directory.public_keys)
    for receiver in spec.out_neighbors:
        try:
            await node.connect(receiver, directory.addresses[receiver])
        except (OSError, Rejected) as error:
            raise ClusterError(f"it could not connect to {receiver!r}: {error}") from None
    node.journal.note(f"connected to {len(spec.out_neighbors)} out-neighbours")


def _append_line(path: Path, text: str) -> None:
    # Logs are short, so none holds a descriptor open. One that cannot be written stops no node.
    with suppress(OSError), path.open("a", encoding="utf-8", errors="backslashreplace") as file:
        file.write(f"{time.strftime('%H:%M:%S')} {text}\n")

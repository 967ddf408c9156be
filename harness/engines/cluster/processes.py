"""The `processes` engine: each job in an operating-system process of its own."""

import signal
import socket
import subprocess
import sys
from pathlib import Path

import trio

from ...util.errors import ClusterError
from . import messages as m
from .host import append_to_log
from .pipe import Pipe

LAST_OUTPUT_BYTES = 400


async def host_in_process(
    job: m.Job,
    commands: trio.MemoryReceiveChannel[m.Command],
    emit: m.Emit,
    starting: trio.Semaphore,
) -> None:
    """Host `job` in a new process, which is killed and reaped before this returns.

    `starting` is held while the interpreter loads: dozens at once would starve the launcher.
    """
    first = job.nodes[0].log
    output = first if len(job.nodes) == 1 else first.with_suffix(".process.log")
    await starting.acquire()
    ours, theirs = socket.socketpair()
    stream = trio.SocketStream(trio.socket.from_stdlib_socket(ours))
    with stream.socket:
        with theirs:
            process = await _spawn(theirs, output)
        try:
            pipe = Pipe(stream)
            await anext(pipe, None)  # It says when it is ready.
            starting.release()
            await relay(pipe, job, commands, emit)
            with trio.move_on_after(1):
                await process.wait()
        finally:
            process.kill()
            with trio.CancelScope(shield=True):
                await process.wait()
                if process.stdin:
                    await process.stdin.aclose()
    how = f"its process {process.pid} {_status(process.returncode or 0)}{_last_output(output)}"
    for spec in job.nodes:
        emit(m.Lost(spec.name, how))


async def relay(
    pipe: Pipe, job: m.Job, commands: trio.MemoryReceiveChannel[m.Command], emit: m.Emit
) -> None:
    """Carry the job and its commands one way and events the other, until the host is gone."""
    specs = {spec.name: spec for spec in job.nodes}
    async with trio.open_nursery() as nursery:
        nursery.start_soon(pipe.forward, commands, [job])
        async for event in pipe:
            if isinstance(event, m.Logged):
                append_to_log(specs[event.node], event.text)
            else:
                emit(event)
        nursery.cancel_scope.cancel()


async def _spawn(pair: socket.socket, output: Path) -> trio.Process:
    # -P keeps the working directory, and any node.py or random.py in it, off the import path.
    command = [sys.executable, "-P", "-u", "-m", f"{__package__}.worker", str(pair.fileno())]
    try:
        with output.open("ab") as log:
            # In a group of its own, Ctrl-C reaches only the launcher, which ends it in order.
            return await trio.lowlevel.open_process(  # pyright: ignore[reportCallIssue, reportUnknownVariableType]
                command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[pair.fileno()],
                process_group=0,
            )
    except OSError as error:
        raise ClusterError(
            f"cannot start a node process: {error}; set cluster.workers to use fewer"
        ) from None


def _status(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    names = {member.value: member.name for member in signal.Signals}
    return f"was killed by signal {-code} ({names.get(-code, 'unnamed')})"


def _last_output(path: Path) -> str:
    try:
        lines = path.read_bytes()[-LAST_OUTPUT_BYTES:].decode(errors="replace").splitlines()
    except OSError:
        return ""
    return f"\nLast output, in {path.name}: {lines[-1]}" if lines else ""

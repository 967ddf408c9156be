"""Runs each group of nodes in a process of its own, if a config has `engine = "processes"`.

A *host* is not a machine here, but the code that runs a group of nodes in one process. Its *job*
describes those nodes. The *launcher* is the process that started the run. It sends commands to each
host, such as "play a round", and gets events back, such as a node's new state. This file is the
launcher's side: it starts a host's process and relays those messages. `worker.py` is the other
side. `launcher.py` runs `host_in_process` in a task for each job. The messages travel on a `Pipe`,
which carries Python objects over a socket.
"""

import signal
from contextlib import closing
from pathlib import Path

import trio

from ...util.errors import ClusterError
from ...util.processes import ChildProcess
from . import messages
from .host import append_to_log
from .pipe import Pipe
from .worker import serve_in_child_process

EXIT_GRACE_S = 1.0
"""How long a process that has closed its pipe may take to exit before it is killed. Killing it at
once would hide its real exit status."""
EXIT_POLL_S = 0.005
"""Seconds between checks whether a process has exited."""
LAST_OUTPUT_BYTES = 400
"""How much of the end of a dead process's output is read, to quote its last line."""


async def host_in_process(
    job: messages.Job,
    commands: trio.MemoryReceiveChannel[messages.Command],
    emit: messages.Emit,
    starting: trio.Semaphore,
) -> None:
    """Host `job` in a new process until this is cancelled. The process never outlives the call.

    All that comes from `commands` is sent to the host, and `emit` is called with each of its
    events. If the process ends by itself, a `Lost` event is emitted for each of its nodes.

    `starting` is held while the new Python interpreter loads, because dozens that load at once
    would leave no CPU time for the launcher.
    """
    output = _output_path(job)
    await starting.acquire()
    with closing(_start_process(output)) as child:
        assert child.socket, "runs on sockets need Unix"
        with trio.socket.from_stdlib_socket(child.socket) as connection:
            try:
                pipe = Pipe(trio.SocketStream(connection))
                await anext(pipe, None)  # The host's first message says that it is ready.
                starting.release()
                await relay(pipe, job, commands, emit)
                with trio.move_on_after(EXIT_GRACE_S):
                    await _wait_for_exit(child)
            finally:
                # `child.close` also kills and waits, but it would block the event loop meanwhile.
                child.kill()
                with trio.CancelScope(shield=True):
                    await _wait_for_exit(child)
    cause = f"its process {child.pid} {_describe_exit(child.exit_status or 0)}"
    if last_line := _last_line(output):
        cause += f"\nLast output, in {output.name}: {last_line}"
    for node in job.nodes:
        emit(messages.Lost(node.name, cause))


async def relay(
    pipe: Pipe,
    job: messages.Job,
    commands: trio.MemoryReceiveChannel[messages.Command],
    emit: messages.Emit,
) -> None:
    """Send the job and then the commands to a host, and emit its events, until the host is gone.

    `dask.py` uses this too, for hosts on Dask workers. Such hosts cannot reach the run's folder, so
    they send the lines of their logs as events, and this function writes the lines.
    """
    nodes = {node.name: node for node in job.nodes}
    async with trio.open_nursery() as nursery:
        nursery.start_soon(pipe.send_from, commands, [job])
        async for event in pipe:
            if isinstance(event, messages.Logged):
                append_to_log(nodes[event.node], event.text)
            else:
                emit(event)
        nursery.cancel_scope.cancel()


def _output_path(job: messages.Job) -> Path:
    """Return the file for what the process prints. With a single node, that is the node's log."""
    first_log = job.nodes[0].log
    if len(job.nodes) == 1:
        return first_log
    return first_log.with_suffix(".process.log")


def _start_process(output: Path) -> ChildProcess:
    try:
        with output.open("ab") as file:
            return ChildProcess(serve_in_child_process, file)
    except OSError as error:
        raise ClusterError(
            f"cannot start a node process: {error}; set cluster.workers to use fewer"
        ) from None


async def _wait_for_exit(child: ChildProcess) -> None:
    while child.exit_status is None:
        await trio.sleep(EXIT_POLL_S)


def _describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    signal_names = {member.value: member.name for member in signal.Signals}
    return f"was killed by signal {-status} ({signal_names.get(-status, 'unnamed')})"


def _last_line(path: Path) -> str:
    """Return the last line of a file, or "" if it has none or cannot be read."""
    try:
        lines = path.read_bytes()[-LAST_OUTPUT_BYTES:].decode(errors="replace").splitlines()
    except OSError:
        return ""
    return lines[-1] if lines else ""

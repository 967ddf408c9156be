"""All child processes of the project start here.

A `ChildProcess` is a new Python interpreter that runs one function. A run that spreads its nodes
over several processes uses such children. A `ProcessPool` keeps several children and gives them
tasks. The search for the slowest attack, the SAT solver, and sweeps (series of runs) on one machine
use a pool.

Every child keeps these rules:
- It never imports the user's main module, as a child of `multiprocessing` would. So a script needs
  no `if __name__ == "__main__"`.
- It runs with `-P`, so a file such as `random.py` in the working directory hides no module.
- It has its own process group. Ctrl-C reaches only the parent, which then stops the child cleanly.
- It ends when its parent does, even if the parent gets SIGKILL. Its standard input is a pipe that
  only the parent holds open, and a thread of the child exits the process when that pipe closes.
- Its connection to the parent is private. No other program can write to it, so it may carry
  pickles, and nothing that the child prints gets into it.

The parent's messages travel through the child's standard input, and the child's through a socket
pair. Windows cannot pass a socket on, so there the child's messages use its standard output.
"""

import os
import pickle
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from enum import Enum, auto
from queue import SimpleQueue
from typing import IO, Any, Self, TypeVar

from .errors import ClusterError, is_out_of_memory, raise_if_out_of_memory
from .threads import start_thread

T = TypeVar("T")

_STDIN, _STDOUT, _STDERR = 0, 1, 2


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    if affinity:
        return len(affinity(0))
    return os.cpu_count() or 1


class ChildProcess:
    """A child process, as its parent sees it. Whoever starts one must `close` it.

    The child runs `main(parent)` and then exits, so `main` must be a function that can be pickled.
    The two exchange objects with `send` and `receive`. What the child prints goes to `output`: a
    file, `subprocess.DEVNULL`, or with None wherever the parent's own output goes. `environment`
    replaces the environment variables that the child would inherit. The constructor raises OSError
    if the process cannot start.

    `exit_status` tells whether the child has ended. `close` does `kill` and `wait`, and then closes
    the connection. A thread that does not own the child calls only `kill` and `wait`.
    """

    def __init__(
        self,
        main: Callable[["ParentProcess"], object],
        output: IO[bytes] | int | None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.socket: socket.socket | None = None
        """This end of the socket pair, for a caller that speaks its own protocol over it."""
        descriptor = None
        options: dict[str, Any] = {"stdout": subprocess.PIPE}
        # The parent always closes the child's end of the socket pair after the start. It closes its
        # own end only if the start fails.
        with ExitStack() as until_started, ExitStack() as on_failure:
            if hasattr(os, "setpgid"):  # This is Unix.
                self.socket, childs_end = socket.socketpair()
                on_failure.enter_context(self.socket)
                descriptor = until_started.enter_context(childs_end).fileno()
                options = {"stdout": output, "pass_fds": [descriptor], "process_group": 0}
            self._process: subprocess.Popen[Any] = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stderr=output,
                env=environment,
                **options,
            )
            on_failure.pop_all()
        self.pid = self._process.pid
        self._incoming = self.socket.makefile("rb") if self.socket else self._process.stdout
        self.send(descriptor)  # `ParentProcess.__init__` receives this.
        self.send(main)

    def send(self, message: object) -> None:
        """Send an object to the child. If the child is dead, the next `receive` says so."""
        assert self._process.stdin
        # It is pickled twice, so that the child's reading thread gets plain bytes, and neither
        # imports a module nor can fail.
        data = pickle.dumps(pickle.dumps(message))
        with suppress(OSError):
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def receive(self) -> Any:
        """Wait for the child's next object. Raises EOFError if the child has ended."""
        assert self._incoming
        try:
            return pickle.load(self._incoming)
        except (OSError, pickle.UnpicklingError):  # It died in the middle of a message.
            raise EOFError from None

    @property
    def exit_status(self) -> int | None:
        """The child's exit status, or minus the signal that killed it, or None while it runs."""
        return self._process.poll()

    def kill(self) -> None:
        """Kill the child, and do not wait. Any thread may call this."""
        self._process.kill()

    def wait(self) -> None:
        """Wait until the child is gone. Any thread may call this."""
        self._process.wait()

    def close(self) -> None:
        """Kill the child, wait until it is gone, and close the connection."""
        self.kill()
        self.wait()
        for resource in (self._process.stdin, self._incoming, self.socket):
            if resource:
                with suppress(OSError):  # Closing flushes, which fails on a dead child's pipe.
                    resource.close()


class ParentProcess:
    """The parent, as a child process sees it. The child's `main` gets one as its argument.

    `main` calls `receive` and `send` to exchange objects with the parent's `ChildProcess`.
    """

    def __init__(self) -> None:
        self._messages = SimpleQueue[bytes]()
        # The pipe moves to another descriptor, so that a user's code cannot read from it.
        self._incoming = os.fdopen(os.dup(_STDIN), "rb")
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), _STDIN)
        # A thread reads, so that the process ends with its parent even if `main` never returns.
        start_thread(self._read_until_parent_ends, "iabc-parent")

        descriptor: int | None = self.receive()
        if descriptor is None:  # There is no socket pair, so standard output takes its place.
            descriptor = os.dup(_STDOUT)
            os.dup2(_STDERR, _STDOUT)
        os.set_inheritable(descriptor, False)
        self.descriptor = descriptor
        """This end of the socket pair, for a `main` that speaks its own protocol over it."""
        self._outgoing = os.fdopen(descriptor, "wb", closefd=False)

    def send(self, message: object) -> None:
        """Send an object to the parent."""
        data = pickle.dumps(message)
        try:
            self._outgoing.write(data)
            self._outgoing.flush()
        except OSError:  # The parent is gone.
            os._exit(1)

    def receive(self) -> Any:
        """Wait for the parent's next object."""
        return pickle.loads(self._messages.get())

    def _read_until_parent_ends(self) -> None:
        try:
            while True:
                self._messages.put(pickle.load(self._incoming))
        finally:
            os._exit(1)


def serve() -> None:
    """Run the function that the parent sends. Every child process begins here."""
    try:
        parent = ParentProcess()
        main = parent.receive()
        main(parent)
    except Exception as error:
        if is_out_of_memory(error):
            os._exit(1)  # The parent then sees the same as if the system had killed the process.
        raise


class ChildDied(ClusterError):
    """A process of a pool died before it finished its task. The task's future raises this."""

    during_setup = False
    """Whether it died in the pool's `setup`, so that the task cannot be the cause."""


class _Reply(Enum):
    """The kinds of message from a pool's process. Each message is a kind and its content."""

    PROGRESS = auto()
    RETURNED = auto()
    RAISED = auto()


@dataclass(frozen=True)
class _Submission:
    """A task that was given to a pool, and where its progress and its result go."""

    task: Callable[[], Any]
    on_progress: Callable[[Any], None]
    future: Future[Any]


def _ignore_progress(_progress: object) -> None:
    pass


class ProcessPool:
    """Child processes that run tasks, and that can be killed in the middle of any task.

    A task is a function without arguments that can be pickled. Use the pool in a `with` block, and
    `submit` tasks. The end of the block calls `close`, which kills every process.

    Processes start when they are needed, up to one for each of `cores`. `size` is that limit, or
    the number of usable cores if that is lower. Each process runs one task at a time. If a process
    dies, only that task fails, and a new process takes its place.

    Each new process runs the task `setup` first. `process_name` names a process in errors.
    What the tasks print is dropped, unless `show_output` is set.
    """

    def __init__(
        self,
        cores: int,
        *,
        process_name: str = "a process of the search",
        setup: Callable[[], object] | None = None,
        show_output: bool = False,
    ) -> None:
        self.size = min(cores, usable_cores())
        self._process_name = process_name
        self._setup = setup
        self._output = None if show_output else subprocess.DEVNULL
        self._submissions = SimpleQueue[_Submission | None]()
        """The tasks that wait for a process. None tells one `_supervise` thread to end."""
        self._supervisors = 0
        """How many threads run `_supervise`. There is one for each process."""
        self._lock = threading.Lock()
        """Guards `_children` and `_closed`, so that no process starts while the pool closes."""
        self._children: set[ChildProcess] = set()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self, task: Callable[[], T], on_progress: Callable[[Any], None] = _ignore_progress
    ) -> Future[T]:
        """Queue a task, and return a future that gets what the task returns or raises.

        The future raises ChildDied if the task's process dies, and ClusterError if none can start.

        A thread of the pool calls `on_progress` with each object that the task passes to
        `report_progress`. If that call raises, the task is killed and the future gets the error.
        """
        if self._supervisors < self.size:
            self._supervisors += 1
            start_thread(self._supervise, "iabc-pool")
        future = Future[T]()
        self._submissions.put(_Submission(task, on_progress, future))
        return future

    def close(self) -> None:
        """Kill every process, and wait until all are gone. Unfinished tasks fail."""
        with self._lock:
            self._closed = True
            children = list(self._children)
        for child in children:
            child.kill()
        for _ in range(self._supervisors):
            self._submissions.put(None)
        for child in children:
            child.wait()

    def _supervise(self) -> None:
        """Keep one process, and give it one task after another until the pool closes."""
        child: ChildProcess | None = None
        while submission := self._submissions.get():
            if child and child.exit_status is not None:  # It died while idle. No task is to blame.
                self._discard(child)
                child = None
            try:
                child = child or self._start_child()
                kind, content = self._run_task(child, submission.task, submission.on_progress)
            except Exception as error:  # The process is dead, or is still busy with the task.
                if child:
                    self._discard(child)
                    child = None
                kind, content = _Reply.RAISED, error
            if kind is _Reply.RAISED:
                submission.future.set_exception(content)
            else:
                submission.future.set_result(content)
        if child:
            self._discard(child)

    def _start_child(self) -> ChildProcess:
        """Start a process, and run the pool's `setup` in it."""
        # The pool already uses every core, so NumPy should start no threads of its own.
        environment = {"OMP_NUM_THREADS": "1", **os.environ}
        with self._lock:
            if self._closed:
                raise ClusterError(f"{self._process_name} could not start: its pool is closed")
            try:
                child = ChildProcess(_run_tasks, self._output, environment)
            except OSError as error:
                reason = error.strerror
                raise ClusterError(f"{self._process_name} could not start: {reason}") from None
            self._children.add(child)
        if self._setup:
            try:
                kind, content = self._run_task(child, self._setup, _ignore_progress)
                if kind is _Reply.RAISED:
                    raise content
            except Exception as error:
                self._discard(child)
                if isinstance(error, ChildDied):
                    error.during_setup = True
                raise
        return child

    def _run_task(
        self, child: ChildProcess, task: Callable[[], object], on_progress: Callable[[Any], None]
    ) -> tuple[_Reply, Any]:
        """Have `child` run the task, and return its last reply. Raises ChildDied."""
        child.send(task)
        while True:
            try:
                kind, content = child.receive()
            except EOFError:
                raise ChildDied(f"{self._process_name} died, perhaps for lack of memory") from None
            if kind is not _Reply.PROGRESS:
                return kind, content
            on_progress(content)

    def _discard(self, child: ChildProcess) -> None:
        child.close()
        with self._lock:
            self._children.remove(child)


_pool_owner: ParentProcess | None = None
"""In a child of a pool, this is the process that holds the pool. Elsewhere it is None."""


def report_progress(progress: object) -> None:
    """Send an object from a running task to the `on_progress` that was submitted with the task."""
    assert _pool_owner, "only a task of a ProcessPool can report progress"
    _pool_owner.send((_Reply.PROGRESS, progress))


def _run_tasks(parent: ParentProcess) -> None:
    """Run the tasks that the parent sends. This is the `main` of each child of a pool."""
    global _pool_owner
    _pool_owner = parent
    while True:
        try:
            task = parent.receive()
            parent.send((_Reply.RETURNED, task()))
        except Exception as error:
            raise_if_out_of_memory(error)  # `serve` then ends the process.
            error.add_note(traceback.format_exc())  # A pickle does not keep the traceback.
            parent.send((_Reply.RAISED, error))

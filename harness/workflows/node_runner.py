"""Runs a deployed node from its folder on real sockets, and explains its errors to the user.

A *deployed* node runs on its own machine, from the folder that `iabc deploy` wrote. Its logic, the
*life cycle*, is a *program*: a generator that does no I/O, but yields requests such as "send" or
"sleep". A *driver* performs those requests. `run_life_cycle` joins a program to the driver for
sockets, and turns the errors into messages for the user.

It has two callers: `node_launch.py` for a node that agrees once, and `node_service.py` for a node
that repeats the agreement at a fixed interval.
"""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import closing

from ...node.algorithm.effects import Program, Time
from ...node.errors import CannotStart, Crashed, GaveUp
from ...node.runtime.disk import DurableFolder, locked
from ...node.runtime.driver import SocketDriver
from ..config.node_directory import NodeDirectory
from ..util.errors import ClusterError, InputError, leaf

LifeCycle = Callable[[Mapping[str, bytes], Time], Program[None]]
"""Makes a node's program. It takes the node's stored files by name, and the object in which the
driver keeps the current time."""


async def run_life_cycle(
    directory: NodeDirectory,
    life_cycle: LifeCycle,
    on_report: Callable[[object], None],
    ask_sensor: Callable[[float], Awaitable[None]] | None = None,
) -> Mapping[str, int]:
    """Run the node to its end, and return how many frames (messages) it rejected, by reason.

    `directory` has the checked settings and keys from the node's folder. `on_report` gets each
    result that the program reports. `ask_sensor` is awaited when the program needs a fresh input,
    and is given the seconds that it may take. It is None for a node that has no sensor.

    A lock keeps any second process out of the folder. Raises InputError or ClusterError.
    """
    try:
        # `launches` is the subfolder in which the node stores what it needs after a restart.
        directory.launches.mkdir(exist_ok=True)
        with locked(directory.launches), closing(DurableFolder(directory.launches)) as folder:
            driver = SocketDriver(directory.network, folder, on_report, ask_sensor)
            await driver.run(life_cycle(folder, driver.time))
            return driver.log.rejected
    except Exception as group:
        raise _explained(leaf(group), directory) from None


def _explained(error: BaseException, directory: NodeDirectory) -> BaseException:
    """Return the error to show to the user. An unexpected error is returned unchanged."""
    name = directory.spec.node.name
    match error:
        case Crashed():
            return ClusterError(f"node {name!r} crashed, as configured")
        case GaveUp():
            return ClusterError(str(error))
        case CannotStart(file=str(file)):
            return InputError(f"{directory.launches / file}: {error}")
        case CannotStart():
            return InputError(str(error))
        case BlockingIOError():  # Another process holds the lock.
            return InputError(f"{directory.launches.parent}: this node is already running")
        case BrokenPipeError():  # Standard output is closed. The command line handles that.
            return error
        case OSError():
            what = (
                f"write {error.filename}"
                if error.filename
                else f"listen at {directory.spec.address}"
            )
            return ClusterError(f"node {name!r} cannot {what}: {error.strerror}")
        case _:
            return error

"""Plays one agreement as a deployed node: `run_node`, `run_node_blocking`, and `iabc node`.

A *deployed* node runs on its own machine, from the folder that `iabc deploy` wrote. A *launch* is
one agreement among such nodes. What the node does in a launch is in `node/lifecycle/launch.py`, and
this file connects that to a caller.

Users call `run_node` or `run_node_blocking`. These run the node in a thread of its own, so one code
path serves trio, asyncio and blocking callers, and no caller can make the node late. `iabc node`
calls `make_launch`, `play_launch` and `sound_value`, in that order. The first two take a
`NodeDirectory`, which holds the settings and the keys that were read from the node's folder.

A *doubt* is a broken assumption that the node has seen, such as more than f silent neighbours. A
value is *sound* if the node has no doubts.

With asynchronous rounds, a node that has finished may have to *linger*: it stays to send its values
to slower neighbours. `run_node` then returns the value, and leaves the node running in the
background.
"""

import atexit
import logging
import os
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import trio

from ...node.algorithm.participant import Transmitter
from ...node.lifecycle import POLL_INTERVAL_S
from ...node.lifecycle.launch import Launch, RoundReport
from ...node.state import State
from ..config.node_directory import NodeDirectory
from ..util.errors import ClusterError, InputError
from ..util.threads import BackgroundLoop
from .node_runner import run_life_cycle

MAX_START_S = 1e11
"""A later time is in the year 5138, and was probably given in milliseconds."""
MAX_LAUNCH_NUMBER = 10**18


class _BackgroundNode(NamedTuple):
    """A launch, and the event loop in another thread that runs it and gives its last report."""

    launch: Launch
    loop: BackgroundLoop[RoundReport]


_last_nodes: dict[Path, _BackgroundNode] = {}
"""For each folder, the node whose value was returned last. It may still be lingering."""


async def run_node(
    config: str | os.PathLike[str],
    input: Any = None,
    *,
    start: float | None = None,
    launch: int | None = None,
) -> Any:
    """Play all rounds as the node that `iabc deploy` wrote, and return its last state.

    `config` is the node's folder or its node.toml. `input` replaces the input in node.toml. `start`
    is the Unix time at which to begin. `launch` is a number that tells this launch apart from
    earlier ones. Give at most one of these two, and the same on all nodes. With neither, the node
    counts its launches itself.

    This works under trio and asyncio. Raises InputError or ClusterError. ClusterError is also
    raised if the node has seen a broken assumption, so that its value cannot be trusted.
    """
    with _in_background(Path(config), input, start, launch) as node:
        report = await node.loop.next()
    return sound_value(node.launch, report)


def run_node_blocking(
    config: str | os.PathLike[str],
    input: Any = None,
    *,
    start: float | None = None,
    launch: int | None = None,
) -> Any:
    """Do what `run_node` does, for a program with no event loop."""
    with _in_background(Path(config), input, start, launch) as node:
        report = node.loop.next_blocking()
    return sound_value(node.launch, report)


def make_launch(directory: NodeDirectory, start: float | None, number: int | None) -> Launch:
    """Return the launch with this start time or number, if either is given. Raises InputError."""
    if start is not None and number is not None:
        raise InputError("a launch has either a start time or a number; give only one")
    if start is not None and not (isinstance(start, Real) and 0 < start < MAX_START_S):
        raise InputError(f"the start must be a Unix time in seconds, not {start!r}")
    if number is not None and (type(number) is not int or not 0 < number < MAX_LAUNCH_NUMBER):
        raise InputError(f"a launch's number must be a whole number from 1, not {number!r}")
    return Launch(directory.spec, start_s=start, number=number)


async def play_launch(
    directory: NodeDirectory,
    launch: Launch,
    on_round: Callable[[RoundReport], None] = lambda _: None,
    on_lingering: Callable[[RoundReport], None] = lambda _: None,
) -> RoundReport:
    """Play a launch to its very end, and return its last report. Raises InputError or ClusterError.

    A *report* has the node's state and doubts after a round. `on_round` gets each report. If
    `launch.ends_before_lingering` is set, `on_lingering` gets the last report before the node
    lingers.
    """
    last: RoundReport | None = None

    def on_report(report: object) -> None:
        nonlocal last
        if isinstance(report, RoundReport):
            last = report
            on_round(report)
        elif last:  # The only other report says that the node begins to linger.
            on_lingering(last)

    if rejected := await run_life_cycle(directory, launch.run, on_report):
        counts = ", ".join(f"{count:,} {reason}" for reason, count in rejected.items())
        logging.getLogger("iabc").warning(f"this node rejected {counts}")
    assert last, "a launch that ends without an error has reported its last round"
    return last


def sound_value(launch: Launch, report: RoundReport) -> State:
    """Return the launch's result. Raises ClusterError if an honest node has doubts about it."""
    node = launch.spec.node
    is_honest = node.make_transmitter is Transmitter  # A faulty node has other code for sending.
    if report.doubts and is_honest:
        raise ClusterError(
            f"the value of node {node.name!r}, {report.state!r}, is unsound. "
            + " ".join(report.doubts)
        )
    return report.state


@contextmanager
def _in_background(
    path: Path, input: object, start: float | None, number: int | None
) -> Generator[_BackgroundNode]:
    """Start a node. It is stopped if the block fails, and is otherwise left to linger."""
    directory = NodeDirectory(path.absolute(), input)
    if directory.spec.period_s:  # The time between agreements, for a node that repeats them.
        raise InputError(f"{path}: has a period, so it agrees again and again; use `serve`")
    launch = make_launch(directory, start, number)
    launch.ends_before_lingering = True
    folder = directory.launches.resolve()
    earlier = _last_nodes.get(folder)

    async def main(hand_over: Callable[[RoundReport], None]) -> None:
        if earlier:  # The earlier launch may still hold the folder's lock and the node's port.
            earlier.launch.must_leave = True  # It now lingers only for connected neighbours.
            while earlier.loop.is_alive:
                await trio.sleep(POLL_INTERVAL_S)
        hand_over(await play_launch(directory, launch, on_lingering=hand_over))

    node = _BackgroundNode(launch, BackgroundLoop(main))
    try:
        yield node
    except BaseException:
        node.loop.close()
        raise
    earlier = None  # Otherwise each launch would keep all those before it in memory.
    _last_nodes[folder] = node


@atexit.register
def _wait_for_lingering_nodes() -> None:  # pyright: ignore[reportUnusedFunction]
    """When the program ends, let its nodes serve the neighbours that are still connected."""
    for node in _last_nodes.values():
        node.launch.must_leave = True
    with suppress(KeyboardInterrupt):
        for node in _last_nodes.values():
            node.loop.join()

"""One node, from its own folder, with nobody to tell it when to start or stop."""

import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import trio

from ...faults.behavior import Crashed
from ...faults.faulty import Faulty
from ...faults.view import Seat, World
from ...node.algorithm.modes import MODES
from ...node.algorithm.rounds import Closed
from ...node.algorithm.rule import is_valid
from ...node.net.node import Fittings, Node, open_node
from ...node.protocol.journal import Journal
from ...node.protocol.wire import Identity
from ..config.code import build_rule
from ..config.document import Document
from ..config.faulty import build_behavior, check_receivers
from ..errors import ClusterError, InputError, leaf, listing, require_unix
from ..files.output import locked
from .keys import read_key
from .launches import Launch
from .nodefile import NODE_FILE, NodeFile, needs_states, split_address

GATHERING_S = 10.0
"""With no agreed start, how long a node in `clock` mode waits for neighbours before it begins."""

_log = logging.getLogger("iabc")


async def run_node(
    config: str | os.PathLike[str],
    input: float | None = None,
    *,
    start: float | None = None,
    launch: int | None = None,
) -> float:
    """Play all rounds as the node that `iabc deploy` wrote, and return its last state.

    `config` is the node's folder or its node.toml. `input` replaces the one written there. All
    nodes must give the same `start`, a Unix time, or `launch`, a number, or neither. Raises
    InputError or ClusterError.
    """
    return await Standalone(Path(config), input, start, launch).run(lambda _: None)


class Standalone:
    def __init__(
        self, path: Path, input: float | None, start: float | None, launch: int | None
    ) -> None:
        require_unix("a standalone node")
        document = Document.read(path / NODE_FILE if path.is_dir() else path)
        if "graph" in document.tables:
            raise InputError(f"{path}: describes a whole cluster; `iabc deploy` splits it up")
        spec = self._spec = document.validate(NodeFile)
        state = spec.input if input is None else float(input)
        if not is_valid(state):
            raise InputError(f"the input must be finite and at most 1e300 in size, not {state!r}")
        rule, heard = build_rule(document, "tasks", spec.rule), tuple(spec.in_neighbors)
        mode = self._mode = MODES[spec.mode](spec.round_timeout)
        if len(heard) < (needed := mode.least_in_degree(rule) * spec.f):
            raise document.error(["in_neighbors"], f"the update needs at least {needed}")
        self._rounds = mode.rounds(state, heard, spec.f, rule)
        self._faulty = None
        if spec.faulty:
            behavior = build_behavior(document, "tasks", ["faulty"], spec.faulty)
            if behavior.needs_states:
                raise document.error(["faulty", "behavior"], needs_states(behavior.name))
            receivers = tuple(spec.out_neighbors)
            check_receivers(document, ["faulty"], behavior, spec.name, receivers)
            world = World(spec.f, spec.seed, 0, rule, {spec.name: heard}, frozenset([spec.name]))
            self._faulty = Faulty(Seat(spec.name, receivers, self._rounds, world), behavior)
        self._key = read_key(document.locate(spec.key), spec.public_key)
        self._folder = document.locate("launches")
        self._start, self._launch_name = start, _launch_name(start, launch)
        self._heard_from: set[str] = set()
        self._thin_rounds = 0
        self.name, self.run_id = spec.name, b""

    async def run(self, on_round: Callable[[Closed], None]) -> float:
        try:
            self._folder.mkdir(exist_ok=True)
            with locked(self._folder), closing(self._choose_launch()) as launch:
                self.run_id = launch.run_id(self._spec.deployment)
                me = Identity(self.run_id, self.name, self._spec.auth, self._key)
                address, journal = split_address(self._spec.listen), Journal(_log.info)
                tap = self._faulty.behavior.overhear if self._faulty else None
                fittings = Fittings(address, lambda: self._origin, tap=tap)
                async with open_node(me, self._rounds, self._mode, journal, fittings) as node:
                    await self._play(node, launch, on_round)
        except Exception as group:
            raise self._explained(leaf(group)) from None
        return self._rounds.state

    def _choose_launch(self) -> Launch:
        def is_over(launch: Launch) -> bool:
            ran_out = (
                self._slot() >= launch.sent[0][0] + self._spec.rounds if launch.sent else False
            )
            return launch.finished or (ran_out and self._mode.has_slots)

        if self._launch_name is None:
            return Launch.current(self._folder, is_over)
        launch = Launch(self._folder, self._launch_name)
        if launch.finished:
            raise InputError(
                f"launch {launch.name} has finished here; a run id is never used again"
            )
        return launch

    async def _play(self, node: Node, launch: Launch, on_round: Callable[[Closed], None]) -> None:
        spec, rounds, mode = self._spec, self._rounds, self._mode
        if launch.sent:
            self._resume(launch)
        if mode.has_slots:
            rounds.round = max(rounds.round, self._slot())
        did = f"resumes launch {launch.name}" if launch.sent else f"begins launch {launch.name}"
        node.journal.note(f"node {self.name!r} {did} at {spec.listen}, as run {self.run_id.hex()}")
        node.admit({name: bytes.fromhex(key) for name, key in spec.in_neighbors.items()})
        for receiver, address in spec.out_neighbors.items():
            link = node.connect(receiver, split_address(address))
            for round, value in () if mode.lockstep or self._faulty else launch.sent:
                if round <= spec.rounds:
                    link.post(round, value)

        last = await self._last_round(node, launch)
        if rounds.round > last and mode.has_slots:
            raise ClusterError(f"the last round of launch {launch.name} is over; start a new one")
        while rounds.round <= last:
            await trio.to_thread.run_sync(launch.promise, rounds.round, rounds.state)
            try:
                closed = await self._play_round(node)
            except Crashed:
                launch.finish()
                raise ClusterError(f"crashed in round {rounds.round}, as configured") from None
            self._heard_from.update(closed.heard)
            self._thin_rounds += len(closed.missed) > spec.f
            on_round(closed)
        if not mode.lockstep:
            # Once told that this node has finished, its in-neighbours will not send again.
            await trio.to_thread.run_sync(launch.promise, rounds.round, rounds.state)
            if left := await node.finish(spec.linger):
                _log.warning(f"{listing(left)} did not finish within {spec.linger:g} s of this one")
        launch.finish()
        self._account_for_silence(node)

    def _resume(self, launch: Launch) -> None:
        if self._rounds.state != (first := launch.sent[0][1]):
            _log.warning(
                f"launch {launch.name} was cut short and goes on from its input {first!r}, not "
                f"from {self._rounds.state!r}; to start afresh, give all nodes a new --launch"
            )
        self._rounds.round, self._rounds.state = launch.sent[-1]

    async def _last_round(self, node: Node, launch: Launch) -> int:
        """Also waits for the start, where the rounds do not do so themselves."""
        if not self._mode.has_slots:
            await trio.sleep(max(0, (self._start or 0) - time.time()))
        elif self._start is None:
            if not launch.sent:
                await self._gather(node)
            first = launch.sent[0][0] if launch.sent else self._rounds.round
            return first + self._spec.rounds - 1
        return self._spec.rounds

    async def _gather(self, node: Node) -> None:
        """Only listen, until all neighbours are there or more than f of them have begun."""
        rounds, give_up = self._rounds, trio.current_time() + GATHERING_S
        state, begun = rounds.state, False
        while not begun and trio.current_time() < give_up:
            await node.receive()
            connected = len(node.in_links.connected) == len(rounds.in_neighbors)
            connected &= all(link.connected for link in node.out_links.values())
            begun = len(rounds.close().heard) > self._spec.f or connected
            rounds.state = state
            node.in_links.renew_allowances()

    async def _play_round(self, node: Node) -> Closed:
        patience_s = math.inf if self._mode.times_out() else self._spec.patience
        await node.wait_for_slot()
        with trio.move_on_after(patience_s):
            if self._faulty:
                return await self._faulty.play(node, {self.name: self._rounds.state})
            return await node.play()
        raise ClusterError(
            f"no progress for {patience_s:g} s: in round {self._rounds.round}, {self.name!r} was "
            f"waiting for {listing(self._rounds.unheard)}. Started again, it goes on from there"
        )

    def _account_for_silence(self, node: Node) -> None:
        if rejected := node.journal.rejected:
            _log.warning(f"rejected {', '.join(f'{n:,} {why}' for why, n in rejected.items())}")
        silent = [j for j in self._rounds.in_neighbors if j not in self._heard_from]
        if silent and self._mode.has_slots and not self._faulty:
            advice = "check the addresses and clocks, and that all nodes are in the same launch"
            if len(silent) > self._spec.f:
                raise ClusterError(f"never heard {listing(silent)}, which is more than f; {advice}")
            _log.warning(f"never heard {listing(silent)}; {advice}")
        if self._thin_rounds and not self._faulty:
            ragged = "; without --start, nodes may begin a few slots apart" * (not self._start)
            _log.warning(
                f"{self._thin_rounds:,} of {self._spec.rounds:,} rounds missed more than f values, "
                f"so the paper's guarantee did not apply to them{ragged}"
            )

    @property
    def _origin(self) -> float:
        return self._spec.epoch if self._start is None else self._start

    def _slot(self) -> int:
        return 1 + math.floor((time.time() - self._origin) / self._spec.round_timeout)

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, BlockingIOError):
            return InputError(f"{self._folder.parent}: this node is already running")
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            what = f"write {error.filename}" if error.filename else f"listen at {self._spec.listen}"
            return ClusterError(f"node {self.name!r} cannot {what}: {error.strerror}")
        return error


def _launch_name(start: float | None, launch: int | None) -> str | None:
    if start is not None and launch is not None:
        raise InputError("a launch has either a start time or a number; give one")
    if start is not None and not 0 < start < 1e11:
        raise InputError(f"the start must be a Unix time in seconds, not {start!r}")
    if launch is not None and (type(launch) is not int or not 0 < launch < 10**18):
        raise InputError(f"launches are numbered from 1, so not {launch!r}")
    if start is not None:
        return f"at-{start:.3f}"
    return None if launch is None else str(launch)

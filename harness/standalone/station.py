"""A node's folder, read and checked, and the node on sockets that it describes."""

import logging
import math
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import trio

from ...faults.behavior import Crashed
from ...faults.faulty import Faulty
from ...faults.view import Seat, World
from ...node.algorithm.modes import MODES
from ...node.algorithm.rounds import Closed, Rounds
from ...node.algorithm.rule import is_valid
from ...node.net.node import Fittings, Node, open_node
from ...node.net.outlink import MAX_BACKOFF_S, Dialling
from ...node.protocol.journal import Journal
from ...node.protocol.wire import Identity
from ..config.code import build_rule
from ..config.document import Document
from ..config.faulty import build_behavior, check_receivers
from ..errors import ClusterError, InputError, leaf, listing, require_unix
from ..files.output import locked
from .keys import read_key
from .nodefile import NODE_FILE, NodeFile, needs_states, overfull, split_address

MIN_STALL_S = 0.5
STALL_SLOTS = 6
"""A handshake crosses a link five times, and a value must do so within one slot."""
DIALS_PER_PERIOD = 8


class Station:
    def __init__(self, path: Path, input: object = None) -> None:
        """`input` replaces the one in the folder. Raises InputError or ClusterError."""
        require_unix("a standalone node")
        document = Document.read(path / NODE_FILE if path.is_dir() else path)
        if "graph" in document.tables:
            raise InputError(f"{path}: describes a whole cluster; `iabc deploy` splits it up")
        spec = self.spec = document.validate(NodeFile)
        try:
            self.input = spec.input if input is None else self.state_from(input)
        except ValueError as error:
            raise InputError(f"the input {error}") from None
        self.mode = MODES[spec.mode](spec.round_timeout)
        if spec.period and not self.mode.has_slots:
            raise document.error(["period"], f"cannot go with the mode {spec.mode!r}")
        if spec.period and (why := overfull(spec.rounds, spec.round_timeout, spec.period)):
            raise document.error(["period"], why)
        self._rule = build_rule(document, "tasks", spec.rule)
        if len(spec.in_neighbors) < (needed := self.mode.least_in_degree(self._rule) * spec.f):
            raise document.error(["in_neighbors"], f"the update needs at least {needed}")
        self._behavior = spec.faulty and build_behavior(document, "tasks", ["faulty"], spec.faulty)
        if behavior := self._behavior:
            if behavior.needs_states:
                raise document.error(["faulty", "behavior"], needs_states(behavior.name))
            check_receivers(document, ["faulty"], behavior, spec.name, tuple(spec.out_neighbors))
        self._key = read_key(document.locate(spec.key), spec.public_key)
        self.launches = document.locate("launches")
        self.journal = Journal(logging.getLogger("iabc").info)
        self.faulty: Faulty | None = None
        """Of the node that is open."""

    def state_from(self, given: object) -> float:
        """Raises ValueError, whose text goes on from what `given` is."""
        try:
            state = float(given)  # pyright: ignore[reportArgumentType]
            if is_valid(state) and "_" not in str(given):
                return state
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"must be a finite number of at most 1e300 in size, not {given!r:.60}")

    @contextmanager
    def claimed(self) -> Generator[None]:
        """Keeps a second process out of the folder, and puts what goes wrong into words."""
        try:
            self.launches.mkdir(exist_ok=True)
            with locked(self.launches):
                yield
        except Exception as group:
            raise self._explained(leaf(group)) from None

    def rounds(self, state: float) -> Rounds:
        return self.mode.rounds(state, tuple(self.spec.in_neighbors), self.spec.f, self._rule)

    @asynccontextmanager
    async def open(
        self, run_id: bytes, rounds: Rounds, origin: Callable[[], float]
    ) -> AsyncGenerator[Node]:
        """The node, listening and dialling. Its slots count from the Unix time `origin`."""
        spec = self.spec
        if self._behavior:
            heard, faulty = {spec.name: rounds.in_neighbors}, frozenset([spec.name])
            world = World(spec.f, spec.seed, 0, self._rule, heard, faulty)
            seat = Seat(spec.name, tuple(spec.out_neighbors), rounds, world)
            self.faulty = Faulty(seat, self._behavior)
        tap = self.faulty.behavior.overhear if self.faulty else None
        fittings = Fittings(split_address(spec.listen), origin, tap=tap, dialling=self._dialling())
        me = Identity(run_id, spec.name, spec.auth, self._key)
        async with open_node(me, rounds, self.mode, self.journal, fittings) as node:
            node.admit({name: bytes.fromhex(key) for name, key in spec.in_neighbors.items()})
            for receiver, address in spec.out_neighbors.items():
                node.connect(receiver, split_address(address))
            yield node

    async def play(self, node: Node) -> Closed:
        """The round that is open. Raises ClusterError, or Crashed."""
        with trio.move_on_after(math.inf if self.mode.times_out() else self.spec.patience):
            if self.faulty:
                return await self.faulty.play(node, {self.spec.name: node.rounds.state})
            return await node.play()
        raise self.stuck(f"in round {node.rounds.round}", node.rounds.unheard)

    def stuck(self, when: str, awaited: list[str]) -> ClusterError:
        return ClusterError(
            f"no progress for {self.spec.patience:g} s: {when}, {self.spec.name!r} was waiting "
            f"for {listing(awaited)}. Started again, it goes on from there. Check the addresses, "
            "and that all nodes are in the same launch"
        )

    def _dialling(self) -> Dialling:
        if not self.mode.has_slots:
            return Dialling()
        backoff_s = min(MAX_BACKOFF_S, (self.spec.period or math.inf) / DIALS_PER_PERIOD)
        return Dialling(backoff_s, max(MIN_STALL_S, STALL_SLOTS * self.spec.round_timeout))

    def _explained(self, error: BaseException) -> BaseException:
        spec = self.spec
        if isinstance(error, Crashed):
            return ClusterError(f"node {spec.name!r} crashed, as configured")
        if isinstance(error, BlockingIOError):
            return InputError(f"{self.launches.parent}: this node is already running")
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            what = f"write {error.filename}" if error.filename else f"listen at {spec.listen}"
            return ClusterError(f"node {spec.name!r} cannot {what}: {error.strerror}")
        return error

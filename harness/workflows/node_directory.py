"""A node's folder, read and checked, and the node on sockets that it describes."""

import logging
import math
import re
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any

import trio

from ...faults.behavior import Crashed
from ...faults.transmitter import Faulty
from ...faults.view import Seat, World
from ...node.algorithm.modes import MODES
from ...node.algorithm.rounds import RoundResult, Rounds
from ...node.algorithm.state import State, as_state, dimensions_of
from ...node.protocol.wire import Identity
from ...node.runtime.driver import Fittings, Node, open_node
from ...node.runtime.log import Journal
from ...node.runtime.outbound import MAX_BACKOFF_S, Dialling
from ..config.code import build_rule
from ..config.document import Document
from ..config.faulty import build_behavior, check_receivers
from ..config.node_file import (
    FOLLOWER_FILE,
    NODE_FILE,
    NodeFile,
    needs_states,
    overfull,
    split_address,
)
from ..config.states import require_a_fit
from ..util.errors import ClusterError, InputError, leaf, listing, require_unix
from ..util.files import locked
from .old.keys import read_key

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
            require_a_fit(document, ["faulty"], behavior, dimensions_of(spec.input), self._rule)
        self._key = read_key(document.locate(spec.key), spec.public_key)
        self.follows = document.locate(FOLLOWER_FILE).exists()
        self.launches = document.locate("launches")
        self.journal = Journal(logging.getLogger("iabc").info)
        self.faulty: Faulty | None = None
        """Of the node that is open."""

    def state_from(self, given: Any) -> State:
        """From a text or from numbers. Raises ValueError, with a text that lacks its subject."""
        dimensions = dimensions_of(self.spec.input)
        with suppress(TypeError, ValueError, OverflowError):
            parts = given if dimensions else [given]
            if dimensions and isinstance(given, str):
                parts = re.split(
                    r"\s*,\s*|\s+", given.strip().removeprefix("[").removesuffix("]").strip()
                )
            numbers = [float(part) for part in parts if "_" not in str(part)]
            if len(numbers) == len(parts):
                state = as_state(numbers if dimensions else numbers[0], dimensions)
                if state is not None:
                    return state
        what = f"{dimensions:,} finite numbers" if dimensions else "a finite number"
        raise ValueError(f"must be {what} of at most 1e300 in size, not {given!r:.60}")

    @contextmanager
    def claimed(self) -> Generator[None]:
        """Keeps a second process out of the folder, and puts what goes wrong into words."""
        try:
            self.launches.mkdir(exist_ok=True)
            with locked(self.launches):
                yield
        except Exception as group:
            raise self._explained(leaf(group)) from None

    def rounds(self) -> Rounds:
        spec = self.spec
        return self.mode.rounds(self.input, tuple(spec.in_neighbors), spec.f, self._rule, spec.name)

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
        me = Identity(run_id, spec.name, spec.auth, self._key, rounds.dimensions)
        async with open_node(me, rounds, self.mode, self.journal, fittings) as node:
            node.admit({name: bytes.fromhex(key) for name, key in spec.in_neighbors.items()})
            for receiver, address in spec.out_neighbors.items():
                node.connect(receiver, split_address(address))
            yield node

    async def play(self, node: Node) -> RoundResult:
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

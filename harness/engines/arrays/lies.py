"""What the faulty nodes of one behaviour say in a round, as an array with a value for each edge.

NaN means that nothing is sent, and infinity that the value is invalid. Any behaviour can be asked
through `tell`, as on sockets. `twins.py` spares most of the built-in ones that.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf, nan
from typing import NamedTuple

import numpy as np

from ....faults.arrays.rules import Floats
from ....faults.behavior import Behavior, Crashed
from ....faults.snapshot import Snapshot
from ....faults.transmitter import Faulty
from ....faults.view import Seat, World
from ....node.algorithm.rule import MAX_MAGNITUDE
from ....node.algorithm.state import State, as_state
from ...config.load import Config
from ...model.graph import Places
from ...util.errors import ClusterError

NODES_PER_LOOK_UP = 4
"""Putting so many states into a dict takes as long as finding one in a snapshot."""


@dataclass(frozen=True)
class Gang:
    """Faulty nodes with one behaviour, and their edges: by node, and then by receiver."""

    config: Config
    world: World
    behavior: Behavior
    nodes: Sequence[str]
    senders: Places
    receivers: Places
    honest_places: Places
    """Each receiver's place among the honest nodes, or −1."""


class Turn(NamedTuple):
    round: int
    states: Floats
    """Of all nodes."""
    honest: Snapshot
    delivered: Callable[[slice], Floats]
    """What came along these edges of the graph in the round before."""


Teller = Callable[[Turn], Floats]


def asked(gang: Gang) -> Teller:
    liars = [_Liar(gang, node) for node in gang.nodes]
    look_ups = int(gang.config.graph.in_degrees[gang.receivers].sum())

    def tell(turn: Turn) -> Floats:
        honest = turn.honest
        known = honest.whole if len(honest) <= NODES_PER_LOOK_UP * look_ups else honest
        lies: list[State] = []
        for liar in liars:
            lies += liar.tell(turn, known)
        return np.array(lies, np.float64).reshape(len(lies), *turn.states.shape[1:])

    return tell


class _Liar:
    def __init__(self, gang: Gang, node: str) -> None:
        config, graph = gang.config, gang.config.graph
        self._place = graph.place[node]
        self._in_edges = slice(*graph.starts[self._place : self._place + 2].tolist())
        self._receivers = graph.out_neighbors[node]
        self._rounds = config.rounds_of(node)
        seat = Seat(node, self._receivers, self._rounds, gang.world)
        self._faulty = Faulty(seat, gang.behavior)
        self._crashed = False

    def tell(self, turn: Turn, honest: Mapping[str, State]) -> list[State]:
        told: Mapping[str, State] = {} if self._crashed else self._ask(turn, honest)
        dimensions = self._rounds.dimensions
        nothing, invalid = ((mark,) * dimensions or mark for mark in (nan, inf))
        lies = list(map(told.get, self._receivers, repeat(nothing)))
        if not dimensions and sum(map(abs, told.values())) <= MAX_MAGNITUDE:  # So all are valid.
            return lies
        pairs = zip(self._receivers, lies, strict=True)
        return [invalid if j in told and as_state(x, dimensions) is None else x for j, x in pairs]

    def _ask(self, turn: Turn, honest: Mapping[str, State]) -> Mapping[str, State]:
        rounds, dimensions = self._rounds, self._rounds.dimensions
        rounds.round = turn.round
        rounds.state = as_state(turn.states[self._place].tolist(), dimensions)
        if turn.round > 1:
            values = map(as_state, turn.delivered(self._in_edges).tolist(), repeat(dimensions))
            heard = zip(rounds.in_neighbors, values, strict=True)
            self._faulty.heard = {j: value for j, value in heard if value is not None}
        told = ask(self._faulty, honest)
        self._crashed = told is None
        return told or {}


def ask(faulty: Faulty, honest: Mapping[str, State]) -> Mapping[str, State] | None:
    """What the node tells each receiver in its current round; None if it crashes instead."""
    behavior, view = faulty.turn(honest)
    try:
        return behavior.tell(view)
    except Crashed:
        return None
    except ClusterError as error:
        place = f"faulty node {view.node!r} failed in round {view.round}"
        raise ClusterError(f"{place}: {error}") from None

"""Lock-step rounds on whole arrays.

A round's pool holds every node's state, and then a value for each edge from a faulty node. Each
edge points into it. One whose value is lost points at its receiver's own state instead.
Vectors have a second axis, for their coordinates.
"""

from collections import Counter, defaultdict
from itertools import count, groupby, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....faults.arrays.rules import TWINS, Floats
from ....faults.arrays.wiring import Wiring, pool_of
from ....faults.behavior import within
from ....faults.network import Network, Partition
from ....faults.snapshot import Columns, Snapshot
from ....node.rejection import Reason
from ...config.load import Config
from ...model.graph import Graph
from ...results.recorder import Recorder
from ...util.random_arrays import Streams
from .array_forms import kinship, teller
from .lies import Gang, Teller, Turn

Mask = NDArray[np.bool_]


def suits(config: Config) -> bool:
    """Whether the rule has a twin on arrays, the graph stays, and time decides nothing."""
    delayed = config.network and config.network.longest_delay_s
    return config.rule in TWINS and config.mode.lockstep and not delayed and not config.schedule


class _Links(NamedTuple):
    """The edges as they are in one round."""

    lost: Mask | None
    wiring: Wiring
    honest_missed: int
    lies_through: Mask
    """Which edges from faulty nodes reach an honest one."""


class Lockstep:
    def __init__(self, config: Config, recorder: Recorder) -> None:
        graph, n = config.graph, len(config.graph.nodes)
        self._graph, self._recorder = graph, recorder
        self._rule, self._f = TWINS[config.rule], config.settings.f
        self._states = np.array(list(config.inputs.values()), np.float64)

        ranks = map(dict(zip(config.faulty, count())).get, graph.nodes, repeat(-1))
        liar = np.fromiter(ranks, np.intp, n)
        self._is_honest = liar < 0
        self._honest_nodes = self._is_honest.nonzero()[0]
        columns = Columns(graph.named(self._honest_nodes))
        self._honest = Snapshot(columns, self._states[self._honest_nodes])

        edges = (~self._is_honest)[graph.senders].nonzero()[0]
        edges = self._lie_edges = edges[liar[graph.senders[edges]].argsort(kind="stable")]
        self._lied_to = graph.starts.searchsorted(edges, "right") - 1
        self._tellers = self._gangs(config, liar[graph.senders[edges]])
        self._sources = graph.senders.copy()
        self._sources[edges] = n + np.arange(len(edges))

        wiring = Wiring(graph.starts, self._sources, config.dimensions or 1)
        self._links = self._whole = _Links(None, wiring, 0, self._is_honest[self._lied_to])
        self._lies_due = int(np.count_nonzero(self._whole.lies_through))
        self._faults = _LinkFaults(graph, config.network) if config.network else None
        self._pool = self._states
        """Of the round before, with the lies as they were told."""
        self._rejected = defaultdict[str, Counter[str]](Counter)

    def play(self) -> None:
        """Play and record the next round."""
        round, states = self._recorder.observer.rounds_run + 1, self._states
        turn = Turn(round, states, self._honest, self._delivered)
        pool = self._pool = pool_of(states, *[tell(turn) for tell in self._tellers])
        links = self._links = self._links_in(round)

        lies, arrived = pool[len(states) : -1], links.lies_through
        valid, refused = np.isfinite(lies), None
        if np.count_nonzero(valid) < lies.size:
            # One bad coordinate spoils a whole vector.
            valid, invalid = _by_edge(valid).all(1), np.isinf(_by_edge(lies)).any(1)
            refused, arrived = self._lied_to[arrived & invalid], arrived & valid
            lies[invalid], pool = np.inf, pool.copy()
            pool[len(states) : -1][~valid] = states[self._lied_to[~valid]]

        self._states = links.wiring.apply(self._rule, states, pool, self._f)
        self._honest = Snapshot(self._honest.columns, self._states[self._honest_nodes])
        faulty_missed = self._lies_due - int(np.count_nonzero(arrived))
        self._recorder.record_states(self._honest, links.honest_missed, faulty_missed)
        for node in () if refused is None else self._graph.named(refused):
            self._rejected[node][Reason.INVALID_VALUE.value] += 1
            self._recorder.rejected[node] = self._rejected[node]

    def _gangs(self, config: Config, liars: NDArray[np.intp]) -> list[Teller]:
        """`liars` has, for each edge from a faulty node, that node's place in the config."""
        senders = self._graph.senders[self._lie_edges]
        places = np.where(self._is_honest, self._is_honest.cumsum() - 1, -1)[self._lied_to]
        tellers: list[Teller] = []
        first, world = 0, config.world
        for _, alike in groupby(config.faulty, lambda node: kinship(config.faulty[node])):
            nodes = list(alike)
            its = slice(*liars.searchsorted([first, first + len(nodes)]))
            how = config.faulty[nodes[0]]
            gang = Gang(config, world, how, nodes, senders[its], self._lied_to[its], places[its])
            tellers.append(teller(gang, self._honest))
            first += len(nodes)
        return tellers

    def _links_in(self, round: int) -> _Links:
        lost = self._faults.lost(round) if self._faults else None
        if lost is None or lost is self._links.lost:
            return self._whole if lost is None else self._links
        receivers, whole = self._graph.receivers, self._whole
        wiring = whole.wiring.rewired(np.where(lost, receivers, self._sources))
        through = whole.lies_through & ~lost[self._lie_edges]
        missed = np.count_nonzero(self._is_honest[receivers[lost]])
        lies_missed = self._lies_due - np.count_nonzero(through)
        return _Links(lost, wiring, int(missed - lies_missed), through)

    def _delivered(self, edges: slice) -> Floats:
        values, lost = self._pool[self._sources[edges]], self._links.lost
        if lost is not None:
            values[lost[edges]] = np.nan
        return values


def _by_edge(array: NDArray[Any]) -> NDArray[Any]:
    """A row for each edge, and a column for each coordinate."""
    return array.reshape(len(array), -1)


class _LinkFaults:
    """`Network.drops`, for every edge at once."""

    def __init__(self, graph: Graph, network: Network) -> None:
        self._graph, self._network = graph, network
        self._in_force: list[Partition] = []
        self._cut: Mask | None = None
        self._streams = None
        if network.loss:
            ends = [*graph.named(graph.senders)], [*graph.named(graph.receivers)]
            self._streams = Streams(network.seed, "loss", *ends, ...)

    def lost(self, round: int) -> Mask | None:
        """The same object, for as long as it stays the same."""
        in_force = [one for one in self._network.partitions if within(round, one.rounds)]
        if in_force != self._in_force:
            self._in_force = in_force
            self._cut = np.any([self._cuts(one) for one in in_force], axis=0) if in_force else None
        if self._streams is None:
            return self._cut
        unlucky = self._streams.first_draws(round) < self._network.loss
        return unlucky if self._cut is None else unlucky | self._cut

    def _cuts(self, partition: Partition) -> Mask:
        graph = self._graph
        here, there = (
            np.fromiter(map(side.__contains__, graph.nodes), np.bool_)
            for side in (partition.senders, partition.receivers)
        )
        forward = here[graph.senders] & there[graph.receivers]
        back = there[graph.senders] & here[graph.receivers]
        return forward if partition.one_way else forward | back

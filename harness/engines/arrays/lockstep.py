"""The array simulator, which plays each whole round as a few operations on NumPy arrays.

It plays runs in *lock step*, in which all nodes are always in the same round. `simulate.py` uses it
if `can_run_on_arrays` allows that.

All values of a round lie in one array, the *pool*: first every node's state, then a lie for each
edge from a faulty node, and last a NaN for padding. A *place* is an index into an array. A `Wiring`
points each edge at the place in the pool of the value that the edge carries, and applies the update
rule. An edge whose value is lost points at its receiver's own state instead, as the algorithm
demands. Vectors have a second axis, for their coordinates.

A *lie* is the value that a faulty node sends on one edge. A *strategy* is a function that returns
one round's lies for a group of faulty nodes that behave alike.

Edges are numbered as in `Graph`, which sorts them by receiver.
"""

from collections import Counter, defaultdict
from itertools import count, groupby, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....faults.arrays.wiring import Wiring, make_pool
from ....faults.behavior import within
from ....faults.network import Network, Partition
from ....faults.snapshot import NodeOrder, Snapshot
from ....node.algorithm.array_math import Floats
from ....node.errors import Reason
from ...model.experiment import Experiment
from ...model.graph import Graph, Places
from ...results.recorder import Recorder
from ...util.random_arrays import Streams
from .array_forms import group_key, strategy_for
from .strategies import FaultyGroup, RoundStart, Strategy

Mask = NDArray[np.bool_]


def can_run_on_arrays(experiment: Experiment) -> bool:
    """Return whether timing cannot matter, the graph is fixed, and the rule can work on arrays."""
    if not experiment.mode.lockstep or not experiment.topology.is_fixed:
        return False
    if experiment.network and experiment.network.longest_delay_s:
        return False
    return experiment.rule.array_form() is not None


class _RoundEdges(NamedTuple):
    """The edges as they are in one round, after any losses."""

    lost: Mask | None
    """For each edge, whether its value is lost. None means that no value is lost."""
    wiring: Wiring
    """Points each edge at its value, or at its receiver's state if the value is lost."""
    honest_missed: int
    """How many values between honest nodes are lost."""
    lies_that_arrive: Mask
    """For each edge from a faulty node, whether it reaches an honest one."""


class ArraySimulator:
    """Plays one experiment, and gives the honest states after each round to the recorder.

    An *experiment* describes one run, and must pass `can_run_on_arrays`. The *recorder* stores the
    results, and decides when the run is over. Call `step` until then.
    """

    def __init__(self, experiment: Experiment, recorder: Recorder) -> None:
        graph, rule = experiment.graph, experiment.rule.array_form()
        assert rule is not None
        self._graph, self._rule, self._f = graph, rule, experiment.f
        self._recorder = recorder
        self._states = np.array(list(experiment.inputs.values()), np.float64)

        # A node's *rank* is its position among the faulty nodes of the config, or −1 if honest.
        rank_by_name = dict(zip(experiment.faulty, count()))
        ranks = map(rank_by_name.get, graph.nodes, repeat(-1))
        liar_ranks = np.fromiter(ranks, np.intp, len(graph.nodes))
        self._is_honest = liar_ranks < 0
        self._honest_nodes = self._is_honest.nonzero()[0]
        order = NodeOrder(graph.named(self._honest_nodes))
        self._honest = Snapshot(order, self._states[self._honest_nodes])

        # The edges from faulty nodes, in the order of the config, and their receivers.
        lie_edges = (~self._is_honest)[graph.senders].nonzero()[0]
        lie_edges = lie_edges[liar_ranks[graph.senders[lie_edges]].argsort(kind="stable")]
        self._lie_edges = lie_edges
        self._lied_to = graph.starts.searchsorted(lie_edges, side="right") - 1
        self._strategies = self._make_strategies(experiment, liar_ranks[graph.senders[lie_edges]])

        self._sources = graph.senders.copy()
        """For each edge, the place in the pool that it carries if its value is not lost."""
        self._sources[lie_edges] = len(graph.nodes) + np.arange(len(lie_edges))
        wiring = Wiring(graph.starts, self._sources, experiment.codec.width)
        self._intact_edges = _RoundEdges(
            lost=None,
            wiring=wiring,
            honest_missed=0,
            lies_that_arrive=self._is_honest[self._lied_to],
        )
        self._lies_due = int(np.count_nonzero(self._intact_edges.lies_that_arrive))
        """How many edges lead from a faulty node to an honest one."""
        self._losses = _Losses(graph, experiment.network) if experiment.network else None

        self._last_edges = self._intact_edges
        self._last_pool = self._states
        """The pool of the round before, with the lies as they were told."""
        self._rejected = defaultdict[str, Counter[str]](Counter)
        """For each honest node, how many values it has rejected, by reason."""

    def step(self) -> None:
        """Play and record the next round."""
        round, states = self._recorder.observer.rounds_run + 1, self._states
        start = RoundStart(round, states, self._honest, self._delivered)
        pool = make_pool(states, *[strategy(start) for strategy in self._strategies])
        edges = self._edges_in(round)
        self._last_pool, self._last_edges = pool, edges

        # `lies` shares its memory with the pool, so a write to it also changes `_last_pool`.
        lies, lies_that_count = pool[len(states) : -1], edges.lies_that_arrive
        is_valid, rejecting_nodes = np.isfinite(lies), None
        if np.count_nonzero(is_valid) < lies.size:  # Some lies are absent (NaN) or invalid (inf).
            is_valid = _by_edge(is_valid).all(axis=1)
            is_invalid = np.isinf(_by_edge(lies)).any(axis=1)
            lies[is_invalid] = np.inf  # One invalid coordinate makes a whole vector invalid.
            rejecting_nodes = self._lied_to[lies_that_count & is_invalid]
            lies_that_count = lies_that_count & is_valid
            pool = pool.copy()  # The receivers use their own states instead.
            pool[len(states) : -1][~is_valid] = states[self._lied_to[~is_valid]]

        self._states = edges.wiring.apply(self._rule, states, pool, self._f)
        self._honest = Snapshot(self._honest.order, self._states[self._honest_nodes])
        faulty_missed = self._lies_due - int(np.count_nonzero(lies_that_count))
        self._recorder.record_states(self._honest, edges.honest_missed, faulty_missed)
        if rejecting_nodes is not None:
            for node in self._graph.named(rejecting_nodes):
                self._rejected[node][Reason.INVALID_VALUE.value] += 1
                self._recorder.rejected[node] = self._rejected[node]

    def _make_strategies(self, experiment: Experiment, ranks: Places) -> list[Strategy]:
        """Return a strategy for each group of consecutive faulty nodes with the same behaviour.

        For each edge from a faulty node, `ranks` has its sender's position in `experiment.faulty`.
        """
        senders = self._graph.senders[self._lie_edges]
        honest_places = np.where(self._is_honest, self._is_honest.cumsum() - 1, -1)
        honest_receivers = honest_places[self._lied_to]
        faulty, first_rank = experiment.faulty, 0
        strategies: list[Strategy] = []
        for _, members in groupby(faulty, lambda node: group_key(faulty[node])):
            nodes = list(members)
            edges = slice(*ranks.searchsorted([first_rank, first_rank + len(nodes)]))
            group = FaultyGroup(
                experiment,
                faulty[nodes[0]],
                nodes,
                senders[edges],
                self._lied_to[edges],
                honest_receivers[edges],
            )
            strategies.append(strategy_for(group, self._honest.order))
            first_rank += len(nodes)
        return strategies

    def _edges_in(self, round: int) -> _RoundEdges:
        lost = self._losses.lost_in(round) if self._losses else None
        if lost is None:
            return self._intact_edges
        if lost is self._last_edges.lost:
            return self._last_edges
        receivers, intact = self._graph.receivers, self._intact_edges
        wiring = intact.wiring.rewired(np.where(lost, receivers, self._sources))
        lies_that_arrive = intact.lies_that_arrive & ~lost[self._lie_edges]
        missed = np.count_nonzero(self._is_honest[receivers[lost]])
        lies_missed = self._lies_due - np.count_nonzero(lies_that_arrive)
        return _RoundEdges(lost, wiring, int(missed - lies_missed), lies_that_arrive)

    def _delivered(self, edges: slice) -> Floats:
        """Return what arrived on these edges in the round before. A lost value is NaN."""
        values, lost = self._last_pool[self._sources[edges]], self._last_edges.lost
        if lost is not None:
            values[lost[edges]] = np.nan
        return values


def _by_edge(array: NDArray[Any]) -> NDArray[Any]:
    """Return the array with a row for each edge, and a column for each coordinate."""
    return array.reshape(len(array), -1)


class _Losses:
    """Finds the edges on which random loss or a network partition drops a round's value.

    It does for all edges at once what `Network.drops` does for one edge. The simulator calls
    `lost_in` once in each round.
    """

    def __init__(self, graph: Graph, network: Network) -> None:
        self._graph, self._network = graph, network
        self._partitions_in_force: list[Partition] = []
        self._is_cut: Mask | None = None
        self._streams = None
        if network.loss:
            senders = list(graph.named(graph.senders))
            receivers = list(graph.named(graph.receivers))
            # There is a random stream for each edge. The `...` stands for the round.
            self._streams = Streams(network.seed, "loss", senders, receivers, ...)

    def lost_in(self, round: int) -> Mask | None:
        """Return which edges lose their value in this round, or None if nothing can be lost.

        Without random loss, this returns the same array object until the partitions change. The
        caller can then reuse its `Wiring` of the round before.
        """
        in_force = [each for each in self._network.partitions if within(round, each.rounds)]
        if in_force != self._partitions_in_force:
            self._partitions_in_force = in_force
            self._is_cut = np.any(list(map(self._cut_by, in_force)), axis=0) if in_force else None
        if self._streams is None:
            return self._is_cut
        is_unlucky = self._streams.first_draws(round) < self._network.loss
        return is_unlucky if self._is_cut is None else is_unlucky | self._is_cut

    def _cut_by(self, partition: Partition) -> Mask:
        graph = self._graph
        in_senders, in_receivers = (
            np.fromiter(map(side.__contains__, graph.nodes), np.bool_)
            for side in (partition.senders, partition.receivers)
        )
        forward = in_senders[graph.senders] & in_receivers[graph.receivers]
        backward = in_receivers[graph.senders] & in_senders[graph.receivers]
        return forward if partition.one_way else forward | backward

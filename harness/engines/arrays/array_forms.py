"""Fast NumPy versions, or *array forms*, of most built-in behaviours of faulty nodes.

A *behaviour* (in `faults/`) decides what one faulty node sends. Asking it costs a Python call for
each edge, which would take far longer than the round itself. So the array simulator (`lockstep.py`)
uses `group_key` to put faulty nodes with equal behaviours into a *group*, and calls `strategy_for`
once for each group. The result is a *strategy*: a function that takes the states at the start of a
round, and returns an array with a lie for each edge that leaves the group. NaN means that nothing
is sent, and infinity that the value is invalid.

Each function in the table `_ARRAY_FORMS` builds the strategy for one behaviour, or returns None if
it cannot. The strategy tells exactly the same lies as the behaviour, and the tests compare the two
bit for bit.

The *honest range* reaches from the lowest honest state to the highest, and `beyond` gives a value
below that range and a value above it. A *place* is an index into an array of nodes. The parameter
`honest` gives the order of the honest nodes in such arrays. `group.honest_receivers` has the place
of each edge's receiver among the honest nodes, or −1 for a faulty receiver.
"""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from math import inf, nan
from typing import Any, cast

import numpy as np

from ....faults import liars, signals, timing
from ....faults.arrays.array_forecast import ArrayForecast
from ....faults.arrays.planner import MovePlanner
from ....faults.behavior import Behavior, Liar, beyond, within
from ....faults.lookahead import Lookahead
from ....faults.snapshot import NodeOrder, Snapshot
from ....node.algorithm.array_math import Floats
from ....node.algorithm.rules import ArrayForm
from ....node.state import is_valid
from ...model.graph import Places
from ...util.random_arrays import Streams, between
from .strategies import FaultyGroup, RoundStart, Strategy, ask_each_node

MIN_EDGES_TO_BISECT = 16
"""With fewer edges than this, asking the behaviour `drift` is quicker than its array form."""


def strategy_for(group: FaultyGroup, honest: NodeOrder) -> Strategy:
    """Return the quickest strategy that plays the group's behaviour.

    `group` has the faulty nodes, their behaviour and the run's settings (`experiment`). For each
    edge that leaves the group, it has the places of the sender and the receiver among all nodes.
    """
    if group.experiment.codec.dimensions:
        return _on_vectors(group, honest) or ask_each_node(group)
    return _on_numbers(group, honest) or ask_each_node(group)


def group_key(behavior: Behavior) -> Hashable:
    """Return a key that is equal for behaviours that one strategy can play together."""
    if type(behavior) in _ARRAY_FORMS or type(behavior) is timing.Crash:
        return json.dumps(behavior.entry())  # Unlike `==`, this tells 0.0 from −0.0.
    return id(behavior)


def _on_numbers(group: FaultyGroup, honest: NodeOrder) -> Strategy | None:
    """Return a fast strategy for states that are plain numbers, or None if there is none."""
    behavior = group.behavior
    if type(behavior) is timing.Crash:  # A crashed node never becomes honest again.
        return _crash(behavior, group)
    array_form = _ARRAY_FORMS.get(type(behavior))
    if array_form is None or not len(group.senders):
        return None
    misbehave = array_form(behavior, group, honest)
    if misbehave is None:
        return None

    def strategy(start: RoundStart) -> Floats:
        if within(start.round, behavior.rounds):  # The span of rounds in which it misbehaves.
            return misbehave(start)
        return start.states[group.senders]  # The nodes are honest in this round.

    return strategy


def _on_vectors(group: FaultyGroup, honest: NodeOrder) -> Strategy | None:
    """Play each coordinate with a strategy of its own."""
    strategies: list[Strategy] = []
    for coordinate in range(group.experiment.codec.dimensions):
        behavior = group.behavior
        if isinstance(behavior, Liar):
            behavior = behavior.for_coordinate(coordinate)
        for_coordinate = _on_numbers(replace(group, behavior=behavior), honest)
        if for_coordinate is None:
            return None
        strategies.append(for_coordinate)

    def strategy(start: RoundStart) -> Floats:
        lies = np.empty((len(group.senders), len(strategies)))
        for coordinate, for_coordinate in enumerate(strategies):
            states = start.states[:, coordinate]
            snapshot = Snapshot(honest, start.honest.array[:, coordinate])
            lies[:, coordinate] = for_coordinate(start._replace(states=states, honest=snapshot))
        return lies

    return strategy


def _crash(behavior: timing.Crash, group: FaultyGroup) -> Strategy:
    """Send the true state until the round of the crash, and nothing from then on."""
    first_round = behavior.first_faulty_round
    dead_from = first_round if within(first_round, behavior.rounds) else inf
    nothing = np.full(len(group.senders), nan)
    return lambda start: start.states[group.senders] if start.round < dead_from else nothing


def _signal(behavior: signals.Signal, group: FaultyGroup, _: NodeOrder) -> Strategy:
    """Tell all receivers the same value, which depends only on the round."""

    def strategy(start: RoundStart) -> Floats:
        value = behavior.value_in(start.round)
        return np.full(len(group.senders), value if is_valid(value) else inf)

    return strategy


def _per_neighbor(behavior: liars.PerNeighbor, group: FaultyGroup, _: NodeOrder) -> Strategy:
    lies = _for_each_edge(group, behavior.values_for)
    return lambda _: lies


def _silent(behavior: timing.Silent, group: FaultyGroup, _: NodeOrder) -> Strategy:
    nothing = np.full(len(group.senders), nan)
    return lambda _: nothing


def _selective(behavior: timing.Selective, group: FaultyGroup, _: NodeOrder) -> Strategy:
    """Send the true state to the favoured receivers, and nothing to the others."""
    one_or_nan = _for_each_edge(group, lambda names: dict.fromkeys(behavior.favored(names), 1.0))
    return lambda start: start.states[group.senders] * one_or_nan


def _random(behavior: liars.RandomLiar, group: FaultyGroup, _: NodeOrder) -> Strategy:
    graph, seed = group.experiment.graph, group.experiment.seed
    senders, receivers = list(graph.named(group.senders)), list(graph.named(group.receivers))
    # There is a random stream for each edge. The `...` stands for the round, which is given later.
    streams = Streams(seed, "behavior", senders, ..., receivers)

    def strategy(start: RoundStart) -> Floats:
        low, high = behavior.low_and_high(*_honest_range(start))
        return between(low, high, streams.first_draws(start.round))

    return strategy


def _split(behavior: liars.Split, group: FaultyGroup, _: NodeOrder) -> Strategy:
    """Send a low value to receivers below the middle of the honest range, else a high value."""

    def strategy(start: RoundStart) -> Floats:
        states, midpoint = _receivers_states(group, start)
        return np.where(states < midpoint, *behavior.low_and_high(*_honest_range(start)))

    return strategy


def _witness(behavior: liars.WitnessLiar, group: FaultyGroup, _: NodeOrder) -> Strategy:
    """Keep the lowest and the highest nodes where they are, as in the proof of Theorem 1."""

    def strategy(start: RoundStart) -> Floats:
        low, high = _honest_range(start)
        below, above = beyond(low, high)
        states, midpoint = _receivers_states(group, start)
        return np.where(states == high, above, np.where(states == low, below, midpoint))

    return strategy


def _stealth(behavior: liars.Stealth, group: FaultyGroup, honest: NodeOrder) -> Strategy:
    """Tell each receiver the most extreme value that it will not trim.

    A receiver below the middle of the honest range gets a low value, and the others a high value.
    """
    # The distinct receivers, an edge into each, and for each edge its receiver's index in `nodes`.
    nodes, first_edges, node_of_edge = np.unique(
        group.receivers, return_index=True, return_inverse=True
    )
    no_lies = np.full(len(nodes), nan)
    midpoint = 0.0  # `strategy` sets this in each round, and `outermost_kept` reads it.

    def outermost_kept(own: Floats, heard: Floats, f: int) -> Floats:
        """Return the lie for each receiver. `heard` has a row of honest values for each.

        This has the signature of an update rule, so that `ArrayForecast` builds `heard` for it.
        Rows are padded with NaN, which sorts last.
        """
        rows = np.arange(len(own))
        sign = np.where(own >= midpoint, -1.0, 1.0)
        from_outside = heard * sign[:, None]  # The lowest of these is furthest out.
        ranked, count = np.sort(from_outside), (~np.isnan(from_outside)).sum(axis=1)
        last_trimmed = ranked[rows, np.minimum(max(f, 1), count) - 1] * sign
        # Among equal values, such as 0.0 and −0.0, take the last, as the stable sort in `Stealth`
        # does. `argmax` on the reversed row finds it.
        is_innermost = from_outside == ranked[rows, count - 1, None]
        innermost = heard[rows, -1 - is_innermost[:, ::-1].argmax(axis=1)]
        return np.where(count, np.nextafter(last_trimmed, innermost), midpoint)

    forecast = _forecast(group, honest, nodes, outermost_kept)

    def strategy(start: RoundStart) -> Floats:
        nonlocal midpoint
        states, midpoint = _receivers_states(group, start)
        lies = forecast.next_states(states[first_edges], start.honest.array, no_lies)
        return lies[node_of_edge]

    return strategy


def _drift(behavior: liars.Drift, group: FaultyGroup, honest: NodeOrder) -> Strategy | None:
    """Find by bisection, for all receivers at once, the lie that leads closest to the target.

    The *target* is the value on which the faulty nodes want the honest nodes to agree.
    """
    target, to_honest = behavior.target, group.honest_receivers >= 0
    if target is None:
        return lambda start: np.full(len(to_honest), beyond(*_honest_range(start))[1])
    rule = group.experiment.rule.array_form()
    if rule is None or np.count_nonzero(to_honest) < MIN_EDGES_TO_BISECT:
        return None
    nodes, node_of_edge = np.unique(group.receivers[to_honest], return_inverse=True)
    forecast = _forecast(group, honest, nodes, rule)

    def strategy(start: RoundStart) -> Floats:
        own = start.states[nodes]
        below, above = beyond(*_honest_range(start))
        low, high = np.full_like(own, below), np.full_like(own, above)
        for _ in range(liars.BISECTIONS):
            lie = (low + high) / 2
            falls_short = forecast.next_states(own, start.honest.array, lie) < target
            low, high = np.where(falls_short, lie, low), np.where(falls_short, high, lie)
        lies = np.full(len(to_honest), above)
        lies[to_honest] = high[node_of_edge]
        return lies

    return strategy


def _lookahead(behavior: Lookahead, group: FaultyGroup, honest: NodeOrder) -> Strategy:
    """Let a planner choose who is told a low value and who a high one, to delay agreement most."""
    experiment, places = group.experiment, group.honest_receivers
    planner = MovePlanner(experiment.adversary, experiment.graph, honest.names, behavior.effort)

    def strategy(start: RoundStart) -> Floats:
        told_low = planner.best_move(start.honest.array, start.round)[places] & (places >= 0)
        return np.where(told_low, *beyond(*_honest_range(start)))

    return strategy


def _honest_range(start: RoundStart) -> tuple[float, float]:
    return cast("tuple[float, float]", (start.honest.low, start.honest.high))


def _receivers_states(group: FaultyGroup, start: RoundStart) -> tuple[Floats, float]:
    """Return the state of each edge's receiver, and the middle of the honest range.

    A faulty receiver counts as being at that middle.
    """
    low, high = _honest_range(start)
    midpoint, places = (low + high) / 2, group.honest_receivers
    return np.where(places < 0, midpoint, start.honest.array[places]), midpoint


def _forecast(
    group: FaultyGroup, honest: NodeOrder, nodes: Places, rule: ArrayForm
) -> ArrayForecast:
    """Return an object that computes the next states of `nodes`, given a lie for each of them."""
    graph = group.experiment.graph
    return ArrayForecast(rule, group.experiment.f, graph, honest.places, list(graph.named(nodes)))


def _for_each_edge(
    group: FaultyGroup, values_for: Callable[[Sequence[str]], Mapping[str, float]]
) -> Floats:
    """Ask for each node's values by receiver, and lay them out by edge."""
    lies: list[float] = []
    for node in group.nodes:
        receivers = group.experiment.graph.out_neighbors[node]
        values = values_for(receivers)
        lies += (values.get(receiver, nan) for receiver in receivers)
    return np.array(lies)


_ARRAY_FORMS: dict[type[Behavior], Callable[[Any, FaultyGroup, NodeOrder], Strategy | None]] = {
    signals.Constant: _signal,
    signals.Ramp: _signal,
    signals.Sine: _signal,
    liars.PerNeighbor: _per_neighbor,
    liars.RandomLiar: _random,
    liars.Split: _split,
    liars.WitnessLiar: _witness,
    liars.Stealth: _stealth,
    liars.Drift: _drift,
    Lookahead: _lookahead,
    timing.Silent: _silent,
    timing.Selective: _selective,
}

"""Built-in behaviours again, for all their edges at once. A test ties each to its `tell`."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np

from ....faults import liars, signals, timing
from ....faults.arrays.forecast import Forecast
from ....faults.arrays.planner import Planner
from ....faults.arrays.rules import Floats
from ....faults.behavior import Behavior, Liar, beyond, within
from ....faults.lookahead import Lookahead
from ....faults.snapshot import Snapshot
from ....node.algorithm.rule import is_valid
from ...util.random_arrays import Streams, between
from .lies import Gang, Teller, Turn, asked

MIN_EDGES_TO_BISECT = 16
"""For fewer, `drift` is quicker one receiver at a time."""


def teller(gang: Gang, honest: Snapshot) -> Teller:
    twin = (_of_vectors if gang.config.dimensions else _of_numbers)(gang, honest)
    return twin or asked(gang)


def _of_numbers(gang: Gang, honest: Snapshot) -> Teller | None:
    how = gang.behavior
    if type(how) is timing.Crash:  # It alone has an effect beyond its `rounds`.
        return _crash(how, gang)
    twin = _TWINS.get(type(how))
    if not (lie := twin and len(gang.senders) and twin(how, gang, honest)):
        return None
    return lambda turn: lie(turn) if within(turn.round, how.rounds) else turn.states[gang.senders]


def _of_vectors(gang: Gang, honest: Snapshot) -> Teller | None:
    def lane(snapshot: Snapshot, c: int) -> Snapshot:
        return Snapshot(snapshot.columns, snapshot.array[:, c])

    how, tellers = gang.behavior, list[Teller]()
    for c in range(gang.config.dimensions):
        own = replace(gang, behavior=how.coordinate(c) if isinstance(how, Liar) else how)
        if (twin := _of_numbers(own, lane(honest, c))) is None:
            return None
        tellers.append(twin)

    def tell(turn: Turn) -> Floats:
        lies = np.empty((len(gang.senders), len(tellers)))
        for c, twin in enumerate(tellers):
            lies[:, c] = twin(turn._replace(states=turn.states[:, c], honest=lane(turn.honest, c)))
        return lies

    return tell


def kinship(how: Behavior) -> Hashable:
    """The same for behaviours that one teller can serve."""
    return repr(how) if type(how) in (*_TWINS, timing.Crash) else id(how)


def _crash(how: timing.Crash, gang: Gang) -> Teller:
    first = max(how.round, how.rounds[0] if how.rounds else 1)
    dead_from, nothing = (
        first if within(first, how.rounds) else inf,
        np.full(len(gang.senders), nan),
    )
    return lambda turn: turn.states[gang.senders] if turn.round < dead_from else nothing


def _signal(how: signals.Signal, gang: Gang, _: Snapshot) -> Teller:
    def tell(turn: Turn) -> Floats:
        value = how.value_in(turn.round)
        return np.full(len(gang.senders), value if is_valid(value) else inf)

    return tell


def _per_neighbor(how: liars.PerNeighbor, gang: Gang, _: Snapshot) -> Teller:
    lies = _for_each_edge(gang, how.lies)
    return lambda _: lies


def _silent(_how: timing.Silent, gang: Gang, _: Snapshot) -> Teller:
    lies = np.full(len(gang.senders), nan)
    return lambda _: lies


def _selective(how: timing.Selective, gang: Gang, _: Snapshot) -> Teller:
    ones = _for_each_edge(gang, lambda receivers: dict.fromkeys(how.favoured(receivers), 1.0))
    return lambda turn: turn.states[gang.senders] * ones


def _random(how: liars.Random, gang: Gang, _: Snapshot) -> Teller:
    named, seed = gang.config.graph.named, gang.config.settings.seed
    streams = Streams(seed, "behavior", [*named(gang.senders)], ..., [*named(gang.receivers)])
    return lambda turn: between(*how.ends(turn.honest), streams.first_draws(turn.round))


def _split(how: liars.Split, gang: Gang, _: Snapshot) -> Teller:
    def tell(turn: Turn) -> Floats:
        states, midpoint = _of_receivers(gang, turn.honest)
        return np.where(states < midpoint, *how.ends(turn.honest))

    return tell


def _witness(_how: liars.Witness, gang: Gang, _: Snapshot) -> Teller:
    def tell(turn: Turn) -> Floats:
        low, high = turn.honest.low, turn.honest.high
        below, above = beyond(low, high)
        states, midpoint = _of_receivers(gang, turn.honest)
        return np.where(states == high, above, np.where(states == low, below, midpoint))

    return tell


def _stealth(_how: liars.Stealth, gang: Gang, honest: Snapshot) -> Teller:
    nodes, first, again = np.unique(gang.receivers, return_index=True, return_inverse=True)
    forecast = Forecast(gang.world, honest.columns.place, [*gang.config.graph.named(nodes)])
    unheard = np.full(len(first), nan)

    def tell(turn: Turn) -> Floats:
        states, midpoint = _of_receivers(gang, turn.honest)

        def outermost_kept(own: Floats, heard: Floats, f: int) -> Floats:
            sign, rows = np.where(own >= midpoint, -1.0, 1.0), np.arange(len(own))
            inward = heard * sign[:, None]
            ranked, count = np.sort(inward), (inward == inward).sum(axis=1)
            last_trimmed = ranked[rows, np.minimum(max(f, 1), count) - 1] * sign
            # Of equal values, such as 0.0 and −0.0, a stable sort leaves the last one last.
            innermost = -1 - (inward == ranked[rows, count - 1, None])[:, ::-1].argmax(axis=1)
            return np.where(count, np.nextafter(last_trimmed, heard[rows, innermost]), midpoint)

        return forecast.next_states(states[first], turn.honest.array, unheard, outermost_kept)[
            again
        ]

    return tell


def _drift(how: liars.Drift, gang: Gang, honest: Snapshot) -> Teller | None:
    target, to_honest = how.target, gang.honest_places >= 0
    if target is None:
        return lambda turn: np.full(len(to_honest), beyond(turn.honest.low, turn.honest.high)[1])
    if np.count_nonzero(to_honest) < MIN_EDGES_TO_BISECT:
        return None
    nodes, again = np.unique(gang.receivers[to_honest], return_inverse=True)
    forecast = Forecast(gang.world, honest.columns.place, [*gang.config.graph.named(nodes)])

    def tell(turn: Turn) -> Floats:
        own, (below, above) = turn.states[nodes], beyond(turn.honest.low, turn.honest.high)
        low, high = np.full_like(own, below), np.full_like(own, above)
        for _ in range(liars.BISECTIONS):
            lie = (low + high) / 2
            short = forecast.next_states(own, turn.honest.array, lie) < target
            low, high = np.where(short, lie, low), np.where(short, high, lie)
        lies = np.full(len(to_honest), above)
        lies[to_honest] = high[again]
        return lies

    return tell


def _lookahead(how: Lookahead, gang: Gang, honest: Snapshot) -> Teller:
    planner, places = Planner(gang.world, honest, how.effort), gang.honest_places

    def tell(turn: Turn) -> Floats:
        told_low = planner.best_move(turn.honest.array, turn.round)[places] & (places >= 0)
        return np.where(told_low, *beyond(turn.honest.low, turn.honest.high))

    return tell


def _of_receivers(gang: Gang, honest: Snapshot) -> tuple[Floats, float]:
    """For each edge its receiver's state, or for a faulty one the honest midpoint; and that."""
    midpoint, places = (honest.low + honest.high) / 2, gang.honest_places
    return np.where(places < 0, midpoint, honest.array[places]), midpoint


def _for_each_edge(gang: Gang, tell: Callable[[tuple[str, ...]], Mapping[str, float]]) -> Floats:
    lies: list[float] = []
    for node in gang.nodes:
        told = tell(receivers := gang.config.graph.out_neighbors[node])
        lies += (told.get(j, nan) for j in receivers)
    return np.array(lies)


_TWINS: dict[type[Behavior], Callable[[Any, Gang, Snapshot], Teller | None]] = {
    **dict.fromkeys([signals.Constant, signals.Ramp, signals.Sine], _signal),
    liars.PerNeighbor: _per_neighbor,
    liars.Random: _random,
    liars.Split: _split,
    liars.Witness: _witness,
    liars.Stealth: _stealth,
    liars.Drift: _drift,
    Lookahead: _lookahead,
    timing.Silent: _silent,
    timing.Selective: _selective,
}

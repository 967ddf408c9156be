"""Adds few links until the condition holds.

Links are added where a witness is cheapest to break, and then each is taken away again if the
condition survives that. More edges never hurt, so a link that is needed once stays needed, and
one pass leaves none that can be dropped. A few seeded attempts are made, and the best is kept.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import Generic, TypeVar

from ....node.randomness import stream
from ...model.condition import Question, Witness
from ...model.graph import Edge
from .budget import Budget, Undecided
from .decide import decide
from .shortcuts import least_in_degree, too_few_nodes

N = TypeVar("N", bound=Hashable)

ATTEMPTS = 6


@dataclass(frozen=True)
class Repair(Generic[N]):
    added: list[tuple[N, N]]
    """Directed edges, or undirected links if the graph is undirected."""
    lower_bound: int
    """No repair has fewer."""
    minimum: bool
    """Whether `added` is proved to be as short as any."""


def repair(q: Question, budget: Budget) -> Repair[str] | None:
    """None if no links can help, because there are too few nodes. Raises Undecided."""
    if too_few_nodes(q):
        return None
    witness = _witness(q, budget)
    if witness is None:
        return Repair([], 0, True)
    missing = sum(_missing_in_neighbors(q).values())
    cheapest = min(lacks for lacks, _, _ in _weak_points(q, witness))
    bound = max(
        cheapest, missing if q.graph.directed else (missing + 1) // 2, _short_of_the_core(q)
    )

    best = _attempt(q, 0, budget)
    try:
        for attempt in range(1, ATTEMPTS):
            if len(best) > bound:
                best = min(best, _attempt(q, attempt, budget), key=len)
    except Undecided:
        pass  # The best so far is a whole repair.
    return Repair(best, bound, len(best) == bound)


def _attempt(q: Question, attempt: int, budget: Budget) -> list[Edge]:
    chance = stream(attempt, "repair")
    added = _fill_in_degrees(q, chance, favour_hubs=attempt % 2 == 0, budget=budget)
    while witness := _witness(now := _with(q, added), budget):
        points = list(_weak_points(now, witness))
        chance.shuffle(points)
        lacks, node, senders = min(points, key=lambda point: point[0])
        # From the opposite side, an undirected link helps at both of its ends.
        opposite = set(witness.R if node in witness.L else witness.L)
        senders = sorted(chance.sample(senders, len(senders)), key=lambda j: j not in opposite)
        added += [(sender, node) for sender in senders[:lacks]]
    for link in list(added):
        fewer = [other for other in added if other != link]
        if _witness(_with(q, fewer), budget) is None:
            added = fewer
    return added


def _fill_in_degrees(q: Question, chance: Random, favour_hubs: bool, budget: Budget) -> list[Edge]:
    """Satisfy Corollary 3. Shared senders make the graph resemble a core network."""
    graph, missing = q.graph, _missing_in_neighbors(q)
    heard = {i: set(senders) | {i} for i, senders in graph.in_neighbors.items()}
    order = chance.sample(graph.nodes, len(graph.nodes))
    added: list[Edge] = []
    for node in graph.nodes:
        if missing[node] <= 0:
            continue
        budget.spend()
        if favour_hubs:
            order.sort(key=lambda j: -len(graph.out_neighbors[j]))
        else:
            chance.shuffle(order)
        senders = [j for j in order if j not in heard[node]]
        if not graph.directed:
            senders.sort(key=lambda j: -max(0, missing[j]))
        for sender in senders[: missing[node]]:
            added.append((sender, node))
            if not graph.directed:
                heard[sender].add(node)
                missing[sender] -= 1
        missing[node] = 0
    return added


def _short_of_the_core(q: Question) -> int:
    """On 3f+1 nodes, no undirected graph that holds has fewer links than the core network."""
    if q.graph.directed or q.broadcast or len(q.graph.nodes) != 3 * q.f + 1:
        return 0
    return 2 * q.f * (2 * q.f + 1) - q.graph.edge_count // 2


def _missing_in_neighbors(q: Question) -> dict[str, int]:
    needed = least_in_degree(q)
    return {i: max(0, needed - len(heard)) for i, heard in q.graph.in_neighbors.items()}


def _weak_points(q: Question, w: Witness[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Where the witness can be broken: how many links it takes, into which node, and from whom."""
    limits = [(w.L, w.opponents("L"), q.ignorable), (w.R, w.opponents("R"), q.ignorable)]
    for nodes, others, most in limits + [(w.L + w.C + w.R, w.F, q.f)] * q.local:
        if len(others) > most:
            for node in nodes:
                heard = set(q.graph.in_neighbors[node])
                unheard = [j for j in others if j not in heard]
                yield most + 1 - (len(others) - len(unheard)), node, unheard


def _with(q: Question, links: list[Edge]) -> Question:
    return replace(q, graph=q.graph.with_links(links))


def _witness(q: Question, budget: Budget) -> Witness[str] | None:
    budget.spend()
    decision = decide(q, budget)
    if decision.verdict == "unknown":
        raise Undecided(decision.reason)
    return decision.witness

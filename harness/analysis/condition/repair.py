"""Adds a few links to a graph until it meets the condition, for `iabc check --repair`.

The condition is that of the paper's Theorem 1, and a *witness* is a partition F, L, C, R that
refutes it. To *break* a witness is to add links so that it no longer refutes the condition. Callers
use `repair`.

A *link* is an edge of a directed graph, or a pair of opposite edges in an undirected one. One
attempt at a repair has three steps:

1. Give every node the in-degree that Corollary 3 demands.
2. While there is a witness, add the fewest links that break it.
3. Take each added link away again if the condition holds without it. One pass is enough: removing
   links never helps the condition, so a link that was needed once stays needed.

A few attempts are made, each with its own random seed, and the repair with the fewest links is
kept. A repair with even fewer links may exist.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import Generic, NamedTuple, TypeVar

from ....node.randomness import stream
from ...model.condition import Question, Witness
from ...model.graph import Edge
from .budget import Budget, Undecided
from .decide import decide
from .shortcuts import least_in_degree, too_few_nodes

N = TypeVar("N", bound=Hashable)
"""The type of a node: its name, or the user's own object."""

ATTEMPTS = 6


@dataclass(frozen=True)
class Repair(Generic[N]):
    """Links that make a graph meet the condition."""

    added: list[tuple[N, N]]
    """Directed edges, or undirected links if the graph is undirected."""
    lower_bound: int
    """No repair has fewer links than this."""
    minimum: bool
    """Whether `added` is proved to be as short as any repair."""


class _WeakPoint(NamedTuple):
    """A way to break a witness: give `node` links from any `links_needed` of the `senders`."""

    links_needed: int
    node: str
    senders: list[str]


def repair(question: Question, budget: Budget) -> Repair[str] | None:
    """Return a repair, or None if the graph has too few nodes to meet the condition at all.

    `question` holds the graph, f and the fault model. `budget` limits the time of the search.
    Raises Undecided if the budget runs out before the first attempt is complete.
    """
    if too_few_nodes(question):
        return None
    witness = _find_witness(question, budget)
    if witness is None:
        return Repair([], lower_bound=0, minimum=True)
    lower_bound = _lower_bound(question, witness)

    best = _attempt_repair(question, 0, budget)
    for attempt in range(1, ATTEMPTS):
        if len(best) <= lower_bound:
            break
        try:
            best = min(best, _attempt_repair(question, attempt, budget), key=len)
        except Undecided:
            break  # The best so far is a complete repair.
    return Repair(best, lower_bound, minimum=len(best) == lower_bound)


def _lower_bound(question: Question, witness: Witness[str]) -> int:
    """Return a number of links that every repair needs: the best of three arguments."""
    to_break_witness = min(point.links_needed for point in _weak_points(question, witness))
    to_fill_in_degrees = sum(_missing_in_degrees(question).values())
    if not question.graph.directed:
        to_fill_in_degrees = (to_fill_in_degrees + 1) // 2  # A link serves both of its ends.
    return max(to_break_witness, to_fill_in_degrees, _links_short_of_core_network(question))


def _links_short_of_core_network(question: Question) -> int:
    """Return how many more links the core network has than the graph, or 0 if that is no bound.

    On 3f+1 nodes, no undirected graph that meets the condition has fewer links than the core
    network of the paper's Section 6.1. "The fewest links" in docs/checking.md proves that.
    """
    graph, f = question.graph, question.f
    if graph.directed or question.broadcast or len(graph.nodes) != 3 * f + 1:
        return 0
    return 2 * f * (2 * f + 1) - graph.edge_count // 2


def _attempt_repair(question: Question, attempt: int, budget: Budget) -> list[Edge]:
    """Return the links of one complete repair. The attempt's number seeds its random choices."""
    rng = stream(attempt, "repair")
    added = _fill_in_degrees(question, rng, prefer_hubs=attempt % 2 == 0, budget=budget)
    while True:
        extended = _with_links(question, added)
        witness = _find_witness(extended, budget)
        if witness is None:
            break
        added += _links_that_break(extended, witness, rng)

    for link in list(added):
        fewer = [other for other in added if other != link]
        if _find_witness(_with_links(question, fewer), budget) is None:
            added = fewer
    return added


def _fill_in_degrees(
    question: Question, rng: Random, prefer_hubs: bool, budget: Budget
) -> list[Edge]:
    """Return links that give every node the in-degree that Corollary 3 demands.

    With `prefer_hubs`, the links come from the nodes of highest out-degree, so that the graph
    resembles a core network. Otherwise they come from random nodes.
    """
    graph, missing = question.graph, _missing_in_degrees(question)
    already_heard = {i: {i, *senders} for i, senders in graph.in_neighbors.items()}
    preference = rng.sample(graph.nodes, len(graph.nodes))
    added: list[Edge] = []
    for node in graph.nodes:
        if missing[node] <= 0:
            continue
        budget.spend()
        if prefer_hubs:
            preference.sort(key=lambda j: -len(graph.out_neighbors[j]))
        else:
            rng.shuffle(preference)
        senders = [j for j in preference if j not in already_heard[node]]
        if not graph.directed:
            # A link serves both of its ends, so prefer senders that lack in-neighbours too.
            senders.sort(key=lambda j: -max(0, missing[j]))
        for sender in senders[: missing[node]]:
            added.append((sender, node))
            if not graph.directed:
                already_heard[sender].add(node)
                missing[sender] -= 1
        missing[node] = 0
    return added


def _missing_in_degrees(question: Question) -> dict[str, int]:
    """Return how many more in-neighbours each node needs by Corollary 3."""
    needed = least_in_degree(question)
    return {i: max(0, needed - len(senders)) for i, senders in question.graph.in_neighbors.items()}


def _links_that_break(question: Question, witness: Witness[str], rng: Random) -> list[Edge]:
    """Return the fewest links that break the witness. Ties are settled at random."""
    weak_points = list(_weak_points(question, witness))
    rng.shuffle(weak_points)
    links_needed, node, senders = min(weak_points, key=lambda point: point.links_needed)
    senders = rng.sample(senders, len(senders))
    # Senders on the opposite side come first, as an undirected link counts for both sides.
    opposite_side = set(witness.R if node in witness.L else witness.L)
    senders.sort(key=lambda j: j not in opposite_side)
    return [(sender, node) for sender in senders[:links_needed]]


def _weak_points(question: Question, witness: Witness[str]) -> Iterator[_WeakPoint]:
    """Yield every way to break the witness by adding links into a single node."""
    # A witness keeps each of these limits (receivers, senders, most_heard): no receiver hears more
    # than `most_heard` of the senders. `ignorable` is f, or 2f in the asynchronous model.
    limits = [
        (witness.L, witness.opponents("L"), question.ignorable),
        (witness.R, witness.opponents("R"), question.ignorable),
    ]
    if question.local:  # In this model, no honest node may hear more than f faulty nodes.
        limits.append((witness.L + witness.C + witness.R, witness.F, question.f))
    for receivers, senders, most_heard in limits:
        if len(senders) <= most_heard:
            continue  # Even links from all the senders would not exceed this limit.
        for node in receivers:
            in_neighbors = set(question.graph.in_neighbors[node])
            unheard = [j for j in senders if j not in in_neighbors]
            heard_count = len(senders) - len(unheard)
            yield _WeakPoint(most_heard + 1 - heard_count, node, unheard)


def _with_links(question: Question, links: list[Edge]) -> Question:
    return replace(question, graph=question.graph.with_links(links))


def _find_witness(question: Question, budget: Budget) -> Witness[str] | None:
    """Return a witness, or None if the condition holds. Raises Undecided."""
    budget.spend()
    decision = decide(question, budget)
    if decision.verdict == "unknown":
        raise Undecided(decision.reason)
    return decision.witness

"""Cheap arguments that settle many graphs. Each looks at the edges alone.

Below, k is `Question.ignorable`. In a witness, a node of L has at most k in-neighbours in C ∪ R
and at most f in F, so all but f + k of them are in L. The same goes for R.
"""

from ..graphs.graph import networkx
from .budget import Budget
from .definition import Question, Witness

WORK_TO_COUNT_AN_EDGE = 0.1
WORK_TO_CONDENSE_AN_EDGE = 5


def too_few_nodes(q: Question) -> Witness[str] | None:
    """Corollary 2: with n ≤ f + 2k, L and R can both have at most k nodes."""
    nodes = q.graph.nodes
    if len(nodes) > q.f + 2 * q.ignorable:
        return None
    sides = min(len(nodes), 2 * q.ignorable)
    return q.partition(nodes[sides:], nodes[: sides // 2], nodes[sides // 2 : sides])


def too_few_in_neighbors(q: Question) -> Witness[str] | None:
    """Corollary 3: for f > 0, a node with at most f + k in-neighbours is an L by itself."""
    node = min(q.graph.nodes, key=lambda i: len(q.graph.in_neighbors[i]))
    heard = q.graph.in_neighbors[node]
    if q.f == 0 or len(heard) > q.f + q.ignorable:
        return None
    faulty = heard[q.ignorable :]
    return q.partition(faulty, [node], set(q.graph.nodes).difference(faulty, [node]))


def two_closed_groups(q: Question, budget: Budget) -> Witness[str] | None:
    """For f = 0 this decides: L and R hear nobody else, so each holds a source component."""
    budget.spend(WORK_TO_CONDENSE_AN_EDGE * (len(q.graph.nodes) + q.graph.edge_count))
    condensed = networkx().condensation(networkx().DiGraph(q.graph.to_networkx()))
    sources = [condensed.nodes[c]["members"] for c, degree in condensed.in_degree if degree == 0]
    return q.partition([], sources[0], sources[1]) if len(sources) > 1 else None


def no_room_for_the_smaller_side(q: Question, budget: Budget) -> bool:
    """True only if the condition holds. Needs n ≥ f + 2.

    Moving a node into F keeps a witness one, so take |F| = f. The smaller of L and R then has at
    most (n − f) / 2 nodes. Strike out each node that cannot find enough in-neighbours in a side
    of that size, or among the nodes not yet struck out. If none is left, there is no witness.
    """
    graph = q.graph
    budget.spend(len(graph.nodes) + WORK_TO_COUNT_AN_EDGE * graph.edge_count)
    room = (len(graph.nodes) - q.f) // 2
    needs = {i: len(heard) - q.f - q.ignorable for i, heard in graph.in_neighbors.items()}
    left = {i for i in graph.nodes if needs[i] < room}
    spare = {i: len(left.intersection(graph.in_neighbors[i])) - needs[i] for i in left}
    struck = [i for i in left if spare[i] < 0]
    left.difference_update(struck)
    while struck:
        for i in left.intersection(graph.out_neighbors[struck.pop()]):
            spare[i] -= 1
            if spare[i] < 0:
                left.remove(i)
                struck.append(i)
    return not left

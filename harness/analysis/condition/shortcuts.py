"""Cheap arguments that settle many graphs. Each looks at the edges alone.

Below, k is `Question.ignorable`. In a witness, a node of L has at most k in-neighbours in C ∪ R
and at most f in F, so all but f + k of them are in L. The same goes for R. Where liars broadcast,
those that help one side count against the other.
"""

from collections.abc import Callable

from ...model.condition import Question, Witness
from ...model.graph import Graph
from .budget import Budget

WORK_PER_NODE = 2
WORK_PER_EDGE = 0.3


def too_few_nodes(q: Question) -> Witness[str] | None:
    """Corollary 2: L and R can both have at most k nodes, if the rest can help both."""
    nodes = q.graph.nodes
    if len(nodes) > q.two_faced + 2 * q.ignorable:
        return None
    sides = min(len(nodes), 2 * q.ignorable)
    return q.partition(nodes[sides:], nodes[: sides // 2], nodes[sides // 2 : sides])


def least_in_degree(q: Question) -> int:
    """Corollary 3. Liars that broadcast need one fewer, as R then hears them as well as L."""
    return q.f + q.ignorable + (not q.broadcast) if q.f else 0


def too_few_in_neighbors(q: Question) -> Witness[str] | None:
    """A node with fewer than the least in-degree is an L by itself."""
    place = int(q.graph.in_degrees.argmin())
    if q.graph.in_degrees[place] >= least_in_degree(q):
        return None
    node = q.graph.nodes[place]
    faulty = q.graph.in_neighbors[node][q.ignorable :]
    return q.partition(faulty, [node], set(q.graph.nodes).difference(faulty, [node]))


def two_closed_groups(q: Question, budget: Budget) -> Witness[str] | None:
    """For f = 0 this decides: L and R hear nobody else, so each holds a source component.

    Search onward from each node that no earlier search met. The last such root is in a source
    component, and so is the last root that it does not reach.
    """
    graph = q.graph
    budget.spend(WORK_PER_NODE * len(graph.nodes) + WORK_PER_EDGE * graph.edge_count)
    onward, met = _searcher(graph.reverse), set[int]()
    roots = [i for i in range(len(graph.nodes)) if i not in met and onward(i, met)]
    reached = onward(roots[-1], set()) if len(roots) > 1 else met
    if not (apart := [root for root in roots if root not in reached]):
        return None
    back = _searcher(graph)
    left, right = ([graph.nodes[i] for i in back(root, set())] for root in (apart[-1], roots[-1]))
    return q.partition([], left, right)


def _searcher(graph: Graph) -> Callable[[int, set[int]], set[int]]:
    """The function that adds to a set the places with a path to a root that avoids the set."""
    starts, senders = graph.starts.tolist(), graph.senders.tolist()

    def search(root: int, met: set[int]) -> set[int]:
        met.add(root)
        queue = [root]
        for i in queue:
            new = [j for j in senders[starts[i] : starts[i + 1]] if j not in met]
            met.update(new)
            queue += new
        return met

    return search


def no_room_for_the_smaller_side(q: Question, budget: Budget) -> bool:
    """True only if the condition holds. Needs n ≥ f + 2, unless liars broadcast.

    Moving a node into F keeps a Byzantine witness one, so take |F| = f. The smaller of L and R then
    has at most (n − f) / 2 nodes; in the other models n / 2, with any liars that are its alone.
    Strike out each node that cannot find
    enough in-neighbours in a side of that size, or among the nodes not yet struck out. If none is
    left, there is no witness.
    """
    graph = q.graph
    room, excused = (len(graph.nodes) - q.two_faced * (not q.local)) // 2, q.f + q.ignorable
    [fit] = (graph.in_degrees < room + q.two_faced + q.ignorable).nonzero()
    if len(fit) in (0, len(graph.nodes)):  # Nobody is left, or nobody will be struck out.
        return len(fit) == 0
    budget.spend(WORK_PER_NODE * len(fit) + WORK_PER_EDGE * int(graph.in_degrees[fit].sum()))
    left = set(graph.named(fit))
    spare = {i: excused - sum(j not in left for j in graph.in_neighbors[i]) for i in left}
    struck = [i for i in left if spare[i] < 0]
    left.difference_update(struck)
    while struck:
        for i in left.intersection(graph.out_neighbors[struck.pop()]):
            spare[i] -= 1
            if spare[i] < 0:
                left.remove(i)
                struck.append(i)
    return not left

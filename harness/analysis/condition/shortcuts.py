"""Cheap arguments that decide the condition for many graphs, before the SAT solver is tried.

The condition is that of the paper's Theorem 1. `decide.py` tries these functions one after another.
A function that looks for a witness returns None if it finds none. Except in `two_closed_groups`,
that proves nothing.

A *witness* is a partition F, L, C, R that refutes the condition. L and R are its *sides*, and the
nodes of F are *liars*. A liar *helps* a side by sending it values that hold it away from the other.

A `Question` holds the graph, f and the fault model. By default the model is the paper's: there are
at most f liars, and they are *Byzantine*, so each can help both sides at once. Three flags of the
question change the model:

- `broadcast`: a liar must send one value to all. It helps only one side, and counts against the
  other side as a node of C does.
- `local`: f limits the liars that each honest node hears, and not the total number of liars.
- `asynchronous`: a node does not wait for its f slowest in-neighbours (the paper's Section 7).

`Question.two_faced` is how many of a node's in-neighbours can be liars that help both sides: f, or
0 with `broadcast`. Below, k is `Question.ignorable`, the number of honest in-neighbours outside its
side that a node can ignore: f, or 2f with `asynchronous`. In a witness, a node of L has at most k
in-neighbours in C ∪ R and at most f in F, so at most f + k of its in-neighbours are outside L. The
same is true for R.
"""

from collections.abc import Callable

from ...model.condition import Question, Witness
from ...model.graph import Graph
from .budget import Budget

# What a pass over the graph is charged to the `Budget`, which limits the time or the work of a
# decision. A unit is about a microsecond.
WORK_PER_NODE = 2
WORK_PER_EDGE = 0.3


def too_few_nodes(question: Question) -> Witness[str] | None:
    """Return a witness if there are too few nodes, whatever the edges are (Corollary 2).

    L and R then get at most k nodes each, and the remaining nodes are liars that help both.
    """
    nodes = question.graph.nodes
    if len(nodes) > question.two_faced + 2 * question.ignorable:
        return None
    honest = min(len(nodes), 2 * question.ignorable)
    return question.partition(nodes[honest:], nodes[: honest // 2], nodes[honest // 2 : honest])


def least_in_degree(question: Question) -> int:
    """Return the in-degree that every node needs for the condition to hold (Corollary 3)."""
    if question.f == 0:
        return 0
    if question.broadcast:
        # This is one fewer than for Byzantine liars, because R hears the lies that are meant for L.
        return question.f + question.ignorable
    return question.f + question.ignorable + 1


def too_few_in_neighbors(question: Question) -> Witness[str] | None:
    """Return a witness if some node has less than the least in-degree. That node alone is L."""
    graph = question.graph
    place = int(graph.in_degrees.argmin())
    if graph.in_degrees[place] >= least_in_degree(question):
        return None
    node = graph.nodes[place]
    # The node can ignore its first k in-neighbours, and the others are liars.
    faulty = graph.in_neighbors[node][question.ignorable :]
    return question.partition(faulty, [node], set(graph.nodes).difference(faulty, [node]))


def two_closed_groups(question: Question, budget: Budget) -> Witness[str] | None:
    """Decide the condition for f = 0. Return a witness, or None if the condition holds.

    With f = 0, L and R hear nobody outside themselves. So a witness exists exactly when the graph
    has two *source components*: strongly connected components that no edge enters.

    To find them, search along the edges from each node that no earlier search has visited, and call
    such a node a *root*. The last root is in a source component. If it does not reach all the other
    roots, the last root that it does not reach is in a second source component.
    """
    graph = question.graph
    budget.spend(WORK_PER_NODE * len(graph.nodes) + WORK_PER_EDGE * graph.edge_count)
    add_descendants = _ancestor_search(graph.reverse)
    roots: list[int] = []
    visited: set[int] = set()
    for place in range(len(graph.nodes)):
        if place not in visited:
            roots.append(place)
            add_descendants(place, visited)
    if len(roots) == 1:
        return None

    reached = add_descendants(roots[-1], set())
    missed_roots = [root for root in roots if root not in reached]
    if not missed_roots:
        return None
    add_ancestors = _ancestor_search(graph)
    left = [graph.nodes[place] for place in add_ancestors(missed_roots[-1], set())]
    right = [graph.nodes[place] for place in add_ancestors(roots[-1], set())]
    return question.partition([], left, right)


def _ancestor_search(graph: Graph) -> Callable[[int, set[int]], set[int]]:
    """Return a function `search(root, visited)` that searches against the direction of the edges.

    It adds the root to `visited`, and every node that has a path to the root through nodes that
    were not yet visited. Then it returns `visited`. Nodes are given as indices into `graph.nodes`.
    """
    starts, senders = graph.starts.tolist(), graph.senders.tolist()

    def search(root: int, visited: set[int]) -> set[int]:
        visited.add(root)
        queue = [root]
        for i in queue:
            unvisited = [j for j in senders[starts[i] : starts[i + 1]] if j not in visited]
            visited.update(unvisited)
            queue += unvisited
        return visited

    return search


def no_room_for_the_smaller_side(question: Question, budget: Budget) -> bool:
    """Return True if counting in-neighbours shows that the condition holds. False proves nothing.

    First bound the size of the smaller side. Without `broadcast` or `local`, a witness is still a
    witness after a node is moved into F, so assume |F| = f. That needs n ≥ f + 2. The smaller side
    then has at most (n − f) / 2 nodes. With either flag it has at most n / 2, counting any liars
    that help only that side.

    The *candidates* are the nodes that may be in the smaller side. At first they are all nodes
    whose in-degree is low enough for a side of that size. A candidate is then struck out if more
    than f + k of its in-neighbours are not candidates. If none is left, there is no witness.
    """
    graph = question.graph
    shared_by_the_sides = len(graph.nodes)
    if not question.local:
        shared_by_the_sides -= question.two_faced
    largest_size = shared_by_the_sides // 2

    too_high_in_degree = largest_size + question.two_faced + question.ignorable
    [first_candidates] = (graph.in_degrees < too_high_in_degree).nonzero()  # Indices of nodes.
    if len(first_candidates) == 0:
        return True
    if len(first_candidates) == len(graph.nodes):
        return False  # Every node is a candidate, so none can be struck out.
    edges_to_visit = int(graph.in_degrees[first_candidates].sum())
    budget.spend(WORK_PER_NODE * len(first_candidates) + WORK_PER_EDGE * edges_to_visit)

    candidates = set(graph.named(first_candidates))
    allowed_outside = question.f + question.ignorable
    # A candidate's slack is how many more of its in-neighbours may be struck out while it stays.
    slack = {
        i: allowed_outside - sum(j not in candidates for j in graph.in_neighbors[i])
        for i in candidates
    }
    struck_out = [i for i in candidates if slack[i] < 0]
    candidates.difference_update(struck_out)
    while struck_out:
        for i in candidates.intersection(graph.out_neighbors[struck_out.pop()]):
            slack[i] -= 1
            if slack[i] < 0:
                candidates.remove(i)
                struck_out.append(i)
    return not candidates

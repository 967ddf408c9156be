"""Decides the condition and robustness by trying every partition, as a reference for the tests.

It imports nothing of the product. A graph is a networkx `DiGraph` with the nodes 0 to n − 1. A set
of nodes is often a *mask*: an integer in which bit i says whether node i is a member. F, L, C and R
are the paper's parts of a partition.
"""

import random
from functools import cache
from itertools import combinations, product

import networkx as nx


def reaches(graph, senders, receivers, links):
    """Definition 1: some receiver has at least `links` incoming links from the senders."""
    return any(sum(j in senders for j in graph.predecessors(i)) >= links for i in receivers)


def is_witness(graph, f, F, L, C, R, asynchronous=False):
    """Return whether this partition refutes Theorem 1. The nodes may have any names."""
    links = (2 * f if asynchronous else f) + 1
    return (
        sorted([*F, *L, *C, *R]) == sorted(graph)
        and len(F) <= f
        and len(L) > 0
        and len(R) > 0
        and not reaches(graph, {*C, *R}, L, links)
        and not reaches(graph, {*L, *C}, R, links)
    )


def holds(graph, f, asynchronous=False):
    """Return whether the condition of Theorem 1 holds.

    For each F, list the *closed* sets, which the other honest nodes do not reach. Two disjoint
    closed sets are the L and R of a witness.
    """
    n, ignorable = len(graph), 2 * f if asynchronous else f
    heard = _in_neighbor_masks(graph)
    for size in range(f + 1):
        for faulty in combinations(range(n), size):
            F = sum(1 << i for i in faulty)
            closed = [
                S
                for S in range(1, 1 << n)
                if not S & F
                and all(
                    (heard[i] & ~S & ~F).bit_count() <= ignorable for i in range(n) if S >> i & 1
                )
            ]
            if any(not L & R for L, R in combinations(closed, 2)):
                return False
    return True


def holds_in_model(graph, f, malicious, local):
    """Return whether the condition holds in one of the four fault models.

    This tries each F, each way for its liars to take sides, and each R. The largest possible L
    then decides whether there is a witness.
    """
    heard, everyone = _in_neighbor_masks(graph), (1 << len(graph)) - 1

    @cache
    def largest_closed(within, helpers):
        """Return the largest subset whose nodes each hear at most f others, beside the helpers."""
        while reached := [
            i for i in _members(within) if (heard[i] & ~within & ~helpers).bit_count() > f
        ]:
            within -= sum(1 << i for i in reached)
        return within

    for F in range(everyone):
        honest = everyone & ~F
        if local:
            liar_count = max((heard[i] & F).bit_count() for i in _members(honest))
        else:
            liar_count = F.bit_count()
        if liar_count > f:
            continue
        for for_left in _subsets(F) if malicious else [F]:
            for_right = F & ~for_left if malicious else F
            for R in filter(None, _subsets(largest_closed(honest, for_right))):
                if largest_closed(R, for_right) == R and largest_closed(honest & ~R, for_left):
                    return False
    return True


def robustness(graph):
    """Return the largest r, and the largest s for it, by LeBlanc's definition."""
    n, heard = len(graph), _in_neighbor_masks(graph)
    everyone = (1 << n) - 1
    disjoint_pairs = [(A, B) for A in range(1, 1 << n) for B in _subsets(everyone - A) if B > A]
    # For each set, how many in-neighbours each of its nodes has outside it.
    outside = [[(heard[i] & ~S).bit_count() for i in _members(S)] for S in range(1 << n)]

    most_outside = [max(counts, default=0) for counts in outside]
    r = min(max(most_outside[A], most_outside[B]) for A, B in disjoint_pairs)

    reached = [sum(count >= r for count in counts) for counts in outside]
    reached_in_partly_reached_pairs = (
        reached[A] + reached[B]
        for A, B in disjoint_pairs
        if reached[A] < A.bit_count() and reached[B] < B.bit_count()
    )
    return r, min(reached_in_partly_reached_pairs, default=n)


def digraph(n, edges):
    """Return the digraph with the nodes 0 to n − 1 and these edges."""
    graph = nx.empty_graph(n, nx.DiGraph)
    graph.add_edges_from(edges)
    return graph


def all_digraphs(n):
    """Yield every digraph on n nodes."""
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    for chosen in product([False, True], repeat=len(pairs)):
        yield digraph(n, (pair for pair, is_edge in zip(pairs, chosen, strict=True) if is_edge))


def near_threshold(seed, f, asynchronous=False, largest=8):
    """Return a random digraph whose in-degrees are about what Corollary 3 asks for."""
    rng = random.Random(seed)
    threshold = (3 if asynchronous else 2) * f + 1
    n = rng.randint(min(threshold + f + 1, largest), largest)
    least_degree = threshold if f > 0 else 0
    degree = [min(n - 1, least_degree + rng.choice([0, 0, 0, 1, 2])) for _ in range(n)]
    others = [[j for j in range(n) if j != i] for i in range(n)]
    return digraph(n, ((j, i) for i in range(n) for j in rng.sample(others[i], degree[i])))


def _in_neighbor_masks(graph):
    return [sum(1 << j for j in graph.predecessors(i)) for i in range(len(graph))]


@cache
def _members(mask):
    return tuple(i for i in range(mask.bit_length()) if mask >> i & 1)


def _subsets(mask):
    """Yield every subset of the mask, with the empty one last."""
    subset = mask
    while subset:
        yield subset
        subset = (subset - 1) & mask
    yield 0

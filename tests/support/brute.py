"""Theorem 1 by trying every partition. Imports nothing of the product."""

import random
from itertools import combinations, product

import networkx as nx


def reaches(graph, a, b, links):
    """Definition 1: some node of B has at least `links` incoming links from A."""
    return any(sum(j in a for j in graph.predecessors(i)) >= links for i in b)


def is_witness(graph, f, F, L, C, R, asynchronous=False):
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
    """For each F, list the sets that nothing reaches; no two of them may be disjoint."""
    n, most = len(graph), 2 * f if asynchronous else f
    heard = [sum(1 << j for j in graph.predecessors(i)) for i in range(n)]
    for size in range(f + 1):
        for faulty in combinations(range(n), size):
            F = sum(1 << i for i in faulty)
            closed = [
                S
                for S in range(1, 1 << n)
                if not S & F
                and all((heard[i] & ~S & ~F).bit_count() <= most for i in range(n) if S >> i & 1)
            ]
            if any(not L & R for L, R in combinations(closed, 2)):
                return False
    return True


def digraph(n, edges):
    graph = nx.empty_graph(n, nx.DiGraph)
    graph.add_edges_from(edges)
    return graph


def all_digraphs(n):
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    for chosen in product([False, True], repeat=len(pairs)):
        yield digraph(n, (pair for pair, there in zip(pairs, chosen, strict=True) if there))


def near_threshold(seed, f, asynchronous=False, largest=8):
    """A random digraph whose in-degrees are about what Corollary 3 asks for."""
    chance = random.Random(seed)
    least = (3 if asynchronous else 2) * f + 1
    n = chance.randint(min(least + f + 1, largest), largest)
    degree = [min(n - 1, least + chance.choice([0, 0, 0, 1, 2]) - (f == 0)) for _ in range(n)]
    others = [[j for j in range(n) if j != i] for i in range(n)]
    return digraph(n, ((j, i) for i in range(n) for j in chance.sample(others[i], degree[i])))


def _masks(graph):
    return [sum(1 << j for j in graph.predecessors(i)) for i in range(len(graph))]


def _members(mask):
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def _subsets(mask):
    part = mask
    while part:
        yield part
        part = (part - 1) & mask
    yield 0


def holds_in_model(graph, f, malicious, local):
    """For each F and each way for its liars to take sides, the largest L decides for every R."""
    heard, everyone = _masks(graph), (1 << len(graph)) - 1

    def largest_closed(within, helpers):
        while out := [
            i for i in _members(within) if (heard[i] & ~within & ~helpers).bit_count() > f
        ]:
            within -= sum(1 << i for i in out)
        return within

    for F in range(everyone):
        honest = everyone & ~F
        counts = (
            [(heard[i] & F).bit_count() for i in _members(honest)] if local else [F.bit_count()]
        )
        for for_left in () if max(counts) > f else _subsets(F) if malicious else [F]:
            for_right = F & ~for_left if malicious else F
            for R in filter(None, _subsets(largest_closed(honest, for_right))):
                if largest_closed(R, for_right) == R and largest_closed(honest & ~R, for_left):
                    return False
    return True


def robustness(graph):
    """(r, s) by LeBlanc's definition, from every pair of sets."""
    n, heard = len(graph), _masks(graph)
    outside = [[(heard[i] & ~S).bit_count() for i in _members(S)] for S in range(1 << n)]
    pairs = [(A, B) for A in range(1, 1 << n) for B in _subsets((1 << n) - 1 - A) if B > A]
    most = [max(counts, default=0) for counts in outside]
    r = min(max(most[A], most[B]) for A, B in pairs)
    reached = [sum(count >= r for count in counts) for counts in outside]
    partly = [(A, B) for A, B in pairs if reached[A] < A.bit_count() and reached[B] < B.bit_count()]
    return r, min((reached[A] + reached[B] for A, B in partly), default=n)

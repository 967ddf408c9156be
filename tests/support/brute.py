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

"""Generated graphs. Nodes count from "0". Each function raises ValueError for a bad size."""

import math
from collections.abc import Iterable
from itertools import combinations

from ...node.chance import stream
from .graph import MAX_EDGES, Graph, networkx


def complete(n: int) -> Graph:
    _limit(n * (n - 1))
    return _numbered(n, combinations(range(n), 2), directed=False)


def core(n: int, f: int) -> Graph:
    """Section 6.1: nodes 0 to 2f form a clique, and every other node is linked to all of them."""
    size = 2 * f + 1
    if n < size:
        raise ValueError(f"a core network for f = {f} needs n of at least 2f+1 = {size}")
    _limit(2 * n * size)
    return _numbered(n, ((i, j) for i in range(size) for j in range(i + 1, n)), directed=False)


def chord(n: int, f: int) -> Graph:
    """Section 6.3: node i sends to the next 2f+1 nodes around a ring."""
    reach = 2 * f + 1
    if n <= reach:
        raise ValueError(f"a chord network for f = {f} needs n of at least 2f+2 = {reach + 1}")
    _limit(n * reach)
    return _numbered(n, ((i, (i + k) % n) for i in range(n) for k in range(1, reach + 1)))


def hypercube(d: int) -> Graph:
    """Section 6.2: nodes whose numbers differ in one bit are linked."""
    _limit(d * 2**d)
    return _numbered(2**d, ((i, i ^ (1 << bit)) for i in range(2**d) for bit in range(d)), False)


def random_edges(n: int, p: float, seed: int) -> Graph:
    """Each directed edge exists with probability p."""
    _limit(p * n * (n - 1))
    drawn = networkx().fast_gnp_random_graph(
        n, p, stream(seed, "graph").getrandbits(64), directed=True
    )
    return _numbered(n, drawn.edges)


def random_in_neighbors(n: int, in_degree: int, seed: int) -> Graph:
    """Each node hears `in_degree` others, chosen uniformly."""
    if in_degree >= n:
        raise ValueError(f"in_degree must be below n = {n}")
    _limit(n * in_degree)
    chance = stream(seed, "graph")
    others = range(n - 1)
    return _numbered(
        n, ((j + (j >= i), i) for i in range(n) for j in chance.sample(others, in_degree))
    )


def geometric(n: int, radius: float, seed: int) -> Graph:
    """Nodes lie uniformly in the unit square, and are linked when within `radius`."""
    _limit(min(1.0, math.pi * min(radius, 1.0) ** 2) * n * (n - 1))
    chance = stream(seed, "graph")
    positions = {i: (chance.random(), chance.random()) for i in range(n)}
    return _numbered(
        n, networkx().random_geometric_graph(n, radius, pos=positions).edges, directed=False
    )


def _numbered(n: int, edges: Iterable[tuple[int, int]], directed: bool = True) -> Graph:
    names = [str(i) for i in range(n)]
    return Graph.of(names, ((names[i], names[j]) for i, j in edges), directed=directed)


def _limit(edges: float) -> None:
    if edges > MAX_EDGES:
        raise ValueError(f"this would make about {edges:,.0f} edges; the limit is {MAX_EDGES:,}")

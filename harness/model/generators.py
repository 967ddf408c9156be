"""Generates the graphs that a config can name with `graph.kind`.

`config/topologies/fixed.py` calls the function for that kind. The nodes are named "0", "1" and so
on. n is the number of nodes. Two nodes are *linked* if each has an edge to the other. The type
`Places` is an array of indices. Section numbers refer to the paper. Each function raises ValueError
if its sizes are impossible, or if the graph would have too many edges.

The random graphs are built with arrays, for speed. But a seed must give the same graph as drawing
one number at a time from Python's `Random` does, and the code below takes care to match that.
"""

import math
from random import Random

import numpy as np

from ...node.randomness import stream
from ..util.random_arrays import random_fractions, random_samples
from .graph import MAX_EDGES, Graph, Places

MAX_RADIUS = 2.0
"""This radius already links any two points of the unit square, so a larger one changes nothing."""
MIN_CELL_WIDTH = 1e-6
"""Keeps the numbers of the grid's cells within 64 bits, however small the radius is."""
SPARE_DRAWS = 16
"""This many extra random numbers are drawn in each batch, so that one batch is often enough."""


def complete(n: int) -> Graph:
    """Every node is linked to every other."""
    _check_edge_count(n * (n - 1))
    return _with_hubs(n, hub_count=n)


def core(n: int, f: int) -> Graph:
    """Section 6.1: nodes 0 to 2f form a clique, and every other node is linked to all of them."""
    core_size = 2 * f + 1
    if n < core_size:
        raise ValueError(f"a core network for f = {f} needs n of at least 2f+1 = {core_size}")
    _check_edge_count(2 * n * core_size)
    return _with_hubs(n, hub_count=core_size)


def chord(n: int, f: int) -> Graph:
    """Section 6.3: node i sends to the next 2f+1 nodes around a ring."""
    degree = 2 * f + 1
    if n <= degree:
        raise ValueError(f"a chord network for f = {f} needs n of at least 2f+2 = {degree + 1}")
    return circulant(n, degree)


def circulant(n: int, k: int, directed: bool = True) -> Graph:
    """Node i sends to the next k nodes around a ring. If undirected, it sends to k on each side."""
    if k >= n:
        raise ValueError(f"k must be below n = {n}")
    _check_edge_count(n * k if directed else 2 * n * k)
    # Each sender has k edges, which skip over 0, 1, ..., k − 1 nodes.
    senders, skipped = np.divmod(np.arange(n * k), k)
    return _numbered_graph(n, senders, (senders + skipped + 1) % n, directed)


def hypercube(d: int) -> Graph:
    """Section 6.2: there are 2^d nodes, and those whose numbers differ in one bit are linked."""
    n: int = 2**d
    _check_edge_count(d * n)
    senders, bit = np.divmod(np.arange(d * n), d)
    return _numbered_graph(n, senders, senders ^ (1 << bit), directed=False)


def random_edges(n: int, p: float, seed: int) -> Graph:
    """Each directed edge exists with probability p, as in networkx's `fast_gnp_random_graph`."""
    _check_edge_count(p * n * (n - 1))
    rng = Random(stream(seed, "graph").getrandbits(64))
    pair_count = n * (n - 1) // 2
    # The edges from a lower node to a higher one are drawn first, and then the others.
    up_senders, up_receivers = _pairs_at(n, _successful_trials(pair_count, p, rng))
    down_receivers, down_senders = _pairs_at(n, _successful_trials(pair_count, p, rng))
    senders = np.append(up_senders, down_senders)
    return _numbered_graph(n, senders, np.append(up_receivers, down_receivers))


def random_in_neighbors(n: int, in_degree: int, seed: int) -> Graph:
    """Each node hears `in_degree` others, chosen uniformly."""
    if in_degree >= n:
        raise ValueError(f"in_degree must be below n = {n}")
    _check_edge_count(n * in_degree)
    receivers = np.arange(n).repeat(in_degree)
    # A node must not pick itself. So it picks among n − 1 numbers, and adds 1 to each pick that is
    # not below its own number.
    picks = random_samples(stream(seed, "graph"), n - 1, in_degree, count=n).ravel()
    return _numbered_graph(n, np.where(picks >= receivers, picks + 1, picks), receivers)


def geometric(n: int, radius: float, seed: int) -> Graph:
    """Nodes lie uniformly in the unit square, and are linked if they are within `radius`."""
    radius = min(radius, MAX_RADIUS)
    _check_edge_count(min(1.0, math.pi * radius**2) * n * (n - 1))
    x, y = random_fractions(stream(seed, "graph"), 2 * n).reshape(n, 2).T

    # Lay a grid over the square, with cells a little wider than the radius. A node's links then
    # reach only its own cell and those around it. Cells are numbered row by row, and two unused
    # cells after each row keep the rows from touching.
    cells_per_side = max(1, int(0.999 / max(radius, MIN_CELL_WIDTH)))
    row_length = cells_per_side + 2
    cells = (y * cells_per_side).astype(np.intp) * row_length + (x * cells_per_side).astype(np.intp)
    by_cell = cells.argsort()
    cells = cells[by_cell]

    # To meet each pair once, compare a node with two ranges of `by_cell`: the later nodes of its
    # own cell and the next cell, and the nodes of the three cells that touch it in the next row.
    range_starts = np.append(np.arange(1, n + 1), cells.searchsorted(cells + row_length - 1))
    range_ends = cells.searchsorted(np.append(cells + 2, cells + row_length + 2))
    lengths = range_ends - range_starts
    earlier_pairs = lengths.cumsum() - lengths
    # List the nodes of all ranges in one array. Pair p to compare is then (i[p], j[p]).
    i = np.tile(by_cell, 2).repeat(lengths)
    j = by_cell[np.arange(len(i)) + (range_starts - earlier_pairs).repeat(lengths)]

    is_near = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= radius**2
    return _numbered_graph(n, i[is_near], j[is_near], directed=False)


def _with_hubs(n: int, hub_count: int) -> Graph:
    """Return the undirected graph in which the first `hub_count` nodes are linked to all nodes."""
    hub, other = np.divmod(np.arange(hub_count * n), n)
    is_new = hub < other
    return _numbered_graph(n, hub[is_new], other[is_new], directed=False)


def _successful_trials(trials: int, p: float, rng: Random) -> Places:
    """Return the indices of the trials that succeed, if each does with probability p.

    One draw gives the gap to the next success. The last draw is the one that passes the end.
    """
    if p == 1:
        return np.arange(trials)
    if 1 - p == 1:  # p is 0, or too small to compute a gap from.
        return np.arange(0)
    batches = [np.array([-1])]
    while (last_success := batches[-1][-1]) < trials:
        state_before_batch = rng.getstate()
        draws = 1 - random_fractions(rng, int(p * (trials - last_success)) + SPARE_DRAWS)
        # NumPy's logarithm may differ in the last bit from one processor to another.
        gaps = np.fromiter(map(math.log, draws.tolist()), np.float64) / math.log(1 - p)
        successes = last_success + (gaps.clip(max=trials).astype(np.intp) + 1).cumsum()
        batches.append(successes)
        if successes[-1] >= trials:
            # Leave the generator as if only the draws that were needed had been made.
            rng.setstate(state_before_batch)
            random_fractions(rng, int(successes.searchsorted(trials)) + 1)
    successes = np.concatenate(batches)[1:]
    return successes[successes < trials]


def _pairs_at(n: int, indices: Places) -> tuple[Places, Places]:
    """Return the lower nodes and the higher nodes of the pairs with these indices.

    All pairs of nodes are numbered in the order (0, 1), (0, 2), (1, 2), (0, 3), and so on.
    """
    run_starts = np.arange(n).cumsum()  # Run r holds the pairs whose higher node is r + 1.
    run = run_starts.searchsorted(indices, "right") - 1
    return indices - run_starts[run], run + 1


def _numbered_graph(n: int, senders: Places, receivers: Places, directed: bool = True) -> Graph:
    return Graph.from_indices(tuple(map(str, range(n))), senders, receivers, directed=directed)


def _check_edge_count(edges: float) -> None:
    if edges > MAX_EDGES:
        raise ValueError(f"this would make about {edges:,.0f} edges; the limit is {MAX_EDGES:,}")

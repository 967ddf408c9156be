"""Generated graphs. Nodes count from "0". Each function raises ValueError for a bad size."""

import math
from random import Random

import numpy as np

from ...node.randomness import stream
from ..util.random_arrays import randoms, words
from .graph import MAX_EDGES, Graph, Places


def complete(n: int) -> Graph:
    _limit(n * (n - 1))
    return _linked_to_all(n, n)


def core(n: int, f: int) -> Graph:
    """Section 6.1: nodes 0 to 2f form a clique, and every other node is linked to all of them."""
    size = 2 * f + 1
    if n < size:
        raise ValueError(f"a core network for f = {f} needs n of at least 2f+1 = {size}")
    _limit(2 * n * size)
    return _linked_to_all(n, size)


def chord(n: int, f: int) -> Graph:
    """Section 6.3: node i sends to the next 2f+1 nodes around a ring."""
    reach = 2 * f + 1
    if n <= reach:
        raise ValueError(f"a chord network for f = {f} needs n of at least 2f+2 = {reach + 1}")
    return circulant(n, reach)


def circulant(n: int, k: int, directed: bool = True) -> Graph:
    """Node i sends to the next k nodes around a ring; undirected, to k on each side."""
    if k >= n:
        raise ValueError(f"k must be below n = {n}")
    _limit(n * k * (2 - directed))
    i, step = np.divmod(np.arange(n * k), k)
    return _numbered(n, i, (i + step + 1) % n, directed)


def hypercube(d: int) -> Graph:
    """Section 6.2: nodes whose numbers differ in one bit are linked."""
    _limit(d * 2**d)
    i, bit = np.divmod(np.arange(d << d), d)
    return _numbered(2**d, i, i ^ (1 << bit), directed=False)


def random_edges(n: int, p: float, seed: int) -> Graph:
    """Each directed edge exists with probability p."""
    _limit(p * n * (n - 1))
    chance, pairs = Random(stream(seed, "graph").getrandbits(64)), n * (n - 1) // 2
    upward, downward = (_pairs(n, _successes(pairs, p, chance)) for _ in range(2))
    return _numbered(n, np.append(upward[0], downward[1]), np.append(upward[1], downward[0]))


def random_in_neighbors(n: int, in_degree: int, seed: int) -> Graph:
    """Each node hears `in_degree` others, chosen uniformly."""
    if in_degree >= n:
        raise ValueError(f"in_degree must be below n = {n}")
    _limit(n * in_degree)
    others = _samples(stream(seed, "graph"), n - 1, in_degree, n).ravel()
    receivers = np.arange(n).repeat(in_degree)
    return _numbered(n, others + (others >= receivers), receivers)


def geometric(n: int, radius: float, seed: int) -> Graph:
    """Nodes lie uniformly in the unit square, and are linked when within `radius`."""
    radius = min(radius, 2.0)
    _limit(min(1.0, math.pi * radius**2) * n * (n - 1))
    x, y = randoms(stream(seed, "graph"), 2 * n).reshape(n, 2).T
    # In a grid of cells wider than the radius, a node's links reach only the cells around its own.
    side = max(1, int(0.999 / max(radius, 1e-6)))
    cells = (y * side).astype(np.intp) * (side + 2) + (x * side).astype(np.intp)
    order = cells.argsort()
    cells = cells[order]
    first = np.append(np.arange(1, n + 1), cells.searchsorted(cells + side + 1))
    counts = cells.searchsorted(np.append(cells + 2, cells + side + 4)) - first
    i = np.tile(order, 2).repeat(counts)
    j = order[np.arange(len(i)) + (first + counts - counts.cumsum()).repeat(counts)]
    near = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= radius**2
    return _numbered(n, i[near], j[near], directed=False)


def _linked_to_all(n: int, hubs: int) -> Graph:
    i, j = np.divmod(np.arange(hubs * n), n)
    return _numbered(n, i[i < j], j[i < j], directed=False)


def _successes(trials: int, p: float, chance: Random) -> Places:
    """Which trials succeed. A draw gives the gap to the next, and the last draw passes the end."""
    if 1 - p in (0, 1):
        return np.arange(trials if p == 1 else 0)
    found = [np.array([-1])]
    while (last := found[-1][-1]) < trials:
        before = chance.getstate()
        draws = 1 - randoms(chance, int(p * (trials - last)) + 16)
        # NumPy's logarithm may differ in the last bit from one processor to another.
        gaps = np.fromiter(map(math.log, draws.tolist()), np.float64) / math.log(1 - p)
        found.append(last + (gaps.clip(max=trials).astype(np.intp) + 1).cumsum())
        if found[-1][-1] >= trials:
            chance.setstate(before)
            randoms(chance, int(found[-1].searchsorted(trials)) + 1)
    places = np.concatenate(found)[1:]
    return places[places < trials]


def _pairs(n: int, places: Places) -> tuple[Places, Places]:
    """The pairs at these places in (0, 1), (0, 2), (1, 2), (0, 3), ..."""
    starts = np.arange(n).cumsum()
    below = starts.searchsorted(places, "right") - 1
    return places - starts[below], below + 1


def _samples(chance: Random, size: int, k: int, count: int) -> Places:
    """`count` times `chance.sample(range(size), k)`, as rows."""
    if size <= 21 + 12 * k or k == 0:  # Here Python may draw in another way.
        return np.array([chance.sample(range(size), k) for _ in range(count)], np.intp)
    # It draws numbers of so many bits, and skips those that are too large or are in the sample.
    rows, done, unused = np.empty((count, k), np.intp), 0, np.empty(0, np.intp)
    while done < count:
        hoped = min(count - done, size // k**2 + 1)
        while len(unused) < hoped * k:
            unused = np.append(unused, _below(chance, size, 8 * hoped * k))
        ahead = unused[: hoped * k].reshape(hoped, k)
        repeats = (np.diff(np.sort(ahead)) == 0).any(axis=1)
        clean = int(repeats.argmax()) if repeats.any() else hoped
        rows[done : done + clean] = ahead[:clean]
        done, unused = done + clean, unused[clean * k :]
        if clean < hoped:
            sample: dict[int, None] = {}
            while lacking := k - len(sample):
                while len(unused) < lacking:
                    unused = np.append(unused, _below(chance, size, 8 * k))
                sample |= dict.fromkeys(unused[:lacking].tolist())
                unused = unused[lacking:]
            rows[done], done = list(sample), done + 1
    return rows


def _below(chance: Random, size: int, tries: int) -> Places:
    drawn = words(chance, tries).astype(np.intp) >> (32 - size.bit_length())
    return drawn[drawn < size]


def _numbered(n: int, senders: Places, receivers: Places, directed: bool = True) -> Graph:
    return Graph.from_indices(tuple(map(str, range(n))), senders, receivers, directed=directed)


def _limit(edges: float) -> None:
    if edges > MAX_EDGES:
        raise ValueError(f"this would make about {edges:,.0f} edges; the limit is {MAX_EDGES:,}")

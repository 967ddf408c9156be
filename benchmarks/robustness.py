"""Times the search for a graph's largest r-robustness against the MILP of Usevitch and Panagou.

It stops if the two ever disagree. It takes about five minutes.
"""

import statistics
import time

import networkx as nx

from iabc.harness.analysis.condition.budget import TimeLimit
from iabc.harness.analysis.condition.robustness import largest_r
from iabc.harness.formats.graph_objects import graph_of

from common import report
from milp import milp_r

LIMIT_S = 60
SIZES = [(15, 0.5), (20, 0.8), (25, 0.5), (30, 0.3), (40, 0.2), (40, 0.5)]
"""The random graphs: the number of nodes, and the probability of each edge."""


def timed_largest_r(graph: nx.DiGraph):
    """Return the bounds on r that iabc finds, and the seconds that it took."""
    began = time.perf_counter()
    bounds, _ = largest_r(graph_of(graph)[0], TimeLimit(LIMIT_S))
    return bounds, time.perf_counter() - began


def main() -> None:
    timed_largest_r(nx.petersen_graph())  # Loading the solver is no part of a search.
    speedups = []
    for n, p in SIZES:
        for directed in (False, True):
            graph = nx.gnp_random_graph(n, p, seed=0, directed=directed).to_directed()
            bounds, ours_s = timed_largest_r(graph)
            began = time.perf_counter()
            r = milp_r(graph, LIMIT_S)
            milp_s = min(time.perf_counter() - began, LIMIT_S)
            if r is not None and not bounds.least <= r <= bounds.most:
                raise SystemExit(f"n = {n}, p = {p}: we say {bounds}, and the MILP {r}")
            speedups.append(milp_s / ours_s)
            name = f"n = {n}, p = {p}, {'directed' if directed else 'undirected'}"
            print(
                f"  {name:<30}r = {bounds.value}{ours_s:8.3f} s   MILP {r}{milp_s:7.2f} s",
                flush=True,
            )
    report("MILP / ours, geometric mean", statistics.geometric_mean(speedups), ">=", 20, "")
    bounds, seconds = timed_largest_r(nx.gnp_random_graph(50, 0.5, seed=0))
    detail = f"r is from {bounds.least} to {bounds.most} after {seconds:.0f} s"
    report("50 nodes at p = 0.5: the gap left", bounds.most - bounds.least, "<=", 0, detail)


if __name__ == "__main__":
    main()

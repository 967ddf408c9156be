"""Times `check` against a plain mixed-integer program (MILP), on seeded graphs.

It stops if the two ever disagree. It takes ten minutes, nearly all of them in the MILP.
"""

import random
import statistics
import time
from collections.abc import Iterable, Iterator

import networkx as nx

from iabc.harness import check, load_config

from common import experiment, report
from milp import milp_verdict

LIMIT_S = 60
Case = tuple[str, nx.DiGraph, int]
"""A name to print, the graph, and f."""


def generated(f: int, kind: str, **size: float) -> Case:
    """Return the graph that a config with this `graph.kind` and these sizes generates."""
    graph = load_config(experiment({"kind": kind, **size}, 0, f=f, seed=1)).graph
    name = " ".join([kind, *(f"{key}={value}" for key, value in size.items())])
    return name, graph.to_networkx().to_directed(), f


def planted(n: int, f: int) -> Case:
    """Return a graph with a hidden witness: each node hears only f nodes of the other half."""
    rng = random.Random(n)
    graph = nx.DiGraph()
    nodes = rng.sample(range(n), n)
    halves = nodes[: n // 2], nodes[n // 2 :]
    graph.add_nodes_from(range(n))
    for own, other in (halves, halves[::-1]):
        for i in own:
            heard = rng.sample([j for j in own if j != i], 4 * f + 3) + rng.sample(other, f)
            graph.add_edges_from((j, i) for j in heard)
    return f"planted n={n}", graph, f


def cases() -> Iterator[Case]:
    yield generated(10, "complete", n=31)
    yield generated(5, "core", n=100)
    yield generated(2, "chord", n=100)
    yield generated(1, "hypercube", d=7)
    for n, in_degree, f in ((50, 10, 2), (60, 12, 2), (100, 12, 2), (500, 7, 1)):
        yield generated(f, "random", n=n, in_degree=in_degree)
    for radius in (0.25, 0.4):
        yield generated(2, "geometric", n=100, radius=radius)
    yield planted(60, 2)
    yield planted(200, 1)
    for n, f in ((25, 3), (40, 4), (60, 5)):
        yield generated(f, "random", n=n, p=0.6)


def against_milp(cases: Iterable[Case]) -> None:
    times = []
    for name, graph, f in cases:
        began = time.perf_counter()
        verdict = check(graph, f, time_limit=LIMIT_S).verdict
        checked_at = time.perf_counter()
        milp_answer = milp_verdict(graph, f, LIMIT_S)
        ours_s, milp_s = checked_at - began, min(time.perf_counter() - checked_at, LIMIT_S)
        if {verdict, milp_answer} == {"holds", "fails"}:
            raise SystemExit(f"{name}: the checker says {verdict}, and the MILP {milp_answer}")
        times.append((ours_s, milp_s))
        ours = f"{verdict:<8}{ours_s:7.3f} s"
        print(f"  {name:<34} f={f:<3}{ours}   MILP {milp_answer:<8}{milp_s:6.2f} s")
    speedup = statistics.geometric_mean(milp_s / ours_s for ours_s, milp_s in times)
    report("MILP / checker, geometric mean", speedup, ">=", 10, "")
    report("slowest check, in seconds", max(times)[0], "<=", 10, "")


if __name__ == "__main__":
    against_milp(cases())

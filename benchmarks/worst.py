"""Measures how close the `found` and `proved` rounds of `worst` come, on seeded graphs.

It takes about a quarter of an hour. To run only some parts, name them: small, complete, barely,
sensors or large.
"""

import math
import random
import statistics
import sys
from itertools import count

import networkx as nx

from iabc.harness import check, load_config, worst

from common import experiment, measure, report

SIM = {"cluster": {"engine": "sim"}, "keep_states": False, "min_rounds": 0, "max_rounds": 10**6}
SMALL = [
    (1, {"kind": "complete", "n": 4}),
    (2, {"kind": "complete", "n": 7}),
    (2, {"kind": "core", "n": 10}),
    (1, {"kind": "chord", "n": 5}),
    (1, {"kind": "chord", "n": 7}),
    (1, {"kind": "chord", "n": 10}),
    (2, {"kind": "random", "n": 12, "in_degree": 9}),
    (1, {"kind": "random", "n": 12, "in_degree": 6}),
    (1, {"kind": "random", "n": 12, "in_degree": 5}),
    (1, {"kind": "geometric", "n": 13, "radius": 0.55}),
]
"""Each entry is f, and a config's [graph] table."""
BARELY = [(1, 3), (1, 4), (2, 7), (2, 8)]
"""Each entry is f, and about the least in-degree at which random graphs of 16 nodes hold."""


def graph_that_holds(f: int, graph: dict) -> nx.DiGraph:
    """Generate the graph of this [graph] table, with the first seed at which it tolerates f."""
    for seed in count():
        try:
            drawn = load_config(experiment(graph, 0, f=f, seed=seed)).graph.to_networkx()
        except ValueError:  # An in-degree is too low.
            continue
        if check(drawn, f):
            return drawn
    raise AssertionError


def run_against(behavior: str, f: int, graph: dict, seed: int = 0) -> dict:
    """Simulate f liars with this behaviour, and return the rounds taken and Theorem 3's bound."""
    liars = [{"count": "f", "behavior": behavior}]
    result = measure(experiment(graph, 0, f=f, seed=seed, faulty=liars, **SIM))
    return {"rounds": result.rounds_to_agreement, "theorem_3": result.bound}


def graph_table(graph: nx.DiGraph) -> dict:
    """Return the graph as a config's [graph] table."""
    return {"nodes": list(graph), "edges": list(graph.to_directed().edges)}


def compare_bounds(name: str, graph: nx.DiGraph, f: int, limit_s: float):
    """Run `worst`, and print it beside the behaviour `split`. Return it, and Theorem 3's bound."""
    answer = worst(graph, f, time_limit=limit_s)
    runs = [run_against("split", f, graph_table(graph), seed) for seed in range(9)]
    split, bound = statistics.median(run["rounds"] for run in runs), runs[0]["theorem_3"]
    found = answer.found or f"> {answer.outlasted}"
    figures = f"split {split:>5}   found {found:>5}   proved {answer.proved or '-':>6}"
    print(f"  {name:<42} f = {f}   {figures}   Theorem 3 {bound}", flush=True)
    return answer, bound


def small() -> None:
    """On small graphs, the two bounds should come close within seconds."""
    ratios = []
    for f, graph in SMALL:
        answer, _ = compare_bounds(
            " ".join(map(str, graph.values())), graph_that_holds(f, graph), f, 12
        )
        ratios.append((answer.proved or math.inf) / answer.found)
    report("proved / found in 12 s, the median", statistics.median(ratios), "<=", 1.5, "")
    report("proved / found in 12 s, the largest", max(ratios), "<=", 3, "")


def complete() -> None:
    """On complete graphs, the two bounds should meet."""
    sizes = [(n, f) for n in (4, 7, 10, 25, 50, 100) for f in {0, 1, n // 6, (n - 1) // 3}]
    inexact = [(n, f) for n, f in sizes if not worst(nx.complete_graph(n), f, epsilon=3e-6).exact]
    report(
        "complete graphs that are not exact", len(inexact), "<=", 0, f"of {len(sizes)} {inexact}"
    )


def barely() -> None:
    """On graphs that barely meet the condition, the proof should still beat Theorem 3 by far."""
    log_ratios = []
    for f, in_degree in BARELY:
        graph = graph_that_holds(f, {"kind": "random", "n": 16, "in_degree": in_degree})
        answer, bound = compare_bounds(f"random 16 {in_degree}", graph, f, 60)
        log_ratios.append(math.log10(answer.proved or math.inf) - bound.log10_rounds)
    report("log10 of proved / Theorem 3, the largest", max(log_ratios), "<=", -2, "16 nodes, 60 s")


def sensors() -> None:
    """Something useful should be proved for 43 sensors in a field twice as long as it is wide.

    Each sensor hears its k nearest, for the least k at which the network tolerates two faults.
    """
    rng = random.Random(0)
    positions = [(2 * rng.random(), rng.random()) for _ in range(43)]
    nearest = [
        sorted(range(43), key=lambda j: math.dist(here, positions[j]))[1:] for here in positions
    ]
    graphs = (nx.DiGraph((j, i) for i in range(43) for j in nearest[i][:k]) for k in count(5))
    graph = next(graph for graph in graphs if check(graph, 2))
    answer, _ = compare_bounds(f"43 sensors, {graph.in_degree(0)} nearest", graph, 2, 120)
    report("proved for the sensors, in 120 s", answer.proved or math.inf, "<=", 10**6, "")


def large() -> None:
    """On a large graph, the search should do no worse than the built-in behaviours."""
    graph = {"kind": "random", "n": 1000, "in_degree": 10}
    found = worst(load_config(experiment(graph, 0, f=2)), spread=1).found
    others = {name: run_against(name, 2, graph)["rounds"] for name in ("split", "lookahead")}
    detail = f"1,000 nodes: {found} / {others}"
    report("found in 60 s / split or lookahead", found / max(others.values()), ">=", 1, detail)


if __name__ == "__main__":
    for part in (small, complete, barely, sensors, large):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()

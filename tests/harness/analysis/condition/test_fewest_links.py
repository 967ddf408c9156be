"""On 3f+1 nodes, no undirected graph that holds has fewer links than the core network."""

from itertools import combinations

import networkx as nx
import pytest

from iabc.harness import check
from support import brute


def one_more_missing(graphs):
    """Every way to take one more link away, up to isomorphism. `graphs` hold the missing links."""
    found = []
    for graph in graphs:
        for link in set(combinations(graph, 2)) - set(graph.edges):
            more = nx.compose(graph, nx.Graph([link]))
            if not any(nx.faster_could_be_isomorphic(more, g) and _same(more, g) for g in found):
                found.append(more)
    return found


def _same(a, b):
    return nx.is_isomorphic(nx.Graph(list(a.edges)), nx.Graph(list(b.edges)))


@pytest.mark.parametrize(("f", "kinds", "fewest"), [(1, 1, 1), (2, 2, 1), (3, 11, 2)])
def test_by_exhaustion(f, kinds, fewest):
    """With still fewer links it fails too, as a witness stays one when a link is taken away."""
    missing = [nx.empty_graph(3 * f + 1)]
    for _ in range(f * (f - 1) // 2):
        missing = one_more_missing(missing)
    as_many = [nx.complement(graph) for graph in missing]
    assert {graph.number_of_edges() for graph in as_many} == {2 * f * (2 * f + 1)}
    assert sum(brute.holds(nx.DiGraph(graph), f) for graph in as_many) == fewest
    one_fewer = [nx.complement(graph) for graph in one_more_missing(missing)]
    assert len(one_fewer) == kinds
    assert not any(brute.holds(nx.DiGraph(graph), f) for graph in one_fewer)


@pytest.mark.parametrize("f", [2, 3])
def test_a_repair_is_bounded_by_it(f):
    ring = nx.cycle_graph(3 * f + 1)
    repair = check(ring, f, repair=True).repair
    assert repair.lower_bound == 2 * f * (2 * f + 1) - len(ring) <= len(repair.added)
    assert repair.minimum == (len(repair.added) == repair.lower_bound)


def test_it_does_not_bound_a_directed_repair():
    ring = nx.cycle_graph(7, nx.DiGraph)
    assert check(ring, 2, repair=True).repair.lower_bound == 7 * 4

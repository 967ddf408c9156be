"""On 3f+1 nodes, no undirected graph that holds has fewer links than the core network.

docs/checking.md proves that, and `--repair` uses it as a lower bound. These tests confirm it for
small f. They describe a nearly complete graph by its complement: the graph of its missing links.
"""

from itertools import combinations

import networkx as nx
import pytest

from iabc.harness import check
from support import brute


def one_more_missing(graphs):
    """Take graphs of missing links, and return all with one more, up to isomorphism."""
    found = []
    for graph in graphs:
        for link in set(combinations(graph, 2)) - set(graph.edges):
            more = nx.compose(graph, nx.Graph([link]))
            if not any(isomorphic(more, known) for known in found):
                found.append(more)
    return found


def isomorphic(first, second):
    if not nx.faster_could_be_isomorphic(first, second):
        return False
    # Leaving out the isolated nodes makes the exact test much faster.
    return nx.is_isomorphic(nx.Graph(list(first.edges)), nx.Graph(list(second.edges)))


@pytest.mark.parametrize(
    ("f", "graphs_with_one_fewer", "holding_with_as_many"), [(1, 1, 1), (2, 2, 1), (3, 11, 2)]
)
def test_every_graph_with_one_link_fewer_fails(f, graphs_with_one_fewer, holding_with_as_many):
    """With still fewer links it fails too, as a witness stays one when a link is taken away."""
    missing = [nx.empty_graph(3 * f + 1)]
    for _ in range(f * (f - 1) // 2):
        missing = one_more_missing(missing)
    as_many = [nx.complement(graph) for graph in missing]
    assert {graph.number_of_edges() for graph in as_many} == {2 * f * (2 * f + 1)}
    assert sum(brute.holds(nx.DiGraph(graph), f) for graph in as_many) == holding_with_as_many
    one_fewer = [nx.complement(graph) for graph in one_more_missing(missing)]
    assert len(one_fewer) == graphs_with_one_fewer
    assert not any(brute.holds(nx.DiGraph(graph), f) for graph in one_fewer)


@pytest.mark.parametrize("f", [2, 3])
def test_the_core_network_bounds_an_undirected_repair(f):
    ring = nx.cycle_graph(3 * f + 1)
    repair = check(ring, f, repair=True).repair
    assert repair.lower_bound == 2 * f * (2 * f + 1) - len(ring) <= len(repair.added)
    assert repair.minimum == (len(repair.added) == repair.lower_bound)


def test_the_core_network_does_not_bound_a_directed_repair():
    ring = nx.cycle_graph(7, nx.DiGraph)
    assert check(ring, 2, repair=True).repair.lower_bound == 7 * 4

"""Compares the verdicts, the largest f and the repairs of `check` with brute force."""

from collections import Counter
from dataclasses import asdict
from itertools import combinations, product

import networkx as nx
import pytest

from iabc.harness import InputError, check
from iabc.harness.analysis.condition import sat
from iabc.harness.analysis.condition.budget import TimeLimit
from iabc.harness.model import generators as generate
from iabc.harness.model.condition import Question
from iabc.harness.model.graph import Graph
from iabc.harness.model.theorem3 import round_bound
from support import brute


def checked(graph, f, asynchronous=False):
    """Return the result of `check`, after comparing its verdict and witness with brute force."""
    found = check(graph, f, asynchronous=asynchronous)
    expected = "holds" if brute.holds(graph, f, asynchronous) else "fails"
    assert found.verdict == expected, list(graph.edges)
    if expected == "fails":
        assert brute.is_witness(graph, f, **asdict(found.witness), asynchronous=asynchronous)
    return found


@pytest.mark.parametrize("f", [0, 1, 2])
def test_every_digraph_of_up_to_four_nodes(f):
    for n in (2, 3, 4):
        for graph in brute.all_digraphs(n):
            checked(graph, f)


@pytest.mark.parametrize(("f", "asynchronous"), [(0, False), (1, False), (2, False), (1, True)])
def test_random_digraphs_of_up_to_eight_nodes(f, asynchronous):
    verdicts = Counter()
    for seed in range(150):
        graph = brute.near_threshold(seed, f, asynchronous)
        found = checked(graph, f, asynchronous)
        verdicts[found.verdict] += 1
        # The solver alone, too: a shortcut would hide its mistakes.
        named = Graph.of(map(str, graph), ((str(i), str(j)) for i, j in graph.edges))
        witness = sat.find_witness(Question(named, f, asynchronous), TimeLimit(600))
        assert (witness is None) == bool(found), seed
    assert min(verdicts["holds"], verdicts["fails"]) >= 2


def test_a_graph_whose_every_witness_needs_c():
    """Two cliques that hear nobody else, and two nodes that hear all of both."""
    graph = nx.disjoint_union(*[nx.complete_graph(4, nx.DiGraph)] * 2)
    graph.add_edges_from(product(range(8), [8, 9]))
    assert checked(graph, 1).witness.C


def test_f_may_be_smaller_than_allowed():
    assert checked(nx.complete_graph(2, nx.DiGraph), 1).witness.F == []


def test_the_answer_names_the_graphs_own_nodes():
    grid = nx.grid_2d_graph(3, 3)
    witness = check(grid).witness
    assert brute.is_witness(grid.to_directed(), 1, **asdict(witness))
    assert check(nx.complete_graph([1, "1", 2, "2"])).nodes == 4


def test_loops_parallel_links_and_zero_weights_are_no_edges():
    graph = nx.MultiDiGraph(nx.complete_graph(4))
    graph.add_edges_from([(0, 0), (0, 1)])
    graph.edges[2, 3, 0]["weight"] = 0
    assert (check(graph).edges, check(graph).verdict) == (11, "fails")


@pytest.mark.parametrize("arguments", [{"f": -1}, {"f": 1.5}, {"time_limit": 0}])
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        check(nx.complete_graph(4), **arguments)


def test_max_f():
    for seed in range(30):
        graph = brute.near_threshold(seed, seed % 3)
        largest = max((f for f in range(4) if brute.holds(graph, f)), default=None)
        found = check(graph, max_f=True)
        assert (found.max_f, found.unanswered) == (largest, {})


def test_out_of_time_is_unknown_and_never_a_guess():
    found = check(nx.petersen_graph(), 1, max_f=True, repair=True, time_limit=1e-9)
    assert (found.verdict, found.max_f, found.repair, bool(found)) == ("unknown", None, None, False)
    assert set(found.unanswered) == {"verdict", "max_f", "repair"}


def holds_with(graph, links, f):
    """Return whether the condition holds, by brute force, once these links are added."""
    more = graph.copy()
    more.add_edges_from(links)
    return brute.holds(more.to_directed(), f)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_repair_holds_has_no_spare_link_and_claims_only_what_is_true(seed, directed):
    f = seed % 3
    graph = nx.gnp_random_graph(6 + (f == 2), [0.15, 0.55, 0.75][f], seed, directed)
    repair = check(graph, f, repair=True).repair
    assert holds_with(graph, repair.added, f)
    assert not any(holds_with(graph, set(repair.added) - {link}, f) for link in repair.added)
    assert repair.minimum == (len(repair.added) == repair.lower_bound)
    if 0 < repair.lower_bound <= 3:
        fewer = combinations(nx.non_edges(graph), repair.lower_bound - 1)
        assert not any(holds_with(graph, links, f) for links in fewer)


def test_no_repair_makes_up_for_too_few_nodes():
    found = check(nx.path_graph(3), 1, repair=True)
    assert (found.repair, found.unanswered) == (None, {})


def test_an_astronomical_bound_does_not_overflow():
    bound = round_bound(generate.chord(2000, 4), 4, 1.0, 1e-6)
    # 1995 · ln(1e6) · 2 · 2**1995, worked out with integers.
    assert (bound.rounds, str(bound)) == (None, "about 2.0e605")
    assert str(1995 * 13_815_511 * 2**1996 // 10**6).startswith("197")
    assert len(str(1995 * 13_815_511 * 2**1996 // 10**6)) == 606

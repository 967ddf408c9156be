"""Vaidya, Tseng and Liang (arXiv:1201.4183), statement by statement."""

import random
from dataclasses import asdict
from fractions import Fraction
from functools import cache
from itertools import count, islice, pairwise, product

import networkx as nx
import pytest

from iabc.harness import check, load_config
from iabc.harness.model.condition import Question, Witness
from support import brute
from support.runs import ROOT, play, states, tables


def generated(f, **keys):
    return load_config(tables(f=f, graph=keys)).graph


def tolerates(f, **keys):
    return check(generated(f, **keys).to_networkx(), f).verdict == "holds"


@cache
def graphs_that_hold():
    """Pairs of a graph and its f."""
    drawn = ((brute.near_threshold(seed, 1 + seed % 2), 1 + seed % 2) for seed in count())
    return list(islice(((graph, f) for graph, f in drawn if check(graph, f)), 12))


def partitions(graph, f):
    """Every F, A, B with |F| ≤ f and with A and B not empty."""
    for parts in product("FAB", repeat=len(graph)):
        F, A, B = ({i for i in graph if parts[i] == part} for part in "FAB")
        if len(F) <= f and A and B:
            yield F, A, B


def steps_to_propagate(graph, f, A, B):
    """Definition 3. None if A does not propagate to B."""
    steps = 0
    while B:
        reached = {i for i in B if brute.reaches(graph, A, [i], f + 1)}
        if not reached:
            return None
        A, B, steps = A | reached, B - reached, steps + 1
    return steps


def attacked(graph, f, behavior, seed, rounds):
    liars = random.Random(seed).sample(sorted(graph), f)
    listed = {"nodes": list(graph), "edges": list(graph.edges)}
    config = tables(faulty=dict.fromkeys(liars, behavior), f=f, seed=seed, graph=listed)
    result = play(config, min_rounds=rounds, max_rounds=rounds)
    return result, [{int(i): Fraction(v) for i, v in s.items()} for s in states(result.folder)]


def test_theorem_1_where_the_condition_fails_the_adversary_keeps_l_and_r_apart():
    drawn = (check(brute.near_threshold(seed, 2), 2) for seed in count())
    for found in islice((found for found in drawn if not found), 4):
        history = states(play(found.attack(), max_rounds=10).folder)
        assert len(history) == 11
        assert {state[str(i)] for state in history for i in found.witness.L} == {0.0}
        assert {state[str(i)] for state in history for i in found.witness.R} == {1.0}


def test_corollary_1_one_of_two_sides_reaches_the_other():
    for graph, f in graphs_that_hold():
        for _, L, R in partitions(graph, f):
            assert brute.reaches(graph, L, R, f + 1) or brute.reaches(graph, R, L, f + 1)


@pytest.mark.parametrize("f", [1, 2, 3])
def test_corollary_2_n_must_exceed_3f(f):
    for n in range(2, 3 * f + 1):
        graph = nx.complete_graph(n, nx.DiGraph)
        assert brute.is_witness(graph, f, **asdict(check(graph, f).witness))


@pytest.mark.parametrize("f", [1, 2, 3])
def test_corollary_3_each_node_needs_2f_plus_1_incoming_links(f):
    graph = nx.complete_graph(20, nx.DiGraph)
    graph.remove_edges_from((j, 0) for j in range(2 * f + 2, 20))
    assert check(graph, f).verdict == "holds"
    graph.remove_edge(1, 0)
    assert brute.is_witness(graph, f, **asdict(check(graph, f).witness))


def test_lemma_1_a_set_that_is_not_reached_propagates():
    premises = 0
    for graph, f in graphs_that_hold():
        for _, A, B in partitions(graph, f):
            if not brute.reaches(graph, B, A, f + 1):
                premises += 1
                assert steps_to_propagate(graph, f, A, B)
    assert premises > 100


def test_lemma_2_one_of_two_sets_propagates_to_the_other_within_n_minus_f_minus_1_steps():
    for graph, f in graphs_that_hold():
        for _, A, B in partitions(graph, f):
            steps = steps_to_propagate(graph, f, A, B) or steps_to_propagate(graph, f, B, A)
            assert 1 <= steps <= len(graph) - f - 1


@pytest.mark.parametrize("behavior", ["split", "random"])
def test_theorem_2_validity(behavior):
    for seed, (graph, f) in enumerate(graphs_that_hold()[:4]):
        for before, after in pairwise(attacked(graph, f, behavior, seed, 10)[1]):
            assert min(before.values()) <= min(after.values())
            assert max(after.values()) <= max(before.values())


def test_lemma_5_the_spread_contracts_while_the_narrow_half_propagates():
    for seed, (graph, f) in enumerate(graphs_that_hold()[:6]):
        _, history = attacked(graph, f, "split", seed, 8 + len(graph))
        spread = [max(state.values()) - min(state.values()) for state in history]
        alpha = min(Fraction(1, degree + 1 - 2 * f) for _, degree in graph.in_degree)
        for s, state in enumerate(history[:8]):
            A = {i for i in state if state[i] < min(state.values()) + spread[s] / 2}
            B = set(state) - A
            steps = steps_to_propagate(graph, f, A, B) or steps_to_propagate(graph, f, B, A)
            assert spread[s + steps] <= (1 - alpha**steps / 2) * spread[s]


def test_theorem_3_convergence_within_its_bound():
    result = play(ROOT / "configs/complete.toml")
    # α = 1/2 and l = 2, so the spread keeps 7/8 in every 2 rounds.
    blocks = next(k for k in count() if Fraction(7, 8) ** k <= Fraction(1e-6))
    assert (result.bound.alpha, result.bound.l, result.bound.rounds) == (0.5, 2, 2 * blocks)
    assert result.rounds_to_agreement <= result.bound.rounds


@pytest.mark.parametrize("f", [1, 2, 3, 5])
def test_section_6_1_core_networks_hold(f):
    assert all(tolerates(f, kind="core", n=n) for n in (3 * f + 1, 3 * f + 2, 40))


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_section_6_2_hypercubes_fail(d):
    assert check(nx.hypercube_graph(d), 1).verdict == "fails"


def test_section_6_3_chord_networks():
    assert tolerates(1, kind="chord", n=4)
    assert tolerates(1, kind="chord", n=5)
    chord = generated(2, kind="chord", n=7)
    assert check(chord.to_networkx(), 2).verdict == "fails"
    assert Question(chord, 2).refuted_by(Witness(F=[*"56"], L=[*"02"], C=[], R=[*"134"]))
    assert not Question(chord, 2).refuted_by(Witness(F=[*"56"], L=[*"01"], C=[], R=[*"234"]))


@pytest.mark.parametrize(("asynchronous", "factor"), [(False, 3), (True, 5)])
def test_section_7_complete_graphs_need_more_than_3f_or_5f_nodes(asynchronous, factor):
    for n, f in product(range(2, 28), range(6)):
        verdict = check(nx.complete_graph(n), f, asynchronous=asynchronous).verdict
        assert verdict == ("holds" if n > factor * f else "fails")

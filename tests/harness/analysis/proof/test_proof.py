"""No attack beats the proof. Each bound is compared with exhaustive search in exact arithmetic."""

import math
import random
from fractions import Fraction
from itertools import combinations, islice, permutations

import networkx as nx
import numpy as np
import pytest

from iabc.harness.analysis.proof.contraction import Contraction, Goal
from iabc.harness.analysis.proof.faulty_sets import Case, find_representatives
from iabc.harness.analysis.proof.level_sets import LevelSetMethod
from iabc.harness.analysis.proof.one_round import RoundModel
from iabc.harness.analysis.proof.proof import BLOCKED_BY_ROUNDING, RoundsProof, prove
from iabc.harness.analysis.proof.zones import ZoneUpdate
from iabc.harness.model import generators as generate
from iabc.harness.model.condition import Question
from iabc.harness.model.graph import Graph
from support import brute
from support.reach import FAR, next_states, widest_spreads
from support.runs import play, tables

AMPLE_WORK = 10**9
MILLIONTH = Goal(1e-6, 1, 1)
CHORD = brute.digraph(5, [(i, (i + k) % 5) for i in range(5) for k in (1, 2, 3)])
UNEVEN = brute.digraph(5, set(permutations(range(5), 2)) - {(0, 1), (1, 2), (3, 0)})
SMALL = {
    "complete": (nx.complete_graph(4, nx.DiGraph), 1),
    "chord": (CHORD, 1),
    "uneven": (UNEVEN, 1),
    "ring": (nx.cycle_graph(4, nx.DiGraph), 0),
    "rooted": (brute.digraph(5, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 2), (0, 3)]), 0),
}


def question_for(graph, f, asynchronous=False):
    edges = [(str(i), str(j)) for i, j in graph.edges]
    return Question(Graph.of(map(str, sorted(graph)), edges), f, asynchronous)


def dense(rng, n, least):
    """Return a digraph with in-degrees from `least` up. Its pairs share much and trim unevenly."""
    others = [[j for j in range(n) if j != i] for i in range(n)]
    heard = (rng.sample(others[i], rng.randint(least, n - 1)) for i in range(n))
    return brute.digraph(n, ((j, i) for i, senders in enumerate(heard) for j in senders))


def finished(method, model):
    """Run the method to its end, and return the contraction that it proves."""
    *_, (last, _) = method.steps(model, MILLIONTH, math.inf)
    return last.contraction


@pytest.mark.parametrize("name", SMALL)
def test_an_exhaustive_search_never_beats_the_proof(name):
    graph, f = SMALL[name]
    assert brute.holds(graph, f)
    half = Fraction(1, 2)
    few = widest_spreads(graph, f, 2, inputs=(0, half, 1), lies=(-FAR, half, FAR))
    many = widest_spreads(graph, f, 4, inputs=(0, 1), lies=(-FAR, FAR))
    for rounds, spread in [*enumerate(few, 1), *enumerate(many, 1)]:
        just_short = Goal(float(spread) * (1 - 1e-7), 1, 1)
        assert rounds < prove(question_for(graph, f), just_short, AMPLE_WORK) < 30


@pytest.mark.parametrize("seed", range(60))
def test_a_zone_holds_every_next_state(seed):
    """The zone is drawn tightly around some states, so that a weak step has nowhere to hide."""
    rng = random.Random(seed)
    f, asynchronous = rng.choice([(0, False), (1, False), (1, False), (2, False), (1, True)])
    least = (3 if asynchronous else 2) * f + 1
    graph = dense(rng, n := least + rng.randint(2, 3), least)
    faulty = rng.sample(range(n), f)
    known = tuple(faulty[: rng.randint(0, f)])
    followed = [i for i in range(n) if i not in known]
    case = Case(known, tuple(followed) if len(known) < f else (), f - len(known))
    model = RoundModel(question_for(graph, f, asynchronous), case)
    for _ in range(4):
        grid = rng.choice([1, 2, 16])
        x = {i: Fraction(rng.randint(0, grid), grid) for i in followed}
        zone = np.array([[max(abs(x[i] - x[j]), 1e-9 * (i != j)) for j in x] for i in x], float)
        honest = {i: x[i] for i in followed if i not in faulty}
        reach = [next_states(graph, f, honest | {i: x[i]}, i, asynchronous) for i in followed]
        for with_transport in [False] if case.unknown_liars else [False, True]:
            after = ZoneUpdate(model, with_transport).next_zone(zone)
            for i, j in permutations(range(len(followed)), 2):
                assert max(reach[i]) - min(reach[j]) <= after[i, j] + 1e-12


@pytest.mark.parametrize("seed", range(12))
def test_level_sets_bound_the_pull_of_every_split(seed):
    rng = random.Random(seed)
    f, asynchronous = rng.choice([(1, False), (1, False), (1, True)])
    n, least_in_degree = (7, 4) if asynchronous else (6, 3)
    while not brute.holds(graph := dense(rng, n, least_in_degree), f, asynchronous):
        pass
    model = RoundModel(question_for(graph, f, asynchronous), Case((0,), (), 0))
    honest, rounds = sorted(graph)[1:], 3

    def pull(high):
        x = {i: Fraction(i in high) for i in honest}
        for _ in range(rounds):
            x = {i: min(next_states(graph, f, x, i, asynchronous, [-FAR])) for i in honest}
        return min(x.values())

    sets = [set(some) for size in range(len(honest) + 1) for some in combinations(honest, size)]
    pulls = {frozenset(high): pull(high) for high in sets}
    least = min(pulls[high] + pulls[frozenset(honest) - high] for high in pulls)
    halved, concave = (
        finished(LevelSetMethod(kind), model).log_factors[rounds] for kind in (False, True)
    )
    assert -math.expm1(halved) == pytest.approx(least / 2, rel=1e-9)
    assert -math.expm1(concave) <= least


@pytest.mark.parametrize(("f", "asynchronous"), [(0, False), (1, False), (2, False), (1, True)])
def test_something_is_proved_exactly_where_the_condition_holds(f, asynchronous):
    graphs = (brute.near_threshold(seed, f, asynchronous) for seed in range(1000))
    dropped = 3 * f if asynchronous else 2 * f
    able_to_trim = (g for g in graphs if min(d for _, d in g.in_degree) >= dropped)
    for graph in islice(able_to_trim, 8):
        rounds = prove(question_for(graph, f, asynchronous), MILLIONTH, 5 * 10**7, found=10**5)
        assert (rounds < BLOCKED_BY_ROUNDING) == brute.holds(graph, f, asynchronous), graph.edges


def test_the_cases_cover_every_faulty_set_up_to_interchangeable_nodes():
    graph = nx.DiGraph(nx.complete_multipartite_graph(1, 1, 3, 2))
    graph.remove_edge(0, 6)
    question = question_for(graph, 3)
    representatives = find_representatives(question.graph)
    assert representatives == [0, 1, 2, 2, 2, 5, 6]

    def leaves(case):
        return (
            [leaf for part in case.split(representatives) for leaf in leaves(part)]
            if case.unknown_liars
            else [case]
        )

    kinds = [
        sorted(representatives[i] for i in leaf.liars)
        for leaf in leaves(Case.of_all_sets(question.f, representatives))
    ]
    assert sorted(map(tuple, kinds)) == sorted(set(combinations(representatives, 3)))


@pytest.mark.parametrize(("n", "f"), [(2, 0), (4, 1), (10, 2), (31, 10), (100, 33), (100, 1)])
def test_complete_graphs_shrink_by_f_over_n_minus_2f(n, f):
    rounds = next(t for t in range(1, 999) if Fraction(f, n - 2 * f) ** t <= Fraction(1, 10**6))
    assert prove(question_for(nx.complete_graph(n, nx.DiGraph), f), MILLIONTH, 1) == rounds


def test_rounding_is_accounted_for():
    """Near 2³⁰, floats are 2⁻²² apart, and a run can stay one float wide for ever."""
    low, step, question = 2.0**30, 2.0**-22, question_for(nx.complete_graph(4, nx.DiGraph), 1)
    inputs = {"values": {"0": low, "1": low + 1, "2": low + 1}}
    config = tables(4, {"3": "split"}, inputs=inputs, max_rounds=200, cluster={"engine": "sim"})
    for epsilon in (step / 2, step, 3 * step, 20 * step, 1000 * step):
        took = play(config, epsilon=epsilon).rounds_to_agreement
        assert (took or BLOCKED_BY_ROUNDING) <= prove(
            question, Goal(epsilon, 1, low + 1), AMPLE_WORK
        )
    assert prove(question, Goal(step / 2, 1, low), AMPLE_WORK) == BLOCKED_BY_ROUNDING
    assert (
        prove(question, Goal(step / 2, 1, 1), AMPLE_WORK) == 23 + 1
    )  # It lands on ε, so rounding counts.
    assert prove(question, Goal(1000 * step, 1, low), AMPLE_WORK) == 13


@pytest.mark.parametrize("seed", range(20))
def test_blocks_and_their_remainder_reach_the_goal(seed):
    rng = random.Random(seed)
    left = [1.0, *sorted((rng.uniform(0.3, 1) for _ in range(4)), reverse=True)]
    goal = Goal(10 ** -rng.uniform(0.1, 9), 1, 0)

    def after(rounds):
        return min(left[t] ** (rounds // t) * left[rounds % t] for t in range(1, 5))

    rounds = Contraction(tuple(map(math.log, left))).rounds(goal)
    assert after(rounds) <= goal.epsilon < after(rounds - 1)


def test_a_proof_that_is_resumed_after_each_step_ends_as_any_other():
    """With no liars a complete graph agrees at once, and its zone must not shrink on to 0."""
    question, goal = Question(generate.complete(7), 0), Goal(1e-3, 1, 1)
    proof = RoundsProof(question, goal)
    while task := proof.next_task(0, 1):
        proof.take_result(task, task()[0])
    assert proof.rounds == 1

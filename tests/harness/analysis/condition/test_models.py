"""Compares the four fault models and robustness with brute force, and stages their attacks."""

import json
import random
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pytest

from iabc.harness import InputError, check
from iabc.harness.analysis.condition import branch_and_bound, sat
from iabc.harness.analysis.condition.budget import TimeLimit
from iabc.harness.formats.graph_objects import graph_of
from iabc.harness.model.condition import Question
from support import brute
from support.runs import cli, play, states, tables

MODELS = list(product(["byzantine", "malicious"], [False, True]))
WHEEL = nx.wheel_graph(8)
"""It is (2, 2)-robust, and fails Theorem 1."""


def seeded(seed, f):
    """Return a small random digraph with in-degrees near 2f, where the four models differ."""
    rng = random.Random(seed)
    n = rng.randint(max(2, 2 * f + 1), 8)
    degree = [min(n - 1, 2 * f + rng.choice([0, 1, 1, 1, 2, 3])) for _ in range(n)]
    senders = (rng.sample([j for j in range(n) if j != i], degree[i]) for i in range(n))
    return brute.digraph(n, ((j, i) for i, heard in enumerate(senders) for j in heard))


@pytest.mark.parametrize("f", [0, 1, 2])
def test_all_four_verdicts(f):
    patterns = Counter()
    for seed in range(120 if f == 1 else 40):
        graph, verdicts = seeded(seed, f), []
        for adversary, local in MODELS:
            holds = brute.holds_in_model(graph, f, adversary == "malicious", local)
            assert bool(check(graph, f, adversary=adversary, local=local)) == holds, seed
            question = Question(graph_of(graph)[0], f, False, adversary == "malicious", local)
            assert (sat.find_witness(question, TimeLimit(600)) is None) == holds, seed
            verdicts.append(holds)
        r, s = brute.robustness(graph)
        assert verdicts[2] == (r > f + 1 or (r == f + 1 and s > f))
        patterns[tuple(verdicts)] += 1
    assert len(patterns) >= (4 if f == 1 else 2), patterns


def test_robustness_and_the_sets_that_bound_it():
    labels = set()
    for seed in range(100):
        graph = nx.gnp_random_graph(2 + seed % 7, 0.3 + seed % 8 / 10, seed, seed % 3 > 0)
        found, graph = check(graph, robustness=True).robustness, graph.to_directed()
        assert (found.r, found.s) == brute.robustness(graph), seed
        labels.add((found.r, found.s))

        def outside(sets, graph=graph):
            assert all(sets) and set(sets[0]).isdisjoint(sets[1])
            return [[len(set(graph.pred[i]) - set(nodes)) for i in nodes] for nodes in sets]

        assert max(map(max, outside(found.r_bounds.sets))) == found.r
        if found.s < len(graph):
            counts = outside(found.s_bounds.sets)
            assert all(min(of_set) < found.r for of_set in counts)
            assert sum(count >= found.r for of_set in counts for count in of_set) == found.s
    assert len(labels) > 15


def test_branch_and_bound_agrees_with_the_solver():
    answers = Counter()
    for seed in range(40):
        graph = nx.gnp_random_graph(6 + seed % 14, 0.3 + seed % 7 / 10, seed, seed % 2)
        r = check(graph, 0, robustness=True, time_limit=600).robustness.r
        for ignored in range(max(r - 1, 0), r + 1):
            question = Question(graph_of(graph)[0], 0, trimmed=ignored)
            witness = branch_and_bound.find_witness(question, TimeLimit(600))
            assert question.refuted_by(witness) if ignored == r else witness is None, seed
            answers[witness is None] += 1
    assert min(answers.values()) > 30


def test_at_the_time_limit_there_are_bounds():
    nx.write_edgelist(nx.gnp_random_graph(60, 0.5, 0), "g.txt", data=False)
    ran = cli(
        "check", "g.txt", "--undirected", "-f", 0, "--robustness", "--time-limit", 0.3, "--json"
    )
    found = json.loads(ran.stdout)
    bounds = found["robustness_bounds"]["r"]
    assert (ran.exit_code, found["robustness"]) == (3, {"r": None, "s": None})
    assert (
        bounds["least"] < bounds["most"] <= 30 and "time limit" in found["unanswered"]["robustness"]
    )


def separating(adversary, local):
    """Return a graph that fails in this model with liars, and more than f if it is local."""
    least_liars = 2 if local else 1
    for seed in range(1000):
        found = check(graph := seeded(seed, 1), 1, adversary=adversary, local=local)
        if found.witness and len(found.witness.F) >= least_liars and len(graph) > 4:
            return graph
    raise AssertionError


@pytest.mark.parametrize(("adversary", "local"), MODELS)
def test_each_witness_keeps_its_sides_apart_on_sockets(adversary, local):
    nx.write_edgelist(separating(adversary, local), "g.txt", data=False)
    options = ["--adversary", adversary, "--attack", "a.toml", "--json"]
    if local:
        options.append("--local")
    witness = json.loads(cli("check", "g.txt", *options).stdout)["witness"]
    result = play("a.toml", max_rounds=10, transcript=True)
    assert (result.outcome, result.simulated, result.honest_missed) == ("not-agreed", False, 0)
    for side, value in (("L", 0.0), ("R", 1.0)):
        assert {state[i] for state in states(result.folder) for i in witness[side]} == {value}
    assert any("the attack is f-local" in warning for warning in result.warnings) == local
    assert ("F_L" in witness) == (adversary == "malicious")
    if adversary == "malicious":
        assert sorted(witness["F_L"] + witness["F_R"]) == sorted(witness["F"])
        assert cli("audit", result.folder).exit_code == 0


@pytest.mark.parametrize(("adversary", "local"), MODELS[1:])
def test_max_f_and_repair(adversary, local):
    def holds(graph, f, links=()):
        more = graph.copy()
        more.add_edges_from(links)
        return brute.holds_in_model(more.to_directed(), f, adversary == "malicious", local)

    for seed in range(8):
        graph = nx.gnp_random_graph(6, 0.65, seed, seed % 2)
        found = check(graph, 1, adversary=adversary, local=local, max_f=True, repair=True)
        assert found.max_f == max((f for f in range(3) if holds(graph, f)), default=None)
        added, least = found.repair.added, found.repair.lower_bound
        assert holds(graph, 1, added) and not any(holds(graph, 1, set(added) - {a}) for a in added)
        fewer = combinations(nx.non_edges(graph), least - 1) if 0 < least <= 3 else ()
        assert not any(holds(graph, 1, links) for links in fewer)


def test_check_and_run_say_when_only_two_faced_liars_can_break_it():
    nx.write_edgelist(WHEEL, "g.txt", data=False)
    words = "does hold in the malicious model"
    assert words in cli("check", "g.txt", "--undirected").stdout
    assert words in play(tables(graph=WHEEL, cluster={"engine": "sim"})).condition.reason
    assert check(nx.cycle_graph(8)).remark == check(nx.complete_graph(4)).remark == ""


def test_the_trimmed_mean_needs_more_than_the_malicious_model():
    found = check(nx.complete_graph(3), 1, adversary="malicious")
    assert found and "also needs an in-degree of 2f+1 = 3" in found.remark


@pytest.mark.parametrize("options", [{"adversary": "evil"}, {"local": True, "asynchronous": True}])
def test_models_that_do_not_exist(options):
    with pytest.raises(InputError):
        check(WHEEL, **options)
    assert not list(Path().iterdir())

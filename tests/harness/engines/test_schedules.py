"""Graphs that are played in turn, against exact arithmetic."""

import json
from fractions import Fraction
from pathlib import Path
from random import Random

import networkx as nx
import pytest

from iabc.faults.behavior import SocketBehavior
from iabc.faults.catalog import BEHAVIORS
from iabc.harness import InputError, load_config, run, worst
from iabc.node import trimmed_mean
from support.runs import ROOT, cli, play, states, tables, write

SIM = {"engine": "sim"}
RING, WHOLE = {"kind": "circulant", "n": 5, "k": 1}, {"kind": "complete", "n": 5}


def by_round(view):
    return {j: view.round - int(j) for j in range(4)}


def random_schedule(seed):
    chance = Random(seed)
    pairs = [[i, j] for i in range(5) for j in range(5) if i != j]
    turns = [
        {"edges": chance.sample(pairs, chance.randint(0, 18)), "rounds": chance.randint(1, 3)}
        for _ in "ab"
    ]
    return [{"nodes": range(5), **turn} for turn in turns] + [{"edges": [[4, j] for j in range(4)]}]


def exactly(schedule, rounds):
    state, turns = (
        [*map(Fraction, range(4))],
        [t for t in schedule for _ in range(t.get("rounds", 1))],
    )
    for t in range(1, rounds + 1):
        edges = turns[(t - 1) % len(turns)]["edges"]
        heard = [
            sorted(t - i if j == 4 else state[j] for j, to in edges if to == i) for i in range(4)
        ]
        state = [(x + sum(h[1:-1])) / (1 + len(h[1:-1])) for x, h in zip(state, heard, strict=True)]
    return state


@pytest.mark.parametrize("seed", range(12))
def test_an_absent_edge_gives_no_value_and_too_few_leave_the_state(seed):
    schedule, keys = random_schedule(seed), {"min_rounds": 12, "max_rounds": 12}
    config = tables(faulty={4: by_round}, graph={"schedule": schedule}, inputs=[0, 1, 2, 3], **keys)
    simulated = play(config, cluster=SIM, timing__mode=["barrier", "clock"][seed % 2])
    assert list(simulated.final.values()) == pytest.approx(exactly(schedule, 12), abs=1e-12)
    assert (simulated.honest_missed, simulated.faulty_missed, simulated.rejected) == (0, 0, {})
    if seed < 3:
        result = play(config, transcript=True)
        assert states(result.folder) == states(simulated.folder) and result.rejected == {}
        found = json.loads(cli("audit", result.folder, "--json").stdout)
        assert (found["problems"], found["replayed"]) == ([], 48)


def test_clock_mode_on_sockets():
    config = tables(
        graph={"schedule": [RING, WHOLE]}, timing={"mode": "clock", "round_timeout": 0.4}
    )
    result = play(config, max_rounds=3)
    assert states(result.folder) == states(play(config, max_rounds=3, cluster=SIM).folder)


def test_every_behaviour_that_can_be_simulated_plays_alike_on_sockets():
    names = {n for n, kind in BEHAVIORS.items() if not issubclass(kind, SocketBehavior)} - {"worst"}
    for name in sorted(names):
        how = {"behavior": name} | {"drift": {"target": 0.3}, "lookahead": {"effort": 99}}.get(
            name, {}
        )
        config = tables(faulty={0: how}, graph={"schedule": [RING, WHOLE]}, max_rounds=4)
        config |= {"timing": {"round_timeout": 0.1}}
        both = [run(load_config(config | {"cluster": c}), False) for c in ({}, SIM)]
        assert both[0].valid and both[0].states.tolist() == both[1].states.tolist(), name


@pytest.mark.parametrize(
    ("schedule", "verdict", "each"),
    [
        ([RING, WHOLE], "holds", ["fails", "holds"]),
        ([RING, RING | {"k": 2}], "fails", ["fails", "fails"]),
        (
            [RING | {"k": 2}, {"edges": [[i, (i + 3) % 5] for i in range(5)]}],
            "unknown",
            ["fails"] * 2,
        ),
    ],
)
def test_agreement_is_promised_only_if_some_graph_holds(schedule, verdict, each):
    config = tables(faulty={0: "split"}, graph={"schedule": schedule}, cluster=SIM, max_rounds=200)
    result = play(config)
    assert (result.condition.verdict, result.bound) == (verdict, None)
    assert [graph.verdict for graph in result.condition.graphs] == each
    assert (result.outcome == "agreed") == (verdict == "holds")
    ran = cli("check", write(config), "--json")
    found = json.loads(ran.stdout)
    assert (found["verdict"], [graph["verdict"] for graph in found["graphs"]]) == (verdict, each)
    assert ran.exit_code == {"holds": 0, "fails": 1, "unknown": 3}[verdict]
    assert "graph 2" in cli("check", "x.toml").stdout
    assert worst(load_config(config)).proved is None


def test_the_stored_run_stands_alone():
    Path("odd.txt").write_text("b a\nc a\nd a\n")
    schedule = [{"file": "odd.txt", "rounds": 2}, nx.complete_graph("abcd"), {"edges": []}]
    result = play(tables(faulty={"d": "split"}, graph={"schedule": schedule}, transcript=True))
    Path("odd.txt").unlink()
    assert result.outcome == "agreed" and result.honest == ["b", "a", "c"]
    assert states(play(result.folder / "config.toml", cluster=SIM).folder) == states(result.folder)
    assert cli("report", result.folder).exit_code == 0


def test_random_graphs_of_one_schedule_differ():
    drawn = {"kind": "random", "n": 9, "p": 0.5}
    config = load_config(tables(graph={"schedule": [drawn, drawn]}))
    (first, _), (second, _) = config.experiment.topology.turns
    assert first != second and first == load_config(tables(graph=drawn, f=0)).graph


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"timing.mode": "async"}, "needs timing.mode = 'barrier' or 'clock'"),
        ({"faulty.behavior": "worst"}, "its search is for one graph"),
        ({"graph.directed": False}, "give it in each graph"),
        ({"graph.schedule.1.rounds": 0}, "graph.schedule.1.rounds"),
        ({"graph.schedule.0.k": 8}, "graph.schedule.0: k must be below n"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        load_config(ROOT / "configs/switching.toml", changes)


@pytest.mark.parametrize("directed", [True, False])
def test_circulant_graphs(directed):
    graph = load_config(
        tables(graph={"kind": "circulant", "n": 8, "k": 3, "directed": directed})
    ).graph
    steps = [1, 2, 3] if directed else [1, 2, 3, 5, 6, 7]
    assert set(graph.edges()) == {(str(i), str((i + k) % 8)) for i in range(8) for k in steps}


def test_a_users_rule_that_trims_keeps_its_state_only_under_a_schedule():
    def rule(own, received, f):
        return trimmed_mean(own, received, f)

    config = tables(graph={"schedule": [RING, WHOLE]}, cluster=SIM)
    assert states(play(config, rule=rule).folder) == states(play(config).folder)
    assert "cannot trim" in play(tables(graph=RING, cluster=SIM, rule=rule)).error


@pytest.mark.parametrize("engine", ["sim", "tasks"])
@pytest.mark.parametrize(
    "liar",
    [{"behavior": "lookahead", "effort": 500}, {"behavior": "drift", "target": 0.3}],
    ids=["lookahead", "drift"],
)
def test_a_node_that_hears_too_few_keeps_its_state_when_a_liar_tries_out_the_rule(liar, engine):
    keys = {"rule": f"{ROOT}/configs/rules.py:damped", "max_rounds": 4}
    config = tables(faulty={0: liar}, graph={"schedule": [RING, WHOLE]}, **keys)
    result = play(config, cluster__engine=engine)
    assert (result.error, result.valid, result.rounds_run) == (None, True, 4)
    history = states(result.folder)
    assert history[0] == history[1] != history[2] == history[3] != history[4]


def test_a_fixed_lie_stays_fixed_whichever_edges_there_are():
    graph = {
        "schedule": [{"edges": [[0, 2]]}, {"graph": nx.DiGraph([(0, 1), (0, 2)]), "rounds": 2}]
    }
    keys = {"rule": lambda step: step.received.get("0", 0), "check_validity": False, "cluster": SIM}
    result = play(tables(faulty={0: "per-neighbor"}, graph=graph, max_rounds=4, **keys))
    assert result.honest == ["2", "1"]
    assert result.states[1:].T.tolist() == [[-1000] * 4, [0, 1000, 1000, 0]]

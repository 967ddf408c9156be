"""The simulator's event queue: against sockets, and against answers worked out here."""

import tracemalloc

import networkx as nx
import pytest

from iabc.harness import check, load_config, run
from iabc.harness.results import collator
from iabc.harness.results.audit import audit
from iabc.harness.workflows.run import Run
from iabc.node import trimmed_mean
from support import exact
from support.runs import play, states, tables

SIM = {"cluster": {"engine": "sim"}}
ASYNC = {"mode": "async"}
HOUR_MS = 3_600_000
NEAREST = {"schedule": "nearest"}


def for_rounds(rounds):
    return {"min_rounds": rounds, "max_rounds": rounds}


def by_rule(own, received, f):
    return trimmed_mean(own, received, f)


@pytest.mark.parametrize("mode", ["async", "bounded", "clock", "barrier"])
def test_a_seed_repeats_a_run_and_another_seed_does_not(mode):
    timing = {"mode": mode} | ({} if mode == "async" else {"round_timeout": 0.04})
    config = tables(6, {5: "split"}, timing=timing, network={"delay_ms": [0, 50]}, **SIM)
    config |= {"inputs": {"values": [0, 1, 3, 7, 15, 0]}, "rule": by_rule}
    first, again, other = (play(config, seed=seed) for seed in (1, 1, 2))
    assert first.valid and first.simulated
    assert states(first.folder) == states(again.folder) != states(other.folder)


def test_without_delays_lies_come_first_and_the_seed_orders_the_rest():
    config = tables(6, {0: "split"}, timing=ASYNC, inputs={"values": [0, 1, 3, 7, 15, 31]}, **SIM)
    results = [play(config, seed=seed) for seed in range(4)]
    assert {(r.outcome, r.faulty_missed, *r.warnings) for r in results} == {("agreed", 0)}
    assert len({tuple(r.spread) for r in results}) == 4


@pytest.mark.parametrize("mode", ["barrier", "clock", "bounded"])
@pytest.mark.parametrize("behavior", ["split", "twins", "crash", "selective"])
def test_while_all_values_are_in_time_every_mode_plays_the_same_rounds(mode, behavior):
    config = tables(5, {4: behavior}, **for_rounds(6), **SIM)
    timing = {"mode": mode} | ({"max_delay": 0} if mode == "bounded" else {})
    delay_ms = 0 if mode == "bounded" else [0, 30]
    delayed = play(config, timing=timing, network={"delay_ms": delay_ms})
    assert states(delayed.folder) == states(play(config).folder)
    assert delayed.honest_missed == 0


@pytest.mark.parametrize("mode", ["barrier", "clock"])
@pytest.mark.parametrize(("delay_ms", "missed"), [(100, 0), (100.001, 3), (HOUR_MS, 3)])
def test_a_value_counts_until_the_timeout_and_no_longer(mode, delay_ms, missed):
    slow = {"slow": [{"edge": [0, 1], "delay_ms": delay_ms}]}
    timing = {"mode": mode, "round_timeout": 0.1}
    result = play(tables(timing=timing, network=slow, **for_rounds(3), **SIM))
    assert result.honest_missed == missed
    assert result.rejected == ({"past-round": 2} if delay_ms == 100.001 else {})


def test_bounded_uses_values_as_old_as_allowed_on_a_slow_edge():
    slow = {"slow": [{"edge": [0, 1], "delay_ms": 20}]}
    result = play(tables(timing={"mode": "bounded", "max_delay": 3}, network=slow, **SIM))
    assert (result.outcome, result.honest_missed, max(result.stale)) == ("agreed", 0, 3)


def test_a_stuck_run_ends_as_on_sockets():
    stops = {"behavior": "silent", "rounds": [3, 99]}
    result = play(tables(6, {4: stops, 5: stops}, timing=ASYNC, **SIM))
    assert (result.outcome, result.rounds_run) == ("not-agreed", 2)
    assert {node: (wait.round, wait.unheard) for node, wait in result.waiting.items()} == {
        node: (3, ["4", "5"]) for node in "0123"
    }


def test_a_stuck_run_still_checks_the_nodes_that_went_ahead():
    liar, cut = {"behavior": "constant", "value": 1e6}, {"partition": [{"nodes": [0]}]}
    result = play(tables(6, {5: liar}, timing=ASYNC, network=cut, rule="mean", max_rounds=5, **SIM))
    assert (result.outcome, result.rounds_run) == ("validity-violated", 0)
    assert (result.violation.round, list(result.waiting)) == (1, ["0"])


@pytest.mark.parametrize(
    "network",
    [
        {"slow": [{"edge": [j, 0], "delay_ms": HOUR_MS} for j in range(1, 6)]},
        {"partition": [{"nodes": [0], "rounds": [2, 30]}]},
    ],
)
def test_a_node_that_lags_far_behind_loses_nothing(network, monkeypatch):
    monkeypatch.setattr(collator, "MAX_LEAD", 40)
    result = play(tables(6, timing=ASYNC, network=network, **for_rounds(150), **SIM))
    assert (result.outcome, result.rounds_run, result.rejected) == ("agreed", 150, {})


@pytest.mark.parametrize("graph", [nx.complete_graph(5), nx.complete_bipartite_graph(4, 4)])
def test_the_asynchronous_attack_replays(graph):
    attack = check(graph, f=1, asynchronous=True).attack()
    result = run(load_config(attack, {"cluster.engine": "sim"}))
    assert (result.spread, result.valid) == ([1.0] * 101, True)


def lie(round, receiver):
    return float((-1) ** (round + int(receiver)) * 50)


def outrun(rounds):
    """Each honest node hears the one after it too late, and a liar that changes its story."""
    slow = [{"edge": [(i + 1) % 5, i], "delay_ms": HOUR_MS} for i in range(5)]
    liar = {5: lambda view: {j: lie(view.round, j) for j in view.receivers}}
    return tables(6, liar, timing=ASYNC, network={"slow": slow}, **for_rounds(rounds), **SIM)


def test_slow_edges_choose_exactly_which_values_count():
    history = states(play(outrun(20)).folder)
    for t, before in enumerate(history[:-1], 1):
        for i, own in before.items():
            heard = [v for j, v in before.items() if int(j) not in (int(i), (int(i) + 1) % 5)]
            assert exact.close(history[t][i], exact.update(own, [*heard, lie(t, i)], 1))
    assert t == 20


def test_values_that_will_never_count_do_not_pile_up():
    def peak(rounds):
        ready = Run(load_config(outrun(rounds)), False)
        tracemalloc.start()
        ready.play_blocking()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1100) - peak(100) < 1000 * 100  # A spread for each round; not five messages.


@pytest.mark.parametrize(("engine", "delay_ms"), [("sim", 0), ("sim", [0, 30]), ("tasks", 0)])
def test_under_the_hostile_schedule_each_node_leaves_out_the_farthest(engine, delay_ms):
    liars = {6: {"behavior": "constant", "value": 99.0}}
    config = tables(7, liars, timing=ASYNC, network=NEAREST | {"delay_ms": delay_ms})
    result = play(config | for_rounds(8), cluster__engine=engine)
    history = states(result.folder)
    for t, before in enumerate(history[:-1], 1):
        for i, own in before.items():
            others = sorted((v for j, v in before.items() if j != i), key=lambda v: abs(v - own))
            heard = [*others[:-1], 99.0]
            assert exact.close(history[t][i], exact.update(own, heard, 1))
    assert t == 8


@pytest.mark.parametrize("engine", ["sim", "tasks", "processes"])
def test_the_hostile_schedule_keeps_a_graph_that_fails_from_agreeing(engine, monkeypatch):
    monkeypatch.setattr("iabc.harness.config.network.HOLD_S", 60)  # However busy the machine is.
    config = tables(5, {4: "witness"}, timing=ASYNC, inputs={"values": [0, 0, 1, 1, 0]})
    config |= {"max_rounds": 50, "cluster": {"engine": engine, "workers": 2}}
    assert play(config, network=NEAREST).spread == [1.0] * 51


@pytest.mark.parametrize("behavior", ["silent", "selective", "crash"])
def test_the_hostile_schedule_does_not_wait_for_ever_for_a_liar(behavior):
    result = play(tables(6, {5: behavior}, timing=ASYNC, network=NEAREST, **SIM))
    assert (result.outcome, result.waiting) == ("agreed", {})


def test_in_bounded_the_hostile_schedule_keeps_values_as_old_as_allowed():
    config = tables(timing={"mode": "bounded", "max_delay": 3}, **SIM)
    result = play(config, network=NEAREST)
    assert (result.outcome, result.honest_missed, max(result.stale)) == ("agreed", 0, 3)
    assert play(config).stale == {}


@pytest.mark.parametrize("mode", ["async", "bounded"])
def test_a_transcript_under_the_hostile_schedule_replays(mode):
    config = tables(6, {5: "duplicate"}, timing={"mode": mode}, network=NEAREST, transcript=True)
    found = audit(play(config | for_rounds(12)).folder)
    assert (found.intact, found.replayed) == (True, 60)

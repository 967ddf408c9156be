"""The timing modes, and faults on links."""

import json
from collections import Counter

import pytest

from iabc.harness.results import collator
from support import exact
from support.runs import cli, play, rows, states, tables, write


def receipts(result):
    return list(map(json.loads, (result.folder / "transcript.jsonl").read_text().splitlines()))[1:]


def replay_exactly(result):
    """Each update is the paper's, on values that their senders really held."""
    history = states(result.folder)
    for receipt in receipts(result):
        own, used = history[receipt["round"] - 1][receipt["node"]], receipt["used"]
        for sender, (round, value) in used.items():
            assert sender in result.setup.faulty or history[round - 1][sender] == value
        wanted = exact.update(own, [value for _, value in used.values()], result.setup.f)
        assert exact.close(history[receipt["round"]][receipt["node"]], wanted)
    assert len(receipts(result)) == result.rounds_run * len(result.final) > 0


def asynchronous(faulty, **more):
    timing = {"mode": "async", "round_timeout": 86_400}
    return tables(6, faulty, timing=timing, transcript=True, **more)


@pytest.mark.parametrize("engine", ["tasks", "processes"])
@pytest.mark.parametrize("behavior", ["silent", "split"])
def test_async_agrees_and_waits_out_no_timeout(behavior, engine):
    config = asynchronous({5: behavior}, network={"delay_ms": [0, 20]})
    result = play(config, cluster={"engine": engine, "workers": 2})
    assert (result.outcome, result.valid, result.honest_missed) == ("agreed", True, 0)
    assert (result.condition.verdict, result.rejected) == ("holds", {})
    assert {len(receipt["used"]) for receipt in receipts(result)} == {4}
    assert any("5" in receipt["used"] for receipt in receipts(result)) == (behavior == "split")
    replay_exactly(result)


def test_async_is_held_to_its_own_condition():
    result = play(tables(5, timing={"mode": "async"}, max_rounds=2))
    assert "fails the paper's asynchronous condition" in result.warnings[0]


@pytest.mark.parametrize("lead", [40, 1000])
def test_a_node_that_lags_far_behind_loses_nothing(lead, monkeypatch):
    monkeypatch.setattr(collator, "MAX_LEAD", lead)
    slow = [{"edge": [j, 0], "delay_ms": 250} for j in range(1, 6)]
    result = play(asynchronous({}, network={"slow": slow}, min_rounds=150, max_rounds=150))
    assert (result.outcome, result.rounds_run, result.rejected) == ("agreed", 150, {})
    replay_exactly(result)


def test_a_run_that_is_stuck_ends_and_says_who_waits_for_whom():
    stops = {"behavior": "silent", "rounds": [3, 99]}
    ran = cli("run", write(tables(6, {4: stops, 5: stops}, timing={"mode": "async"})))
    assert ran.exit_code == 1
    assert "the run could not go on after 2 rounds" in ran.stdout
    assert "'0' in round 3, for '4', '5'" in ran.stdout


def test_a_stuck_run_still_checks_the_nodes_that_went_ahead():
    liar, cut = {"behavior": "constant", "value": 1e6}, {"partition": [{"nodes": [0]}]}
    result = play(
        asynchronous({5: liar}, network=cut, rule="mean", max_rounds=5), timing__round_timeout=1
    )
    assert (result.outcome, result.rounds_run) == ("validity-violated", 0)
    assert (result.violation.round, list(result.waiting)) == (1, ["0"])
    assert json.loads(cli("audit", result.folder, "--json").stdout)["intact"]


def test_in_async_a_partition_holds_values_back_and_loses_none():
    cut = {"nodes": [0], "rounds": [2, 30]}
    one_way = {"nodes": [1, 2, 3, 4, 5], "one_way": True, "rounds": [2, 30]}
    for partition in (cut, one_way):
        result = play(asynchronous({}, network={"partition": [partition]}, min_rounds=35))
        assert (result.outcome, result.waiting) == ("agreed", {})
        replay_exactly(result)


def bounded(max_delay, faulty):
    timing = {"mode": "bounded", "max_delay": max_delay, "round_timeout": 30}
    slow = {"edge": [1, 2], "delay_ms": 20}
    graph, network = {"kind": "core", "n": 6}, {"delay_ms": [0, 4], "slow": [slow]}
    return tables(faulty=faulty, graph=graph, timing=timing, network=network, transcript=True)


@pytest.mark.parametrize("max_delay", [1, 3, 10])
def test_bounded_agrees_on_stale_values_and_on_none_too_old(max_delay):
    result = play(bounded(max_delay, {0: "split"}), epsilon=1e-4)
    assert (result.outcome, result.valid, result.honest_missed) == ("agreed", True, 0)
    ages = Counter(r["round"] - round for r in receipts(result) for round, _ in r["used"].values())
    assert min(ages) >= 0 and 0 < max(ages) <= max_delay
    assert result.stale == {age: count for age, count in ages.items() if age}
    replay_exactly(result)
    history = states(result.folder)
    for t, spread in enumerate(result.spread):
        window = [v for state in history[max(0, t - max_delay) : t + 1] for v in state.values()]
        assert spread == max(window) - min(window)


def test_in_bounded_one_silent_edge_does_not_starve_the_others():
    config = bounded(1, {5: "silent"})
    assert play(config, timing__round_timeout=0.08, epsilon=1e-2).outcome == "agreed"


def test_clock_rounds_take_their_slots_and_match_the_barrier():
    config = tables(faulty={3: "split"}, max_rounds=4)
    result = play(config, timing={"mode": "clock", "round_timeout": 0.5})
    assert (result.honest_missed, result.faulty_missed) == (0, 0)
    assert result.seconds.rounds > 1.99
    assert states(result.folder) == states(play(config).folder)


def test_under_loss_validity_holds_and_the_result_says_what_was_missed():
    config = tables(7, {6: "split"}, network={"loss": 0.2}, min_rounds=30, max_rounds=30)
    result = play(config, timing__round_timeout=0.005)
    assert result.valid
    assert result.honest_missed == pytest.approx(0.2 * 30 * 30, rel=0.2)
    assert "the paper's guarantee did not apply" in result.warnings[-1]
    assert result.bound is None
    assert states(result.folder) == states(play(config, cluster__engine="sim").folder)


@pytest.mark.parametrize(("one_way", "cut"), [(False, 32), (True, 16)])
def test_a_partition_that_heals_is_followed_by_agreement(one_way, cut):
    partition = {"nodes": [0, 1, 2, 3], "rounds": [1, 10], "one_way": one_way}
    config = tables(8, network={"partition": [partition]}, inputs={"values": [0] * 4 + [1] * 4})
    result = play(config, timing__round_timeout=0.005, min_rounds=12)
    missed = [int(row["honest_missed"]) for row in rows(result.folder / "rounds.csv")]
    assert (result.outcome, missed[:13]) == ("agreed", [0, *[cut] * 10, 0, 0])
    assert (result.spread[10] == 1) == (not one_way)


def test_a_slow_link_delays_the_round_or_misses_it():
    config = tables(
        network={"slow": [{"edge": [0, 1], "delay_ms": 100}]}, min_rounds=3, max_rounds=3
    )
    in_time = play(config)
    assert (in_time.honest_missed, in_time.seconds.rounds >= 0.3) == (0, True)
    too_slow = play(config, timing__round_timeout=0.01, network__slow__delay_ms=60_000)
    assert too_slow.honest_missed == 3

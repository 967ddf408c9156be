"""A single launch of deployed nodes, in virtual time."""

from random import Random

import pytest

from iabc.faults.liars import PerNeighbor
from iabc.faults.signals import Constant, Ramp
from iabc.faults.timing import Crash, Silent
from iabc.harness import load_config, run
from iabc.node.errors import CannotStart, Crashed, GaveUp
from support.simulated import SLOT_S, Scenario, complete

CHORD = [(i, (i + step) % 9) for i in range(9) for step in (1, 2, 3)]
LISTENER = [*complete(4), *((i, 4) for i in range(4))]
"""Node 4 hears the complete graph of four, and sends to nobody."""
TWO_LEVELS = [*complete(4), *((i, j) for i in range(3) for j in (4, 5)), (0, 6), (4, 6), (5, 6)]


def states_of_a_simulated_run(edges, rounds):
    nodes = sorted({node for edge in edges for node in edge})
    config = {
        "f": 1,
        "graph": {"nodes": nodes, "edges": edges},
        "inputs": {"values": [10 * node for node in nodes]},
        "min_rounds": rounds,
        "max_rounds": rounds,
        "cluster": {"engine": "sim"},
    }
    return list(run(load_config(config), out=False).final.values())


def assert_sound(reports, low, high, epsilon=float("inf")):
    states = [report.state for report in reports]
    assert [report.doubts for report in reports] == [[]] * len(reports)
    assert low <= min(states) <= max(states) <= min(high, min(states) + epsilon)


@pytest.mark.parametrize(
    ("edges", "last", "followers"), [(CHORD, 8, ()), (TWO_LEVELS, 3, (4, 5, 6))]
)
def test_nodes_that_start_a_minute_apart_begin_in_one_slot(edges, last, followers):
    """In the chord graph, nodes 3 and 4 have all their neighbours long before the last starts."""
    scenario = Scenario(edges, "clock", 3, followers=followers)
    scenario.start(set(scenario.nodes) - {last})
    scenario.run_for(60)
    assert f"waiting for '{last}'" in scenario[0].log
    scenario.start([last])
    scenario.finish()
    reports = scenario.last_reports()
    assert len({report.round for report in reports}) == 1
    assert [report.state for report in reports] == states_of_a_simulated_run(edges, 3)
    assert_sound(reports, 0, 80)


def test_up_to_f_absent_neighbours_are_awaited_for_75_seconds():
    scenario = Scenario(complete(4), "clock", 2)
    scenario.start(range(3))
    scenario.finish()
    assert 75 < scenario.now_s < 78
    assert_sound(scenario.last_reports(range(3)), 0, 20)
    assert "never heard '3'" in scenario[0].log[-1]


def test_a_node_that_was_started_alone_gives_up_and_has_used_up_no_launch():
    scenario = Scenario(complete(2), "clock", 3, f=0)
    scenario.start([0])
    scenario.finish()
    assert isinstance(scenario[0].error, GaveUp) and 300 < scenario.now_s < 301
    assert "before its first round, '0' was waiting for '1'" in str(scenario[0].error)
    assert scenario[0].disk == {}


def test_a_clock_that_is_set_back_before_the_start_does_not_hold_it_up():
    scenario = Scenario(complete(2), "clock", 3, f=0)
    scenario[0].step_clock(3600)
    scenario.start([0])
    scenario.run_for(10)
    scenario[0].step_clock(-3600)
    scenario.start([1])
    scenario.finish(at_most_s=5)
    assert_sound(scenario.last_reports(), 5, 5)


def test_a_node_that_boots_for_the_last_rounds_has_a_doubt():
    scenario = Scenario(complete(4), "clock", 220)
    scenario.run_for(18.05)
    scenario.start(start_s=scenario.unix_s - 18.05)
    scenario.finish()
    for report in scenario.last_reports():
        assert report.doubts[0] == "It missed the time of 180 of its 220 rounds."


def test_a_launch_whose_last_round_has_passed_cannot_be_joined():
    scenario = Scenario(complete(2), "clock", 5, f=0)
    scenario.start([0], start_s=scenario.unix_s - 5 * SLOT_S - 0.01)
    scenario.finish()
    assert "is over; start a new launch" in str(scenario[0].error)


def test_a_node_that_was_frozen_says_so_in_each_later_report():
    scenario = Scenario(complete(2), "clock", 8, f=0)
    scenario.start()
    scenario.wait_for_reports(0, 1)
    scenario[0].freeze()
    scenario.wait_for_reports(1, 6)
    scenario[0].thaw()
    scenario.finish()
    first, _, *later = scenario[0].reports
    assert first.doubts == [] and len(later) == 6
    assert all("It missed the time of" in report.doubts[0] for report in later)


@pytest.mark.parametrize("down_s", [0.3, 1.07, 2.51])
@pytest.mark.parametrize("has_start_time", [False, True])
@pytest.mark.parametrize("mishap", ["restart", "freeze"])
def test_a_node_that_was_down_blames_no_healthy_neighbour(mishap, has_start_time, down_s):
    scenario = Scenario(complete(4), "clock", 60)
    start_s = scenario.unix_s + 2 if has_start_time else None
    scenario.start(start_s=start_s)
    scenario.wait_for_reports(0, 4)
    if mishap == "restart":
        scenario[0].crash()
        scenario.run_for(down_s)
        scenario[0].start(start_s=start_s)
    else:
        scenario[0].freeze()
        scenario.run_for(down_s)
        scenario[0].thaw()
    scenario.finish()
    [doubt] = scenario.last_reports()[0].doubts
    assert doubt.startswith("It missed the time of")
    assert not any("neighbours" in doubt for one in scenario[0].reports for doubt in one.doubts)


def test_a_node_that_restarts_still_blames_neighbours_that_stay_silent():
    scenario = Scenario(complete(4), "clock", 60)
    scenario.start()
    scenario.wait_for_reports(0, 4)
    for node in (0, 1, 2):
        scenario[node].crash()
    scenario[0].start()
    scenario.finish()
    assert "misbehaving: '1', '2'. It never heard '1', '2'." in scenario[0].reports[-1].doubts[1]


def test_a_node_that_is_cut_off_for_a_while_has_a_doubt_and_the_others_agree():
    scenario = Scenario(complete(5), "clock", 60)
    scenario.start()
    scenario.wait_for_reports(0, 3)
    scenario.isolate(0)
    scenario.run_for(1)
    scenario.isolate(0, heal=True)
    scenario.finish()
    cut_off, *others = scenario.last_reports()
    assert cut_off.doubts == [
        "More than f = 1 neighbours were silent, unreachable or misbehaving: '1', '2', '3', '4'."
    ]
    assert cut_off.missed == () and cut_off.state == pytest.approx(others[0].state, abs=1e-6)
    assert_sound(others, 0, 40, 1e-6)


def test_a_node_whose_only_neighbour_falls_silent_has_a_doubt():
    scenario = Scenario(complete(2), "clock", 10, f=0, faulty={1: Silent(rounds=(8, 10))})
    scenario.start(start_s=scenario.unix_s + 1)
    scenario.finish()
    assert [bool(report.doubts) for report in scenario[0].reports] == [False] * 7 + [True] * 3


@pytest.mark.parametrize("mode", ["clock", "async"])
def test_a_node_whose_key_nobody_accepts_has_a_doubt(mode):
    scenario = Scenario(complete(6), mode, 3)
    scenario.network.wrong_keys.add("0")
    scenario.start()
    scenario.finish()
    refused, *others = scenario.last_reports()
    assert "No out-neighbour accepts its name and key" in refused.doubts[0]
    assert_sound(others, 10, 50)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [({"spread": 5}, "more than the spread of 5"), ({"magnitude": 9}, "a value beyond ±9")],
)
def test_values_beyond_what_was_expected_are_a_doubt(keys, doubt):
    scenario = Scenario(complete(6), "async", 3, **keys)
    scenario.start()
    scenario.finish()
    assert all(doubt in report.doubts[0] for report in scenario.last_reports())


def test_a_liar_beyond_the_spread_is_no_doubt():
    scenario = Scenario(complete(6), "async", 3, faulty={5: PerNeighbor()}, spread=40)
    scenario.start()
    scenario.finish()
    assert_sound(scenario.last_reports(range(5)), 0, 40)


@pytest.mark.parametrize(
    ("edges", "mode", "followers"),
    [(complete(4), "clock", ()), (complete(6), "async", ()), (LISTENER, "clock", (4,))],
    ids=["clock", "async", "listener"],
)
def test_a_node_that_has_missed_launches_catches_up(edges, mode, followers):
    scenario = Scenario(edges, mode, 2, followers=followers)
    *others, behind = scenario.nodes
    scenario[behind].disk["1.log"] = b"iabc launch, format 1\n1 7.0\n"
    for node in others:
        scenario[node].disk["2.log"] = b"iabc launch, format 1\n1 7.0\nfinished\n"
    scenario.start()
    scenario.finish()
    assert_sound(scenario.last_reports(), 0, 50)
    assert scenario[behind].disk["3.log"].endswith(b"finished\n")


def test_each_launch_is_a_new_run_and_none_is_used_again():
    scenario = Scenario(complete(6), "async", 5, linger_s=600)
    for _ in range(3):
        scenario.start()
        scenario.finish(at_most_s=1)  # So nobody lingers for a node that has finished.
    assert len({report.run_id for report in scenario[0].reports}) == 3
    scenario.start([0], number=2)
    scenario.finish()
    assert isinstance(scenario[0].error, CannotStart)
    assert "a run id is never used again" in str(scenario[0].error)


@pytest.mark.parametrize(
    "content", [b"iabc launch, format 3\n", b"iabc launch, format 1\n1 x\n", b"1 7.0\n", b"\xff\n"]
)
def test_a_damaged_log_stops_the_node_before_it_signs_anything(content):
    scenario = Scenario(complete(2), "async", 3, f=0)
    scenario[0].disk["1.log"] = content
    scenario.start()
    scenario.finish()
    assert (scenario[0].error.file, scenario.sent_by(0)) == ("1.log", {})


def test_nodes_that_finish_first_stay_for_one_that_starts_last():
    scenario = Scenario(complete(6), "async", 200)
    scenario.start(range(5))
    scenario.run_for(20)
    assert len(scenario[0].reports) == 200 and scenario[0].is_running
    scenario[5].start(1000.0)
    scenario.finish(at_most_s=5)
    assert_sound(scenario.last_reports(), 0, 40, 1e-6)


def test_nodes_linger_for_a_dead_neighbour_only_as_long_as_they_were_told():
    scenario = Scenario(complete(6), "async", 5)
    scenario.start(range(5))
    scenario.finish()
    assert 30 < scenario.now_s < 32
    assert scenario[0].log[-1] == "'5' did not finish within 30 s of this node"


@pytest.mark.parametrize("input", [0.0, 7.0])
def test_a_node_that_was_stopped_while_it_lingered_joins_the_next_launch(input):
    scenario = Scenario(complete(6), "async", 1)
    for node in scenario.nodes:
        end = "finished\n" if node else ""
        scenario[node].disk["1.log"] = f"iabc launch, format 1\n1 {input}\n2 -5.0\n{end}".encode()
    scenario.start()
    scenario.finish()
    assert_sound(scenario.last_reports(), 0, 50)


def test_a_node_that_was_stopped_while_it_lingered_still_has_its_value():
    scenario = Scenario(complete(6), "async", 3)
    scenario.start(range(5))
    scenario.run_for(10)
    for node in range(5):
        scenario[node].crash()
    before = scenario[0].reports.pop()
    scenario.start([0])
    scenario.finish()
    assert scenario.last_reports([0])[0].state == before.state > 19


def test_an_asynchronous_node_that_hears_too_few_gives_up():
    scenario = Scenario(complete(6), "async", 500)
    scenario.start()
    scenario.wait_for_reports(0, 5)
    scenario[1].freeze()
    scenario[2].freeze()
    assert scenario.run_until(lambda: not scenario[0].is_running, 301)
    assert "'0' was waiting for '1', '2'" in str(scenario[0].error)


@pytest.mark.parametrize("seed", range(30))
def test_asynchronous_nodes_lose_nothing_to_crashes_and_cuts(seed):
    """With f = 0 every value is needed, so one that was lost would stop the launch."""
    scenario, chance = Scenario(complete(3), "async", 40, f=0), Random(seed)
    scenario.start()
    scenario.wait_for_reports(0, 1)
    while min(len(scenario[node].reports) for node in scenario.nodes) < 25:
        node = chance.choice(scenario.nodes)
        if chance.random() < 0.5:
            scenario.isolate(node)
            scenario.isolate(node, heal=True)
        else:
            scenario[node].crash()
            scenario[node].start(999.0)
        played = len(scenario[node].reports)
        scenario.wait_for_reports(node, played + 2)
        scenario.run_for(chance.uniform(0, 0.004))
    scenario.finish()
    assert_sound(scenario.last_reports(), 10, 10)
    scenario.assert_no_honest_node_equivocated()


@pytest.mark.parametrize("seed", range(30))
def test_a_node_that_restarts_with_a_new_input_and_an_earlier_clock_signs_no_round_twice(seed):
    scenario, chance = Scenario(complete(4), "clock", 50), Random(seed)
    scenario.start()
    scenario.wait_for_reports(0, 3)
    scenario.run_for(chance.choice([0.001, 0.003, chance.uniform(0, SLOT_S)]))
    scenario[0].crash()
    scenario[0].step_clock(-chance.choice([0, 0.05, 0.25]))
    scenario[0].start(77.0)
    scenario.finish()
    restarted, *others = scenario.last_reports()
    assert any("goes on from its input 0.0, not from 77.0" in line for line in scenario[0].log)
    assert restarted.round == others[0].round and "It missed the time" in restarted.doubts[0]
    assert_sound(others, 0, 30, 1e-6)
    scenario.assert_no_honest_node_equivocated()


@pytest.mark.parametrize("has_start_time", [False, True])
def test_a_liar_counts_its_rounds_from_the_first_one_of_the_launch(has_start_time):
    scenario = Scenario(complete(4), "clock", 5, faulty={3: Ramp(100.0, 1.0, rounds=(2, 3))})
    scenario.run_for(3600)
    scenario.start(start_s=scenario.unix_s + 1 if has_start_time else None)
    scenario.finish()
    sent = [value for (value,) in scenario.sent_by(3).values()]
    assert sent[:3] == [30.0, 101.0, 102.0] and all(value <= 30 for value in sent[3:])
    assert len(sent) == 5


def test_a_liar_that_restarts_goes_on_counting():
    scenario = Scenario(complete(4), "clock", 12, faulty={3: Constant(rounds=(10, 11))})
    scenario.run_for(3600)
    scenario.start()
    scenario.wait_for_reports(3, 3)
    scenario[3].crash()
    scenario[3].start()
    scenario.finish()
    first, sent = scenario[0].reports[0].round, scenario.sent_by(3)
    assert [round - first + 1 for round in sent if sent[round] == {1000.0}] == [10, 11]


def test_a_node_that_is_to_crash_in_round_3_plays_two_and_ends_its_launch():
    scenario = Scenario(complete(4), "clock", 5, faulty={3: Crash(3)})
    scenario.run_for(3600)
    scenario.start()
    scenario.finish()
    assert isinstance(scenario[3].error, Crashed) and len(scenario.sent_by(3)) == 2
    assert scenario[3].disk["1.log"].endswith(b"finished\n")

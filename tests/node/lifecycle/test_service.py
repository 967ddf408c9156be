"""Deployed nodes that agree once in each period, in virtual time."""

from collections import defaultdict
from random import Random

import pytest

from iabc.faults.liars import PerNeighbor
from iabc.faults.signals import Constant
from iabc.faults.timing import Crash
from support.simulated import Scenario, complete

PERIOD_S = 2.0
ROUNDS = 15


def service(n=4, **keys):
    return Scenario(complete(n), "clock", ROUNDS, period_s=PERIOD_S, **keys)


def numbers(host):
    return [agreement.agreement for agreement in host.reports]


def test_nodes_that_start_at_any_time_share_their_agreements():
    scenario = service()
    for node in scenario.nodes:
        scenario.start([node])
        scenario.run_for(3.1)
    scenario.run_for(3 * PERIOD_S)
    assert [numbers(scenario[node])[0] for node in scenario.nodes] == [1, 3, 5, 6]
    assert "It never heard '1', '2', '3'" in scenario[0].reports[0].doubts[0]
    last = scenario.last_reports()
    assert {(one.agreement, one.sound) for one in last} == {(9, True)}
    assert [one.value for one in last] == pytest.approx([15] * 4, abs=1e-3)


def test_each_agreement_starts_from_the_newest_reading_until_that_is_stale():
    scenario = service(stale_after_s=3 * PERIOD_S)
    scenario.run_for(1)
    scenario.start()
    scenario.wait_for_reports(0, 5)
    scenario[0].give_reading(5.0)
    scenario[0].give_reading(12.0)
    scenario.wait_for_reports(0, 9)
    found = [(one.input, one.sound) for one in scenario[0].reports]
    assert found == [(0.0, True)] * 5 + [(12.0, True)] * 3 + [(12.0, False)]
    assert "Its reading is stale: 6.5 s old, where 6 s" in scenario[0].reports[-1].doubts[0]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_node_whose_clock_is_set_back_says_so_and_signs_no_round_again(restarts):
    scenario = service()
    scenario.start()
    scenario.wait_for_reports(0, 3)
    if restarts:
        scenario[0].crash()
        scenario[0].start(77.0)
    scenario[0].step_clock(-60)
    scenario[0].give_reading(77.0)
    scenario.run_for(59)
    assert numbers(scenario[0]) == [1, 2, 3]
    [warning] = [line for line in scenario[0].log if line.startswith("warning")]
    assert "behind what this node has signed, so it waits 60 s for agreement 4" in warning
    scenario.wait_for_reports(0, 4)
    assert numbers(scenario[0]) == [1, 2, 3, 4] and list(scenario[0].disk) == ["service.log"]
    scenario.assert_no_honest_node_equivocated()


def test_a_node_that_restarts_within_an_agreement_sits_that_one_out():
    scenario = service()
    scenario.start()
    scenario.run_for(2 * PERIOD_S + 0.01)
    scenario[0].crash()
    scenario[0].start(77.0)
    scenario.run_for(2 * PERIOD_S)
    assert numbers(scenario[0]) == [1, 2, 4]
    scenario.assert_no_honest_node_equivocated()


def test_a_node_that_starts_just_before_an_agreement_is_unsound_and_blames_nobody():
    scenario = service()
    scenario.start([1, 2, 3])
    scenario.run_for(3 * PERIOD_S + 0.02)
    scenario.isolate(0)  # Its first connections take a few slots.
    scenario.start([0])
    scenario.run_for(0.3)
    scenario.isolate(0, heal=True)
    scenario.wait_for_reports(0, 2)
    assert [one.doubts for one in scenario[0].reports] == [
        ["It had only just started, and more than f = 1 of its neighbours had not connected yet."],
        [],
    ]


def test_a_node_that_was_frozen_says_which_agreements_it_skipped():
    scenario = service()
    scenario.start()
    scenario.wait_for_reports(0, 2)
    scenario[0].freeze()
    scenario.run_for(4 * PERIOD_S)
    scenario[0].thaw()
    scenario.wait_for_reports(0, 3)
    assert "this node takes no part in agreements 3 to 6" in scenario[0].log
    assert (scenario[0].reports[-1].agreement, scenario[0].reports[-1].sound) == (7, True)


def test_a_damaged_file_stops_the_service_before_it_signs_anything():
    scenario = service()
    scenario[0].disk["service.log"] = b"iabc service, format 1\n12"
    scenario.start()
    scenario.run_for(2 * PERIOD_S)
    assert (scenario[0].error.file, scenario.sent_by(0)) == ("service.log", {})


def rounds_of_lies(scenario):
    return [round for round, values in scenario.sent_by(3).items() if values == {1000.0}]


def test_a_liar_counts_its_rounds_from_the_epoch():
    scenario = service(faulty={3: Constant(rounds=(61, 63))})
    scenario.run_for(PERIOD_S + 1)
    scenario.start()
    scenario.run_for(10 * PERIOD_S)
    assert rounds_of_lies(scenario) == [61, 62, 63]


def test_a_liar_whose_rounds_passed_before_it_first_started_lies_all_the_same_and_only_once():
    scenario = service(faulty={3: Constant(rounds=(1, 3))})
    scenario.run_for(PERIOD_S + 1)
    scenario.start()
    scenario.run_for(3 * PERIOD_S)
    assert "so it counts them from round 31" in scenario[3].log[-1]
    scenario[3].crash()
    scenario[3].start()
    scenario.run_for(3 * PERIOD_S)
    assert "so it is honest from here on" in scenario[3].log[-1]
    assert rounds_of_lies(scenario) == [31, 32, 33]


def test_a_node_that_is_to_crash_does():
    scenario = service(faulty={3: Crash(40)})
    scenario.start()
    scenario.run_for(4 * PERIOD_S)
    assert not scenario[3].is_running and max(scenario.sent_by(3)) == 39


def harm(scenario, node, chance):
    """Crash, freeze or cut off a node, or set its clock wrong, and undo that after a while."""
    host, seconds = scenario[node], chance.uniform(0, 2.5 * PERIOD_S)
    step_s = chance.uniform(-3, 0.5)
    begin, end = chance.choice(
        [
            (host.crash, host.start),
            (host.freeze, host.thaw),
            (lambda: scenario.isolate(node), lambda: scenario.isolate(node, heal=True)),
            (lambda: host.step_clock(step_s), lambda: host.step_clock(-step_s)),
        ]
    )
    begin()
    scenario.run_for(seconds)
    end()


@pytest.mark.parametrize("seed", range(4))
def test_seven_nodes_serve_through_mishaps_while_one_lies(seed):
    scenario, chance = service(7, f=2, faulty={6: PerNeighbor()}), Random(seed)
    honest = range(6)
    scenario.run_for(1)
    scenario.start()
    scenario.wait_for_reports(0, 1)
    for _ in range(8):
        for node in honest:
            scenario[node].give_reading(chance.uniform(0, 50))
        scenario.run_for(chance.uniform(0, PERIOD_S))
        harm(scenario, chance.choice(honest), chance)
        scenario.run_for(3 * PERIOD_S)  # Two periods to recover, and one to show it.
        assert all(one.sound for one in scenario.last_reports(honest))

    by_number = defaultdict(list)
    for node in honest:
        for one in scenario[node].reports:
            by_number[one.agreement].append(one)
    assert any(not one.sound for results in by_number.values() for one in results)
    for results in by_number.values():
        values = [one.value for one in results if one.sound]
        assert 0 <= min(values) <= max(values) <= min(50, min(values) + 50 * (2 / 3) ** ROUNDS)
    scenario.assert_no_honest_node_equivocated()

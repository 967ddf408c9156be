"""The liars that try out the honest nodes' rule, beside rules that have a memory.

The expected states come from `Smoothed` instances that the tests run by hand.
"""

import threading
from copy import deepcopy

import pytest

from iabc.faults.transmitter import FaultyTransmitter
from iabc.harness import load_config, run
from iabc.node import Step, trimmed_mean
from support.runs import tables
from support.user_rules import Smoothed, trimmed_mean_of

LIAR, HONEST = "4", "0123"
ROUNDS = 7
WINDOW = [3, 6]
TARGET = 0.52
NUMBERS = [0, 0.4, 0.6, 1, 0.3]
VECTORS = [[0, 0.9], [0.4, 0.2], [0.6, 0.45], [1, 0.65], [0.3, 0.8]]
LIARS = {
    "twins": {"behavior": "twins", "low": -2, "high": 3},
    "lookahead": {"behavior": "lookahead", "effort": 600},
    "drift": {"behavior": "drift", "target": TARGET},
}

every_liar = pytest.mark.parametrize("liar", LIARS)
both_shapes = pytest.mark.parametrize("inputs", [NUMBERS, VECTORS], ids=["numbers", "vectors"])
with_and_without_window = pytest.mark.parametrize(
    "window", [None, WINDOW], ids=["always", "window"]
)


class ThreeParameters:
    def __call__(self, own, received, f):
        return trimmed_mean(own, received, f)


class Watchful:
    """The trimmed mean. It fails unless it sees one node's rounds in order, as they are played."""

    expected = None

    def __call__(self, step):
        if self.expected:
            assert (step.node, step.coordinate, step.round, step.own) == self.expected
        elif step.node != LIAR:  # Twins are born in the first round in which their node lies.
            assert step.round == 1
        state = trimmed_mean_of(step)
        self.expected = (step.node, step.coordinate, step.round + 1, state)
        return state


def attacked(liar, rule, inputs=NUMBERS, window=None, **more):
    entry = LIARS[liar] | ({"rounds": window} if window else {})
    keys = {"min_rounds": ROUNDS, "max_rounds": ROUNDS, "cluster": {"engine": "sim"}} | more
    return tables(5, {LIAR: entry}, rule=rule, inputs=inputs, check_validity=False, **keys)


def history(config):
    """Return the honest states, by round, node and coordinate."""
    result = run(load_config(config), out=False)
    assert result.error is None, result.error
    return result.states.reshape(ROUNDS + 1, len(HONEST), -1).tolist()


@pytest.fixture
def play_and_listen(monkeypatch):
    """A function that plays a config, and yields the states and the lies of each coordinate.

    Both are lists by round of dicts by honest node. Entry t of the lies is for round t + 1.
    """
    all_lies, real = [], FaultyTransmitter.values

    def listen(transmitter):
        values = real(transmitter)
        all_lies.append({i: lie if type(lie) is tuple else (lie,) for i, lie in values.items()})
        return values

    def play(config):
        all_states = history(config)
        for coordinate in range(len(all_states[0][0])):
            states = [{i: row[int(i)][coordinate] for i in HONEST} for row in all_states]
            lies = [{i: row[i][coordinate] for i in HONEST} for row in all_lies]
            assert len(lies) == ROUNDS
            yield coordinate, states, lies

    monkeypatch.setattr(FaultyTransmitter, "values", listen)
    return play


def honest_step(round, node, states, lie, coordinate):
    received = {sender: state for sender, state in states.items() if sender != node} | {LIAR: lie}
    return Step(round, node, states[node], received, 1, coordinate)


def faulty_rounds(window):
    first, last = window or (1, ROUNDS)
    return range(first, last + 1)


@every_liar
@both_shapes
@with_and_without_window
def test_a_rule_that_only_wraps_the_trimmed_mean_is_attacked_as_that_is(liar, inputs, window):
    expected = repr(history(attacked(liar, "trimmed-mean", inputs, window)))
    for rule in (trimmed_mean_of, ThreeParameters, Watchful, Watchful()):
        assert repr(history(attacked(liar, rule, inputs, window))) == expected, rule


@every_liar
@both_shapes
@with_and_without_window
def test_trying_out_the_rule_leaves_the_honest_nodes_memory_alone(
    liar, inputs, window, play_and_listen
):
    for coordinate, states, lies in play_and_listen(attacked(liar, Smoothed, inputs, window)):
        for node in HONEST:
            rule = Smoothed()
            for t in range(1, ROUNDS + 1):
                step = honest_step(t, node, states[t - 1], lies[t - 1][node], coordinate)
                assert states[t][node] == rule(step)


@both_shapes
@with_and_without_window
def test_each_twin_is_an_honest_node_with_a_memory_of_its_own(inputs, window, play_and_listen):
    for coordinate, states, lies in play_and_listen(attacked("twins", Smoothed, inputs, window)):
        for state, receivers in [(-2.0, "02"), (3.0, "13")]:
            rule = Smoothed()
            for t in faulty_rounds(window):
                assert [lies[t - 1][receiver] for receiver in receivers] == [state, state]
                state = rule(Step(t, LIAR, state, states[t - 1], 1, coordinate))


@both_shapes
@with_and_without_window
def test_drift_takes_each_receiver_as_near_the_target_as_a_lie_can(inputs, window, play_and_listen):
    for coordinate, states, lies in play_and_listen(attacked("drift", Smoothed, inputs, window)):
        landings = 0
        for node in HONEST:
            rule = Smoothed()
            for t in range(1, ROUNDS + 1):
                lowest, highest = (
                    deepcopy(rule)(honest_step(t, node, states[t - 1], lie, coordinate))
                    for lie in (-1e9, 1e9)
                )
                if t in faulty_rounds(window):
                    nearest = min(max(TARGET, lowest), highest)
                    assert states[t][node] == pytest.approx(nearest, abs=1e-11)
                    if t > 1 and lowest < TARGET < highest:
                        landings += 1
                rule(honest_step(t, node, states[t - 1], lies[t - 1][node], coordinate))
        assert landings, "the target was never in reach of a rule that had something to remember"


@every_liar
@pytest.mark.parametrize(
    ("cluster", "inputs", "window"),
    [
        ({"engine": "tasks"}, NUMBERS, None),
        ({"engine": "processes", "workers": 1}, VECTORS, WINDOW),
    ],
    ids=["tasks", "processes"],
)
def test_sockets_give_the_simulated_states(liar, cluster, inputs, window):
    config = attacked(liar, Smoothed, inputs, window, timing={"round_timeout": 60})
    assert history(config | {"cluster": cluster}) == history(config)


class Locked:
    """A rule that `copy.deepcopy` cannot copy."""

    def __init__(self):
        self.lock = threading.Lock()

    def __call__(self, step):
        return trimmed_mean_of(step)


@pytest.mark.parametrize("liar", ["lookahead", "drift"])
def test_an_instance_that_cannot_be_copied_is_explained(liar):
    result = run(load_config(attacked(liar, Locked)), out=False)
    assert result.outcome == "error"
    for part in ("faulty node '4'", "your code, <Locked>, cannot be copied", "'_thread.lock'"):
        assert part in result.error
    assert "Traceback" not in result.error


def test_twins_make_new_instances_and_so_need_no_copy():
    assert history(attacked("twins", Locked)) == history(attacked("twins", "trimmed-mean"))

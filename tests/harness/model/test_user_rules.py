"""Rules with context and with state, `dolev`, and liars that broadcast."""

import json
import math
from pathlib import Path

import pytest

from iabc.harness import InputError, load_config
from iabc.node import Step, trimmed_mean
from support.deployed import ASYNC, deployed, together
from support.runs import ROOT, cli, play, states, tables

SIM = {"engine": "sim"}
ENGINES = [{"engine": "tasks"}, SIM, {"engine": "processes", "workers": 2}]


def test_what_a_step_holds():
    def rule(step, gain=1, other=2):
        assert isinstance(step, Step) and (step.f, step.coordinate) == (1, 0)
        assert list(step.received) == [j for j in "0123" if j != step.node]
        assert step.received.get("3", step.own) == step.own
        return 100 * step.round + int(step.node)

    config = tables(
        faulty={3: "silent"}, rule=rule, cluster=SIM, check_validity=False, max_rounds=2
    )
    assert play(config).final == {"0": 200, "1": 201, "2": 202}


@pytest.mark.parametrize("cluster", ENGINES, ids=lambda cluster: cluster["engine"])
def test_each_node_coordinate_and_run_has_its_own_instance(cluster):
    class Summing:
        total = 0

        def __call__(self, step):
            self.total += step.own + step.coordinate
            return self.total

    keys = {"rule": Summing, "check_validity": False, "max_rounds": 3, "cluster": cluster}
    config = tables(2, f=0, inputs=[[1, 0], [2, 1]], **keys)
    assert play(config).final == play(config).final == {"0": [4, 7], "1": [8, 11]}


def test_a_class_may_take_the_three_parameters():
    class Plain:
        def __call__(self, own, received, f):
            return trimmed_mean(own, received, f)

    config = tables(faulty={3: "split"}, cluster=SIM)
    assert states(play(config, rule=Plain).folder) == states(play(config).folder)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": lambda own, received: 0}, r"or with \(step\)"),
        ({"faulty": {3: {"behavior": "sine", "period": 0}}}, "period must be more than 0"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        load_config(tables(**keys))


@pytest.mark.parametrize(
    "name", ["rendezvous", "switching", "weighted", "leaders", "tracking", "dolev"]
)
def test_the_examples_agree_alike_on_sockets_and_simulated(name):
    result = play(ROOT / f"configs/{name}.toml")
    assert result.outcome == "agreed"
    assert (
        result.states.tolist() == play(result.folder / "config.toml", cluster=SIM).states.tolist()
    )
    if name == "leaders":
        assert list(result.final.values()) == pytest.approx([5] * 7, abs=1e-6)
    if name == "dolev":
        assert all(
            b <= a / 3 + 1e-12 for a, b in zip(result.spread, result.spread[1:], strict=False)
        )


def test_the_result_says_that_validity_was_not_checked():
    assert play(ROOT / "configs/tracking.toml", check_validity=True).outcome == "validity-violated"
    ran = cli("run", ROOT / "configs/tracking.toml", "--set", "transcript=true", "--out", "out")
    assert "not checked (check_validity = false)" in ran.stdout
    result = json.loads(Path("out/result.json").read_text())
    assert (result["valid"], result["setup"]["check_validity"], result["format"]) == (
        None,
        False,
        2,
    )
    assert cli("audit", "out").exit_code == 0
    path = [state["0"] for state in states("out")]
    assert path[100] - path[60] == pytest.approx(math.sin(10) - math.sin(6), abs=1e-6)


def test_dolev_by_hand():
    config = tables(7, f=2, rule="dolev", inputs=[0, 1, 2, 30, 400, 500, 600], max_rounds=1)
    assert set(play(config, cluster=SIM).final.values()) == {(2 + 400) / 2}


@pytest.mark.parametrize(
    ("liar", "told"),
    [
        ({"behavior": lambda view: 2 * view.round}, [2, 4, 6]),
        ({"behavior": "ramp", "start": 5, "slope": -2}, [5, 3, 1]),
        ({"behavior": "sine", "center": 1, "amplitude": 3, "period": 4}, [1, 4, 1]),
    ],
)
def test_liars_that_broadcast(liar, told):
    keys = {
        "rule": lambda step: step.received.get("2", 0),
        "check_validity": False,
        "transcript": True,
    }
    result = play(tables(3, {2: liar}, min_rounds=3, **keys))
    assert result.states[1:].T.tolist() == [pytest.approx(told)] * 2
    assert cli("audit", result.folder).exit_code == 0


async def test_a_deployed_node_knows_its_name_and_round():
    Path("mine.py").write_text("def rule(step):\n    return step.round + int(step.node) / 2\n")
    deployed(2, ASYNC, 3, f=0, top={"rule": "mine.py:rule"})
    assert await together([0, 1]) == {0: 3, 1: 3.5}


def test_a_scalar_run_is_stored_as_the_first_release_stored_it():
    fixture = ROOT / "tests/fixtures/format-1/run"
    folder = play(fixture / "config.toml").folder
    old, new = (sorted((one / "config.toml").read_text().split("\n")) for one in (fixture, folder))
    assert new == old
    old, new = (json.loads((one / "result.json").read_text()) for one in (fixture, folder))
    for table in ("setup", "condition"):
        assert list(new[table]) == list(old[table])
    assert list(new) == list(old) and new["format"] == 1
    old, new = (
        json.loads((one / "transcript.jsonl").read_text().split("\n")[0])
        for one in (fixture, folder)
    )
    assert list((new | {"run_id": ""}).items()) == list((old | {"run_id": ""}).items())


def test_each_node_gets_a_copy_of_an_instance():
    class Counting:
        calls = 0

        def __call__(self, step):
            self.calls += 1
            return self.calls

    config = tables(rule=Counting(), check_validity=False, min_rounds=3, cluster=SIM)
    assert set(play(config).final.values()) == {3}


def test_without_validity_agreement_must_last():
    def rule(step):
        return int(step.node) * (step.round in (1, 4))

    config = tables(rule=rule, check_validity=False, cluster=SIM)
    assert play(config, min_rounds=4, max_rounds=4).outcome == "not-agreed"
    assert play(config, min_rounds=4).rounds_to_agreement == 5

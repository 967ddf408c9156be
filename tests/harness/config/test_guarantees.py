"""Messages claim for each rule only what holds for it, however the rule was named."""

import json
from pathlib import Path

import pytest

from iabc.harness import load_config, run, run_sweep, worst
from iabc.node import trimmed_mean
from support.runs import cli, play, rows, tables, write

SIM = {"engine": "sim"}
HONEST_NODES = range(5)
TWO_LIARS_F_LOCAL = tables(
    faulty={"a": "constant", "b": "constant"},
    graph={
        "edges": [[i, j] for i in HONEST_NODES for j in HONEST_NODES if i != j]
        + [["a", 0], ["b", 1]]
        + [[i, liar] for i in HONEST_NODES for liar in "ab"]
    },
    cluster=SIM,
)


def plain_mean(own, received, f):
    return (own + sum(received)) / (1 + len(received))


@pytest.mark.parametrize(
    ("rule", "keeps_validity", "condition_applies"),
    [
        ("trimmed-mean", True, True),
        ("midpoint", True, True),
        ("w-msr", True, True),
        ("dolev", True, False),
        ("mean", False, False),
        (plain_mean, False, False),
    ],
)
def test_what_is_promised_against_f_local_liars(rule, keeps_validity, condition_applies):
    result = play(TWO_LIARS_F_LOCAL, rule=rule, check_validity=False)
    f_local, unchecked = result.warnings
    assert "the attack is f-local" in f_local
    assert (
        ("keeps validity" in f_local) == keeps_validity == play(TWO_LIARS_F_LOCAL, rule=rule).valid
    )
    assert ("a value that a liar chose" not in unchecked) == keeps_validity
    assert ("iabc check --local" in f_local) == condition_applies
    assert ("promises nothing for the rule" not in result.condition.reason) == condition_applies


def test_no_check_is_suggested_that_iabc_would_refuse():
    [warning] = load_config(TWO_LIARS_F_LOCAL, {"timing.mode": "async"}).warnings
    assert "keeps validity" in warning and "--local" not in warning


def test_validity_is_not_promised_against_liars_that_are_not_f_local():
    config = tables(faulty={0: "constant", 1: "constant"}, check_validity=False)
    too_many, unchecked = load_config(config).warnings
    assert "neither validity nor agreement" in too_many and "a liar chose" in unchecked


@pytest.mark.parametrize(("rule", "words"), [("w-msr", "none are enough"), ("mean", "not known")])
def test_deploy_draws_on_the_condition_only_for_a_rule_that_it_applies_to(rule, words):
    addresses = {str(node): f"127.0.0.1:{7000 + node}" for node in range(8)}  # Never contacted.
    graph, deploy = {"kind": "hypercube", "d": 3}, {"addresses": addresses}
    config = tables(graph=graph, rule=rule, timing={"mode": "clock"}, deploy=deploy)
    assert words in cli("deploy", write(config), "--out", "net").stdout


SPLIT = tables(faulty={3: "split"}, epsilon=0.01)


def test_the_public_trimmed_mean_is_the_built_in_rule_in_a_run():
    result = run(load_config(SPLIT | {"rule": trimmed_mean, "transcript": True}), "out")
    assert result.setup.rule == "trimmed-mean"
    assert result.bound is not None and result.bound == play(SPLIT, cluster=SIM).bound
    audit = json.loads(cli("audit", "out", "--json").stdout)
    assert (audit["problems"], audit["replayed"]) == ([], 3 * result.rounds_run)
    assert play("out/config.toml").final == result.final


def test_the_public_trimmed_mean_is_the_built_in_rule_in_worst_and_as_an_override():
    by_key = load_config(tables(rule=trimmed_mean))
    by_override = load_config(write(tables(rule="mean")), {"rule": trimmed_mean})
    for config in (by_key, by_override):
        answer = worst(config, spread=1, cores=1)
        assert (answer.found, answer.proved) == (20, 20)


def test_the_public_trimmed_mean_has_enough_rounds():
    deploy = {"addresses": {}, "spread": 1}
    result = play(tables(rule=trimmed_mean, max_rounds="enough", deploy=deploy, cluster=SIM))
    assert load_config(result.folder / "config.toml").settings.max_rounds == 20


def test_the_public_trimmed_mean_is_the_built_in_rule_on_the_axis_of_a_sweep():
    config = tables(max_rounds="enough", deploy={"addresses": {}, "spread": 1}, cluster=SIM)
    found = run_sweep(config | {"sweep": {"rule": [trimmed_mean, lambda step: step.own]}}, "out")
    assert [row["outcome"] for row in found] == ["agreed", "error"]
    assert [row["rule"] for row in rows("out/results.csv")] == ["trimmed-mean", "<<lambda>>"]
    assert '"trimmed-mean"' in Path("out/config.toml").read_text()

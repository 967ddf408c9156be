"""A run that was not the experiment meant says so, alone and in a sweep."""

from pathlib import Path

import pytest

from support.runs import cli, play, report_without_pdf, rows, tables, write

SIM, ASYNC = {"engine": "sim"}, {"mode": "async"}


@pytest.mark.parametrize("liar", [0, 5])
def test_in_async_every_lie_is_among_the_first_to_arrive(liar):
    result = play(tables(6, {liar: "split"}, timing=ASYNC, min_rounds=20))
    assert (result.outcome, result.faulty_missed, result.warnings) == ("agreed", 0, [])
    assert not play(tables(6, {liar: "constant"}, timing=ASYNC, rule="mean")).valid


def test_lies_that_lose_the_race():
    slow = [{"edge": [5, i], "delay_ms": 60_000} for i in range(5)]
    result = play(tables(6, {5: "constant"}, timing=ASYNC, network={"slow": slow}, max_rounds=1))
    assert "5 of 5 faulty values were not among the first" in result.warnings[0]


@pytest.mark.parametrize(
    "how", [{"behavior": "split", "rounds": [99, 99]}, {"behavior": "crash", "round": 99}]
)
def test_an_attack_that_never_began(how):
    config = tables(faulty={3: how}, cluster=SIM)
    assert "ended before '3' began to misbehave" in play(config).warnings[0]
    assert play(config, min_rounds=99).warnings == []


def test_an_epsilon_below_the_spacing_of_floats():
    graph, inputs = {"kind": "core", "n": 7}, {"uniform": [1e12, 2e12]}
    config = tables(faulty={0: "split"}, graph=graph, inputs=inputs, cluster=SIM)
    assert "floats of this size are 0.00024 apart" in play(config).warnings[0]
    assert play(config, max_rounds=5).warnings == []


def test_a_sweep_passes_its_runs_warnings_on():
    sweep = {"network.loss": [0, 0.3], "seed": [0, 1, 2]}
    ran = cli("sweep", write(tables(cluster=SIM, sweep=sweep)), "--out", "out")
    assert "warning: in 3 runs, such as: " in ran.stderr
    assert [bool(row["warnings"]) for row in rows("out/results.csv")] == [False] * 3 + [True] * 3
    report_without_pdf("out")
    assert "in 3 runs, such as: " in Path("out/report.html").read_text()

"""`iabc deploy`, and the folders that it writes."""

import json
import shutil
import tomllib
from itertools import permutations
from pathlib import Path

import pytest

from iabc.harness import load_config, run
from iabc.harness.config.node_directory import NodeDirectory
from iabc.harness.engines.events.deployment import SimulatedDeployment
from support.deployed import CLOCK, config, deployed, node_file, spec
from support.runs import cli, write

BELOW = [[0, 4], [1, 4], [2, 4], [0, 5], [1, 5], [2, 5], [0, 6], [4, 6], [5, 6]]
TWO_LEVELS = {"nodes": [*range(7)], "edges": [*map(list, permutations(range(4), 2)), *BELOW]}
"""Nodes 4 to 6 depend on a complete graph of four, which never hears from them."""


def test_the_folders_play_in_virtual_time_what_the_config_plays_as_a_run():
    deployed(7, CLOCK, 3, {2: "per-neighbor"}, top={"graph": TWO_LEVELS})
    specs = [NodeDirectory(node_file(node)).spec for node in range(7)]
    assert [one.is_follower for one in specs] == [False] * 4 + [True] * 3
    deployment = SimulatedDeployment(specs)
    for host in reversed(deployment.hosts.values()):
        host.start()
        deployment.run_for(5)
    final = run(load_config("x.toml", {"cluster.engine": "sim", "min_rounds": 3})).final
    assert {node: deployment.hosts[node].reports[-1].state for node in final} == final


def test_a_folder_holds_one_key_and_tells_only_of_neighbours():
    public = cli("keygen", "own.key").stdout.strip()
    whole = config(6, CLOCK, 5, public_keys={"5": public}) | {"graph": {"kind": "chord", "n": 6}}
    assert cli("deploy", write(whole), "--out", "net").exit_code == 0
    spec = tomllib.loads(node_file(0).read_text())
    assert (list(spec["in_neighbors"]), list(spec["out_neighbors"])) == ([*"345"], [*"123"])
    assert spec["in_neighbors"]["5"] == public
    assert {path.stat().st_mode & 0o777 for path in Path().rglob("*.key")} == {0o600}
    secret = json.loads(Path("net/0/node.key").read_text())["private_key"]
    assert [p for p in Path("net").glob("*/*") if secret in p.read_text()] == [
        Path("net/0/node.key")
    ]

    assert "node.key: missing" in cli("node", "net/5").stderr
    Path("net/5/node.key").write_bytes(Path("net/0/node.key").read_bytes())
    assert "not the key whose public half" in cli("node", "net/5").stderr
    Path("own.key").rename("net/5/node.key")
    assert "is over" in cli("node", "net/5", "--start", "2020-01-01T00:00:00Z").stderr
    assert "is not empty" in cli("deploy", "x.toml", "--out", "net").stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("timing.mode=barrier", "timing.mode (as overridden): must be 'async' or 'clock'"),
        ("faulty.behavior=split", "'split' needs the other nodes' states"),
        ("deploy.addresses.2=nowhere", "must be HOST:PORT"),
        ("deploy.addresses={0='a:1', 1='a:1'}", "'0' has the same"),
        ("deploy.addresses={0='a:1'}", "each node needs one; add '1', '2', '3'"),
        ("deploy.public_keys.0=abc", "64 hexadecimal digits"),
        ("network.loss=0.1", "only `iabc run` can do this"),
    ],
)
def test_what_cannot_be_deployed(change, message):
    ran = cli("deploy", write(config(4, CLOCK, 5, {3: "silent"})), "--out", "net", "--set", change)
    assert (ran.exit_code, message in ran.stderr, Path("net").exists()) == (2, True, False)


def test_enough_is_the_proved_number_of_rounds():
    ran = deployed(7, CLOCK, "enough", f=2, spread=50, top={"epsilon": 0.01})
    assert spec(0)["rounds"] == 22  # 50·(2/3)^21 is just above 0.01.
    assert "22, proved to be enough" in ran.stdout
    assert run(load_config("x.toml", {"cluster.engine": "sim"})).outcome == "agreed"


@pytest.mark.parametrize(("rounds", "words"), [(25, "too few"), (26, "which is enough")])
def test_a_plain_number_is_set_against_the_worst_case(rounds, words):
    ran = deployed(4, CLOCK, rounds, spread=50)
    assert f"{rounds}, {words}" in ran.stdout and "takes 26, and proved 26" in ran.stdout
    assert ("a known attack takes 26" in ran.stderr) == (rounds < 26)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["max_rounds=enough"], "there is no deploy.spread"),
        (["max_rounds=plenty"], 'or "enough"; not'),
        (["max_rounds=enough", "deploy.spread=1", "rule=w-msr"], "does not cover the rule"),
        (["max_rounds=enough", "deploy.spread=1", "epsilon=0"], "too near the spacing"),
        (["max_rounds=enough", "deploy.spread=1", "timing.mode=async"], "fails the condition"),
        (["deploy.period=0.4"], "5 rounds of 0.1 s take 0.5 s"),
        (["deploy.period=9", "timing.mode=async"], "needs timing.mode = 'clock'"),
    ],
)
def test_what_cannot_be_promised(changes, message):
    options = [word for change in changes for word in ("--set", change)]
    ran = cli("deploy", write(config(4, CLOCK, 5)), "--out", "net", *options)
    assert (ran.exit_code, Path("net").exists()) == (2, False)
    assert message in ran.stderr


def test_only_new_keys_need_the_new_format():
    deployed(4, CLOCK, 5)
    assert spec(0)["format"] == 1
    shutil.rmtree("net")
    deployed(4, CLOCK, 5, spread=1)
    assert spec(0)["format"] == 2


def test_rounds_are_fitted_into_the_period_and_each_node_gets_a_unit():
    deployed(4, {"mode": "clock"}, "enough", period=10, spread=1)
    assert (spec(0)["rounds"], spec(0)["round_timeout"]) == (20, 0.45)
    unit = Path("net/3/iabc-3.service").read_text()
    assert "\nExecStart=/usr/bin/env iabc node node.toml\n" in unit and "Restart=always" in unit


@pytest.mark.parametrize(
    ("liar", "warns"),
    [
        ({"behavior": "constant", "rounds": [6, 9]}, True),
        ({"behavior": "crash", "round": 6}, True),
        ({"behavior": "constant", "rounds": [5, 9]}, False),
    ],
)
def test_an_attack_that_would_begin_after_the_last_round_is_a_warning(liar, warns):
    ran = deployed(4, CLOCK, 5, {3: liar})
    assert ("before '3' would begin to misbehave" in ran.stderr) == warns

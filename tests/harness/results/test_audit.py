"""`iabc audit` accuses exactly the equivocators, and notices any change to a stored run."""

import json
import random
import shutil
from pathlib import Path

import msgpack
import pytest
from nacl.signing import VerifyKey

from iabc.harness import load_config, run
from iabc.node.algorithm.rules import RULES
from support.runs import cli, tables


def recorded(faulty, folder="out", **overrides):
    config = tables(7, faulty, f=2, transcript=True, min_rounds=5, max_rounds=5)
    return run(load_config(config, overrides), folder)


def audit():
    ran = cli("audit", "out", "--json")
    return ran.exit_code, json.loads(ran.stdout)


def test_it_names_exactly_the_equivocators_with_a_proof_that_anyone_can_check():
    recorded({5: "constant", 6: "split"})
    Path("out/config.toml").unlink()
    status, found = audit()
    assert (status, found["equivocators"], found["intact"]) == (1, ["6"], True)
    assert (found["replayed"], found["signatures"]) == (5 * 5, 5 * 5 * 7)
    keys = json.loads(Path("out/keys.json").read_text())["public_keys"]
    one, other = (
        msgpack.unpackb(VerifyKey(bytes.fromhex(keys["6"])).verify(bytes.fromhex(message)))
        for message in found["proofs"]["6"]["messages"]
    )
    assert one[:-1] == other[:-1] and one[-1] != other[-1]
    assert "Signed two values for one round: '6'." in cli("audit", "out").stdout


@pytest.mark.parametrize(
    ("behavior", "accused"),
    [
        *((name, []) for name in ("constant", "forge", "replay", "garbage", "flood", "crash")),
        *((name, ["5", "6"]) for name in ("split", "twins", "duplicate", "non-finite")),
    ],
)
def test_who_is_accused(behavior, accused):
    recorded({5: behavior, 6: behavior})
    status, found = audit()
    assert (status, found["equivocators"], found["problems"]) == (bool(accused), accused, [])


@pytest.mark.parametrize(
    "overrides",
    [
        {"cluster.engine": "processes", "cluster.workers": 2},
        {"rule": "w-msr", "network.loss": 0.2, "timing.round_timeout": 0.01},
        {"timing.mode": "bounded", "network.delay_ms": [0, 5]},
        {"timing.mode": "async", "f": 1, "network.delay_ms": [0, 5]},
    ],
    ids=str,
)
def test_every_kind_of_run_replays(overrides):
    recorded({6: "random"}, **overrides)
    _, found = audit()
    assert (found["equivocators"], found["problems"], found["replayed"]) == (["6"], [], 6 * 5)


def test_an_update_that_broke_the_rule_does_not_replay(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(type(RULES["trimmed-mean"]), "update", RULES["midpoint"].update)
        recorded({})
    assert "the update of '0' in round 1 does not replay" in audit()[1]["problems"][0]


def without(place):
    return lambda lines: lines[:place] + lines[place + 1 :]


DAMAGE = {
    "last line gone": ("transcript.jsonl", lambda lines: lines[:-1], "truncated"),
    "cut in a line": ("transcript.jsonl", lambda ls: [*ls[:9], ls[9][:50]], "line 10: truncated"),
    "line gone": ("transcript.jsonl", without(3), "line 4: has round 1 of node '3' where"),
    "line twice": ("transcript.jsonl", lambda ls: [*ls, ls[-1]], "where the end belongs"),
    "emptied": ("transcript.jsonl", lambda lines: [], "line 1: damaged"),
    "header": (
        "transcript.jsonl",
        lambda ls: [ls[0].replace('"f":2', '"f":1'), *ls[1:]],
        "line 2: altered",
    ),
    "state": (
        "states.csv",
        lambda ls: [*ls[:8], "1,1,0.5\n", *ls[9:]],
        "has another state for '1' in round 1",
    ),
    "input": ("states.csv", lambda ls: [ls[0], "0,0,0.5\n", *ls[2:]], "'0'"),
    "states cut": ("states.csv", lambda lines: lines[:-6], "ends at round 4"),
}


@pytest.fixture(scope="module")
def intact_run(tmp_path_factory):
    """The folder of one run, of which each test damages its own copy."""
    return recorded({6: "constant"}, tmp_path_factory.mktemp("intact")).folder


@pytest.mark.parametrize("case", DAMAGE)
def test_tampering_is_detected_and_named(case, intact_run):
    name, change, message = DAMAGE[case]
    shutil.copytree(intact_run, "out")
    path = Path("out", name)
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))
    status, found = audit()
    assert (status, found["intact"], found["equivocators"]) == (1, False, [])
    assert message in "\n".join(found["problems"])


def test_the_order_of_keys_in_the_result_is_no_tampering():
    recorded({})
    path = Path("out/result.json")
    result = json.loads(path.read_text())
    path.write_text(json.dumps(result | {"final": dict(reversed(result["final"].items()))}))
    assert audit()[1]["problems"] == []


def test_a_flattered_result_is_detected():
    recorded({6: "constant"}, **{"network.loss": 0.2, "timing.round_timeout": 0.01})
    path = Path("out/result.json")
    true = json.loads(path.read_text())
    flattery = {
        "outcome": "agreed",
        "rounds_to_agreement": 1,
        "honest_missed": 0,
        "spread": [0.0] * 6,
        "setup": true["setup"] | {"epsilon": 1e-9},
    }
    for key, value in flattery.items():
        path.write_text(json.dumps(true | {key: value}))
        status, found = audit()
        assert (status, len(found["problems"])) == (1, 1)
        assert f"result.json: `{key}" in found["problems"][0]


@pytest.mark.parametrize("name", ["transcript.jsonl", "keys.json"])
def test_no_changed_character_goes_unnoticed_or_accuses_anyone(name):
    recorded({}, min_rounds=1, max_rounds=1)
    path, chance = Path("out", name), random.Random(0)
    text = path.read_text()
    digits = [i for i, c in enumerate(text) if c in "23456789" and i > 20]
    for place in chance.sample(digits, 40):
        path.write_text(text[:place] + chance.choice('01"x') + text[place + 1 :])
        status, found = audit()
        assert (status, found["intact"], found["equivocators"]) == (1, False, []), place


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"transcript": False}, "--set transcript=true"),
        ({"cluster.auth": "mac"}, "needs signatures"),
        ({"cluster.engine": "sim"}, "was simulated"),
    ],
)
def test_a_run_that_cannot_be_audited_says_why(overrides, message):
    recorded({}, **overrides)
    status, found = audit()
    assert (status, message in found["error"]) == (2, True)


def test_a_channel_that_this_release_lacks_is_judged_by_its_transcript(intact_run):
    shutil.copytree(intact_run, "out")
    path = Path("out/result.json")
    path.write_text(path.read_text().replace('"signature"', '"pigeon"'))
    status, found = audit()
    assert (status, found["replayed"]) == (0, 6 * 5)


def test_a_mode_that_this_release_lacks_is_named(intact_run):
    shutil.copytree(intact_run, "out")
    path = Path("out/transcript.jsonl")
    path.write_text(path.read_text().replace('"mode":"barrier"', '"mode":"tidal"'))
    status, found = audit()
    assert status == 1 and "has no timing mode 'tidal'" in found["problems"][0]

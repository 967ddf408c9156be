"""Every behaviour against a real cluster."""

from itertools import count, islice

import pytest

from iabc.faults.behavior import SocketBehavior
from iabc.faults.catalog import BEHAVIORS
from iabc.harness import check, load_config
from support.runs import play, states, tables

GRAPHS = {
    ("complete", 1): {"kind": "complete", "n": 4},
    ("complete", 2): {"kind": "complete", "n": 7},
    ("core", 1): {"kind": "core", "n": 6},
    ("core", 2): {"kind": "core", "n": 8},
    ("random", 1): {"kind": "random", "n": 7, "in_degree": 4},
    ("random", 2): {"kind": "random", "n": 9, "in_degree": 7},
}
NAMES = list(BEHAVIORS)
SIMULATED = [name for name in NAMES if not issubclass(BEHAVIORS[name], SocketBehavior)]
QUICK = {"round_timeout": 0.005}
"""Enough in one process, where a node reads its sockets before it gives up on a round."""
AMPLE_TIMEOUT_S = 1.9
"""The default for the largest graph here, which is enough between processes."""


def attack(kind, f, *behaviors, **keys):
    entries = [{"count": 1, "pick": "out-degree", "behavior": b} | keys for b in behaviors]
    return tables(f=f, graph=GRAPHS[kind, f], epsilon=1e-3, timing=QUICK) | {"faulty": entries}


@pytest.mark.parametrize(("kind", "f"), GRAPHS)
@pytest.mark.parametrize("name", NAMES)
def test_algorithm_1_withstands(name, kind, f):
    another = NAMES[(NAMES.index(name) + 7) % len(NAMES)]
    mixes = [[name]] if f == 1 else [[name, name], [name, another]]
    for behaviors in mixes:
        result = play(attack(kind, f, *behaviors))
        assert result.condition.verdict == "holds"
        assert (result.outcome, result.valid, result.honest_missed) == ("agreed", True, 0)


@pytest.mark.parametrize("auth", ["signature", "mac"])
@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("non-finite", {"invalid-value"}),
        ("garbage", {"bad-signature", "malformed"}),
        ("forge", {"wrong-sender", "bad-signature"}),
        ("replay", {"past-round", "bad-signature"}),
        ("duplicate", {"duplicate"}),
        ("flood", {"future-round", "not-a-neighbor"}),
        ("oversize", {"oversize"}),
        ("drip", {"too-many-handshakes"}),
        ("deaf", set()),
    ],
)
def test_hostile_bytes_are_rejected_for_the_right_reason(name, reasons, auth):
    result = play(attack("complete", 1, name), min_rounds=15, cluster__auth=auth)
    # On a slow machine an attacker may give up in the middle of a handshake.
    assert set(result.rejected) - {"truncated"} == reasons


@pytest.mark.parametrize("name", ["non-finite", "garbage", "forge", "replay", "duplicate"])
def test_rejected_frames_change_no_state(name):
    attacked, calm = attack("core", 1, name), attack("core", 1, name, rounds=[999, 999])
    assert states(play(attacked).folder) == states(play(calm).folder)


def test_late_values_sometimes_count_and_sometimes_not():
    config = attack("complete", 1, "late") | {"min_rounds": 8, "max_rounds": 8}
    result = play(config, timing__round_timeout=0.2)
    assert 0 < result.faulty_missed < 3 * 8
    assert set(result.rejected) == {"past-round"}


@pytest.mark.parametrize("name", ["silent", "drip"])
def test_outside_its_rounds_a_node_is_honest(name):
    assert play(attack("complete", 1, name, rounds=[3, 4]), min_rounds=9).faulty_missed == 2 * 3


@pytest.mark.parametrize("names", [SIMULATED[:6], SIMULATED[6:]], ids=" ".join)
def test_engines_give_identical_states(names):
    """All at once, as each process takes a while to start and each silence a timeout."""
    faulty = dict(enumerate(names))
    config = tables(3 * len(names) + 1, faulty, f=len(names), min_rounds=3, max_rounds=3)
    config["cluster"] = {"workers": 2}
    in_tasks = play(config, timing=QUICK)
    stored = in_tasks.folder / "config.toml"  # It has the moves of `worst`, so none searches again.
    results = [
        play(stored, cluster__engine="sim"),
        in_tasks,
        play(stored, cluster__auth="mac"),
        play(stored, cluster__engine="processes", timing__round_timeout=AMPLE_TIMEOUT_S),
    ]
    assert len({(result.folder / "states.csv").read_bytes() for result in results}) == 1
    assert len({(r.outcome, r.honest_missed, r.faulty_missed) for r in results}) == 1
    assert [result.simulated for result in results] == [True, False, False, False]


@pytest.mark.parametrize("name", SIMULATED)
def test_the_simulator_matches_the_sockets_to_the_end(name):
    on_sockets = play(attack("random", 2, name, "random")).folder
    simulated = play(on_sockets / "config.toml", cluster__engine="sim").folder
    assert states(simulated) == states(on_sockets)


@pytest.mark.parametrize(
    "changes",
    [{"rule": "mean"}, {"faulty.1": {"node": 2, "behavior": "constant"}}],
    ids=["the plain mean", "f + 1 liars"],
)
def test_the_validity_check_can_fail(changes):
    result = play(tables(faulty={3: "constant"}), **changes)
    assert (result.outcome, result.valid) == ("validity-violated", False)
    assert (result.violation.round, result.violation.node) == (1, "0")


def test_lookahead_never_does_worse_than_split_and_sometimes_better():
    def config(seed):
        graph = {"kind": "random", "n": 8 + seed % 3, "in_degree": [4, 7][seed % 2]}
        faulty = [{"count": "f", "behavior": "split"}]
        simulated = {"faulty": faulty, "cluster": {"engine": "sim"}}
        return tables(f=1 + seed % 2, graph=graph, seed=seed) | simulated

    drawn = map(config, count())
    gains = [
        play(c, faulty__behavior="lookahead").rounds_to_agreement - play(c).rounds_to_agreement
        for c in islice((c for c in drawn if check(load_config(c).graph.to_networkx(), c["f"])), 24)
    ]
    assert min(gains) >= 0
    assert sum(gain > 0 for gain in gains) >= 5


@pytest.mark.parametrize("target", [0.45, 0.55])
def test_drift_reaches_a_target_that_validity_allows(target):
    config = tables(5, {4: {"behavior": "drift", "target": target}})
    final = play(config, inputs={"values": [0, 0.4, 0.6, 1]}).final
    assert list(final.values()) == pytest.approx([target] * 4, abs=0.01)

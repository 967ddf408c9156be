"""The array simulator gives the states that participants give, bit for bit."""

import math
import struct
from hashlib import sha256
from random import Random

import numpy as np
import pytest

from iabc.faults.arrays import wiring
from iabc.faults.snapshot import NodeOrder, Snapshot
from iabc.harness import load_config, run
from iabc.harness.engines.arrays.lockstep import ArraySimulator, can_run_on_arrays
from iabc.harness.results.stored import read_states
from iabc.harness.results.writer import repr_texts
from iabc.harness.workflows.run import Run
from iabc.node.algorithm.rules import RULES
from support.calls import count_calls
from support.lockstep import NUMBERS, experiment, nosy
from support.one_node import update
from support.runs import play, states, tables

SIM = {"engine": "sim"}
COMPARED = {"outcome", "spread", "violation", "honest_missed", "faulty_missed", "rejected", "final"}


def facts(result):
    return result.model_dump_json(include=COMPARED), (result.folder / "states.csv").read_text()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("numbers", NUMBERS)
def test_a_rule_on_arrays_is_the_rule(rule, numbers, monkeypatch):
    monkeypatch.setattr(wiring, "MAX_BLOCK_CELLS", 1500)
    monkeypatch.setattr(wiring, "MAX_PADDING_CELLS", 300)
    chance, array_form = Random(rule + numbers), RULES[rule].array_form()
    for f, extra in [(0, [0, 1, 5]), (1, [7]), (2, [0, 1, 2, 3, 9]), (3, [0] * 60 + [1700])]:
        least = f * RULES[rule].least_in_degree
        heard = [chance.choices(range(200), k=least + chance.choice(extra)) for _ in range(200)]
        own = [NUMBERS[numbers](chance) for _ in heard]
        wired = wiring.Wiring(np.cumsum([0, *map(len, heard)]), np.concatenate(heard).astype(int))
        found = wired.apply(array_form, np.array(own), wiring.make_pool(np.array(own)), f)
        expected = [update(rule, own[i], [own[j] for j in js], f) for i, js in enumerate(heard)]
        assert list(map(float.hex, found.tolist())) == list(map(float.hex, expected))


def as_a_users_rule(name):
    return lambda own, received, f: update(name, own, received, f)


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_a_run_on_arrays_is_the_run_of_participants(first):
    for seed in range(first, first + 40):
        config = experiment(seed)
        built_in = load_config(config)
        users = load_config(config | {"rule": as_a_users_rule(config["rule"])})
        assert can_run_on_arrays(built_in.experiment) and not can_run_on_arrays(users.experiment)
        assert facts(run(built_in)) == facts(run(users)), f"seed {seed}"


@pytest.mark.parametrize(("liar", "loss"), [(nosy, 0), ("twins", 0.1)])
def test_a_run_on_arrays_is_the_run_on_sockets(liar, loss):
    config = tables(7, {"1": liar, "4": "lookahead"}, f=2, max_rounds=3, network={"loss": loss})
    assert facts(play(config, cluster=SIM)) == facts(play(config, timing__round_timeout=0.02))


@pytest.mark.parametrize(
    ("rule", "effort", "digest"),
    [
        ("trimmed-mean", 500_000, "f33444c1a957"),
        ("w-msr", 20_000, "566cb4dab4b3"),
        ("midpoint", 1, "b113c0a99401"),
    ],
)
def test_lookahead_plays_the_moves_that_one_candidate_at_a_time_gave(rule, effort, digest):
    liars = {node: {"behavior": "lookahead", "effort": effort} for node in "38"}
    graph = {"kind": "random", "n": 14, "in_degree": 9}
    result = play(tables(faulty=liars, f=2, graph=graph, rule=rule, cluster=SIM, epsilon=1e-3))
    assert sha256((result.folder / "states.csv").read_bytes()).hexdigest()[:12] == digest


def test_what_a_liar_saw_stays_as_it_was():
    views = []
    liar = {"0": lambda view: views.append(view) or {}}
    result = play(tables(faulty=liar, graph={"kind": "chord", "n": 99}, cluster=SIM, max_rounds=3))
    for view, then in zip(views, states(result.folder)[:-1], strict=True):
        seen = view.honest
        assert seen == seen.copy() == seen | {} == {} | seen == {i: seen[i] for i in seen} == then
        assert (len(seen), "0" in seen, seen.get("0"), type(seen["1"])) == (98, False, None, float)
        assert (str(seen), [*reversed(seen)]) == (str(then), [*reversed(then)])
        assert (view.low, view.high) == (min(then.values()), max(then.values()))
    assert views[2].heard == {j: states(result.folder)[1][j] for j in ("96", "97", "98")}


@pytest.mark.parametrize(
    "behavior", ["split", "stealth", "witness", "constant", "selective", "crash", "lookahead"]
)
def test_a_round_makes_no_more_python_calls_for_more_nodes(behavior):
    def calls(n):
        liar = {"behavior": behavior, **({"effort": 1} if behavior == "lookahead" else {})}
        network = {"partition": [{"nodes": ["5"]}]}
        graph = {"kind": "core", "n": n}
        config = load_config(tables(faulty={"0": liar}, graph=graph, network=network, cluster=SIM))
        recorder = Run(config, None).recorder
        recorder.open()
        simulator = ArraySimulator(config.experiment, recorder)
        simulator.step()
        count = count_calls(simulator.step)
        recorder.finish()
        return count

    assert calls(2000) < calls(1000) + 150


def test_states_are_spelt_as_repr_spells_them():
    chance = Random(0)
    values = [struct.unpack("d", chance.randbytes(8))[0] for _ in range(2000)]
    values += [chance.uniform(-1, 1) * 10.0 ** chance.randint(-11, 18) for _ in range(20_000)]
    edges = [*(10.0**e for e in range(-11, 18)), *(2.0**e for e in range(-20, 60)), 0.0, -0.0]
    values += [math.nextafter(v, to) for v in edges for to in (0, v, math.inf)]
    values += [2.0**e + i / 8 for e in range(44, 53) for i in range(16)]
    values = list(filter(math.isfinite, values))
    assert repr_texts(Snapshot(NodeOrder([]), np.array(values))) == [
        repr(v).encode() for v in values
    ]


def test_any_name_comes_back_from_states_csv():
    names = ["100%b", 'a,"b"', "=1+1", "é %d", "7"]
    graph = {"nodes": names, "edges": [[names[0], j] for j in names[1:]]}
    result = play(tables(f=0, graph=graph, cluster=SIM, max_rounds=2))
    assert list(read_states(result.folder, result))[2] == result.final
    assert list(states(result.folder)[2]) == [name.replace("=", "'=") for name in names]

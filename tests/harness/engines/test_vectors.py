"""States that are vectors."""

import json
import shutil
import subprocess
from contextlib import closing
from pathlib import Path
from random import Random

import numpy as np
import pytest

from iabc.faults.behavior import SocketBehavior
from iabc.faults.catalog import BEHAVIORS
from iabc.harness import InputError, load_config, open_run, run, run_sweep, serve, worst
from support.deployed import ASYNC, SLOW_CLOCK, deployed, finish, node_file, spec
from support.hosts import free_addresses
from support.lockstep import NUMBERS, experiment, nosy
from support.runs import ROOT, cli, launched, play, rows, tables, write

SIM = {"engine": "sim"}
PLANE = {"uniform": [0, 1], "dimensions": 2}
PER_COORDINATE = ("value", "low", "high", "target", "start", "slope", "center", "amplitude")


def history(config, **overrides):
    result = run(load_config(config, overrides), out=False)
    assert result.error is None
    return result.states


def vector_experiment(seed):
    """A run on vectors, and the run on numbers for each of its coordinates."""
    base, chance = experiment(seed, sizes=(4, 7, 12)), Random(-seed)
    base["faulty"] = [entry for entry in base["faulty"] if entry["behavior"] is not nosy]
    base["faulty"] = [e for e in base["faulty"] if e["behavior"] not in ("ramp", "sine")] + [
        e | {"slope" if e["behavior"] == "ramp" else "amplitude": 0.5}
        for e in base["faulty"]
        if e["behavior"] in ("ramp", "sine") and abs(e.get("start", e.get("center"))) < 1e200
    ]
    scalar_runs = []
    for c in range(chance.randint(1, 3)):
        number = NUMBERS[chance.choice(list(NUMBERS))]
        inputs = {"values": [number(chance) for _ in base["inputs"]["values"]]}
        halved = [
            {key: value / 2**c if key in PER_COORDINATE else value for key, value in entry.items()}
            for entry in base["faulty"]
        ]
        scalar_runs.append(base | {"inputs": inputs, "faulty": halved})
    inputs = {
        "values": list(zip(*(scalar["inputs"]["values"] for scalar in scalar_runs), strict=True))
    }
    faulty = [
        entry
        | {
            key: [scalar["faulty"][at][key] for scalar in scalar_runs]
            for key in entry.keys() & PER_COORDINATE
        }
        for at, entry in enumerate(base["faulty"])
    ]
    return base | {"inputs": inputs, "faulty": faulty}, scalar_runs


@pytest.mark.parametrize("block", range(4))
def test_a_vector_run_is_one_run_for_each_coordinate(block):
    for seed in range(30 * block, 30 * block + 30):
        vectors, scalar_runs = vector_experiment(seed)
        expected = np.stack([history(scalar) for scalar in scalar_runs], -1).tobytes()
        assert history(vectors).tobytes() == expected, seed
        assert history(vectors, **{"network.delay_ms": 0.001}).tobytes() == expected, seed


@pytest.mark.parametrize("mode", ["async", "bounded"])
def test_the_same_without_lock_step(mode):
    config = tables(6, {5: "split"}, cluster=SIM, timing={"mode": mode}, min_rounds=9, max_rounds=9)
    config |= {"network": {"delay_ms": [0, 3]}}
    assert history(config | {"inputs": PLANE})[..., 0].tolist() == history(config).tolist()


@pytest.mark.parametrize(
    ("cluster", "timeout_s"),
    [({"engine": "tasks"}, 0.1), ({"engine": "processes", "workers": 2, "auth": "mac"}, 2)],
    ids=["tasks", "processes"],
)
def test_sockets_give_the_same_states_and_refuse_a_bad_vector_whole(cluster, timeout_s):
    def spoiler(view):
        good = list(view.low)
        lies = [good[:-1], [*good[:-1], float("nan")], [*good, 0], 7]
        return dict(zip(view.receivers, lies, strict=True))

    config = tables(5, {4: spoiler}, inputs={"uniform": [0, 1], "dimensions": 1000}, max_rounds=2)
    config |= {"timing": {"round_timeout": timeout_s}}
    on_sockets, simulated = (
        run(load_config(config | {"cluster": c}), False) for c in (cluster, SIM)
    )
    assert on_sockets.states.shape == (3, 4, 1000)
    assert on_sockets.states.tolist() == simulated.states.tolist()
    assert on_sockets.rejected == simulated.rejected == {"invalid-value": 6}


@pytest.mark.parametrize(
    "name", [n for n, kind in BEHAVIORS.items() if issubclass(kind, SocketBehavior)]
)
def test_behaviours_on_sockets(name):
    inputs, timing = {"uniform": [0, 1], "dimensions": 200}, {"round_timeout": 0.1}
    result = play(tables(4, {3: name}, inputs=inputs, timing=timing, max_rounds=3, transcript=True))
    assert (result.outcome, result.valid, result.honest_missed) == ("not-agreed", True, 0)
    assert ("invalid-value" in result.rejected) == (name == "non-finite")
    assert json.loads(cli("audit", result.folder, "--json").stdout)["intact"]


@pytest.mark.parametrize("mode", ["barrier", "async"])
def test_the_folder_the_audit_and_the_report(mode):
    config = tables(6, {5: "split"}, inputs=PLANE, transcript=True, timing={"mode": mode})
    result = play(config, keep_states=mode == "barrier")
    opened = open_run(result.folder)
    assert (opened.format, opened.final) == (2, result.final) and type(result.final["0"]) is list
    assert result.spread == np.ptp(opened.states, axis=1).max(axis=1).tolist()
    found = json.loads(cli("audit", result.folder, "--json").stdout)
    assert (found["problems"], found["equivocators"]) == ([], ["5"]) and found["replayed"]
    if mode == "barrier":
        assert list(rows(result.folder / "states.csv")[0]) == [
            "round",
            "node",
            "value_0",
            "value_1",
        ]
        assert play(result.folder / "config.toml", cluster=SIM).final == result.final
        assert cli("report", result.folder).exit_code == 0
        page = (result.folder / "report.html").read_text()
        assert "box of the honest inputs" in page and "weaker than their convex hull" in page


def test_validity_is_the_box():
    liar = {"behavior": "constant", "value": [0.5, 9]}
    result = play(tables(4, {3: liar}, inputs=PLANE, rule="mean", cluster=SIM), seed=1)
    low, high = result.states[0].min(0), result.states[0].max(0)
    assert low[0] < 0.5 < high[0] and result.outcome == "validity-violated"
    assert (result.violation.coordinate, result.violation.high) == (1, high[1])
    assert "in coordinate 1" in result._repr_html_()


def test_columns_of_a_file_are_coordinates_only_when_named():
    Path("at.csv").write_text("node,x,y\n0,1,2\n1,3,4\n2,5,6\n3,7,9\n")
    with pytest.raises(InputError, match=r'columns = \["node", "x", "y"\]'):
        load_config(tables(inputs={"file": "at.csv"}))
    config = tables(inputs={"file": "at.csv", "columns": ["node", "y", "x"]}, cluster=SIM)
    assert history(config)[0].tolist() == [[2, 1], [4, 3], [6, 5], [9, 7]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inputs": {"values": [[0, 1], [0, 1], [0], [0, 1]]}}, "'2' has a vector of 1"),
        ({"inputs": {"values": [[0, 1], [0, 1], 3, [0, 1]]}}, "'2' has a plain number"),
        ({"inputs": {"values": [[0] * 1001] * 4}}, "1 to 1,000 coordinates"),
        ({"inputs": {"values": [[0, True]] * 4}}, "must be a number, not True"),
        ({"inputs": {"values": [1, 2, 3, 4], "dimensions": 2}}, "dimensions goes with uniform"),
        ({"faulty": {3: {"behavior": "constant", "value": [1, 2]}}}, "a state is a plain number"),
        (
            {"inputs": PLANE, "faulty": {3: {"behavior": "split", "low": [0, 2], "high": 1}}},
            "exceed",
        ),
    ],
)
def test_shapes_that_do_not_fit(keys, message):
    with pytest.raises(InputError, match=message):
        load_config(tables(**keys))


def test_sweeps_and_the_worst_case():
    config = tables(
        4, {3: "worst"}, inputs={"values": [[0, 0], [0, 8], [1, 8], [0, 0]]}, cluster=SIM
    )
    [row] = run_sweep(config | {"sweep": {"seed": [0]}}, out=False)
    answer = worst(load_config(config), steps=9, cores=1)
    assert row["rounds_to_agreement"] == answer.found == answer.proved == 23


def test_deployed_nodes_and_their_restarts():
    deployed(2, ASYNC, 3, f=0, top={"inputs": {"values": [[0, 0], [0, 0]]}})
    Path("net/0/launches").mkdir()
    Path("net/0/launches/1.log").write_text("iabc launch, format 2\n1 4.0 -8.0\n")
    assert (
        spec(0)["format"] == 2 and "must be 2 finite" in cli("node", "net/1", "--input", 1).stderr
    )
    with launched("node", node_file(0)) as one, launched("node", "net/1", "--input", "2,4") as two:
        assert finish(one)[-1]["value"] == finish(two)[-1]["value"] == [3, -2]


def test_a_service():
    deployed(2, SLOW_CLOCK, 1, f=0, period=0.4, spread=5, top={"inputs": PLANE})
    write(spec(0) | {"stale_after": 600}, node_file(0))
    with (
        launched("node", node_file(0), stdin=subprocess.PIPE) as node,
        launched("node", node_file(1), "--input", "[1, 1]", stdin=subprocess.DEVNULL),
    ):
        lines = map(json.loads, node.stdout)
        print("3 5", file=node.stdin, flush=True)
        sound = next(line for line in lines if line["sound"] and line["input"] == [3, 5])
        print("3, 7", file=node.stdin, flush=True)
        doubted = next(line for line in lines if "6 apart" in str(line["doubts"]))
    assert sound["value"] == [2, 3]
    Path("0.jsonl").write_text(f"{json.dumps(sound)}\n{json.dumps(doubted)}\n")
    assert cli("report", "0.jsonl").exit_code == 0


def test_what_this_format_stored_still_opens():
    shutil.copytree(ROOT / "tests/fixtures/vectors-format-2", ".", dirs_exist_ok=True)
    assert open_run("run").states.shape == (4, 3, 2) and cli("audit", "run").exit_code == 0
    again = play("run/config.toml")
    assert (again.folder / "states.csv").read_bytes() == Path("run/states.csv").read_bytes()
    at = dict(zip("01", free_addresses(2), strict=True))
    for node, other in ("01", "10"):
        write(
            spec(node) | {"listen": at[node], "out_neighbors": {other: at[other]}}, node_file(node)
        )
    with closing(serve("net/0")) as one, closing(serve("net/1")) as other:
        next(other)
        assert next(line for line in one if line.sound).value == (2, 3)

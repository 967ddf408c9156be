"""Whole runs over real sockets, against answers found independently."""

import asyncio
import os
import random
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest
import trio

from iabc.harness import InputError, load_config, run, run_async
from support import exact
from support.runs import ROOT, pids, play, rows, states, stored, tables

HARD_INPUTS = [[0.1], [1e300, -1e300], [5e-324, 0.0, -5e-324, 1.5e-323], [1e300, 0.1, 5e-324]]


def test_the_complete_graph_of_four_takes_exactly_20_rounds():
    result = play(ROOT / "configs/complete.toml")
    assert (result.outcome, result.rounds_to_agreement, result.rounds_run) == ("agreed", 20, 20)
    assert result.spread == pytest.approx([0.5**t for t in range(21)], rel=1e-9)
    assert (result.valid, result.honest_missed, result.rejected) == (True, 0, {})
    assert stored(result.folder) == result.model_dump(mode="json")
    assert states(result.folder)[-1] == result.final


@pytest.mark.parametrize("seed", range(16))
def test_random_digraphs_match_exact_arithmetic(seed):
    chance = random.Random(seed)
    f = chance.randint(0, 2)
    nodes = [f"n{i}" for i in range(chance.randint(2 * f + 2, 9))]
    edges = [
        (j, i)
        for i in nodes
        for j in chance.sample(sorted({*nodes} - {i}), chance.randint(2 * f, len(nodes) - 1))
    ]
    liars = chance.sample(nodes, f)
    pool = HARD_INPUTS[seed % 4] if seed % 16 < 8 else [chance.uniform(-9, 9) for _ in nodes]
    inputs = {i: chance.choice(pool) for i in nodes if i not in liars}
    lies = {e: chance.choice([*pool, 1e300, -1e300]) for e in edges if e[0] in liars}
    faulty = {
        j: {"behavior": "per-neighbor", "values": {i: v for (k, i), v in lies.items() if k == j}}
        for j in liars
    }
    graph = {"nodes": nodes, "edges": edges}
    config = tables(faulty=faulty, f=f, graph=graph, inputs={"values": inputs})
    result = play(config, min_rounds=12, max_rounds=12)

    history = states(result.folder)
    assert (history[0], len(history), result.valid) == (inputs, 13, True)
    whole_run = {i: Fraction(value) for i, value in inputs.items()}
    scale = max(map(abs, whole_run.values()))
    for before, after in pairwise(history):
        one_step = exact.step(edges, before, f, lies)
        whole_run = exact.step(edges, whole_run, f, lies)
        for i, value in after.items():
            assert min(before.values()) <= value <= max(before.values())
            assert exact.close(value, one_step[i])
            assert abs(Fraction(value) - whole_run[i]) <= scale / 2**47 + Fraction(12, 2**1074)


def test_engines_give_identical_states():
    config = tables(7, {5: {"behavior": "crash", "round": 4}, 6: "random"}, f=2)
    tasks = play(config)
    each = play(config, cluster__engine="processes")
    packed = play(config, cluster__engine="processes", cluster__workers=2)
    assert {(r.outcome, r.honest_missed) for r in (tasks, each, packed)} == {("agreed", 0)}
    assert len({(r.folder / "states.csv").read_bytes() for r in (tasks, each, packed)}) == 1
    assert set(pids(tasks.folder).values()) == {os.getpid()}
    assert len(set(pids(each.folder).values())) == 7
    assert len(set(pids(packed.folder).values())) == 2 + 1  # The crashing node has its own.
    assert "stopped after" not in (packed.folder / "logs/5-5.log").read_text()


@pytest.mark.parametrize(("engine", "timeout"), [("tasks", 0.01), ("processes", 0.75)])
def test_silence_to_one_neighbour_makes_no_honest_message_miss(engine, timeout):
    config = tables(faulty={3: {"behavior": "per-neighbor", "values": {1: -5, 2: 5}}}, max_rounds=3)
    result = play(config, cluster__engine=engine, timing__round_timeout=timeout)
    assert (result.rounds_run, result.honest_missed, result.faulty_missed) == (3, 0, 3)
    assert result.seconds.rounds >= 3 * timeout


def test_agreement_in_round_zero_and_min_rounds():
    config = tables(inputs={"values": [0.1] * 4})
    assert (play(config).rounds_to_agreement, play(config).rounds_run) == (0, 0)
    longer = play(config, min_rounds=3)
    assert (longer.rounds_to_agreement, longer.spread) == (0, [0.0] * 4)


def test_more_liars_than_f_are_a_fair_experiment_that_fails():
    result = play(tables(faulty={2: "constant", 3: "constant"}, inputs={"values": [0, 1]}))
    assert (result.outcome, result.valid) == ("validity-violated", False)
    assert (result.violation.round, result.violation.node, result.violation.value) == (1, "0", 500)
    assert "more nodes are faulty (2) than f = 1" in result.warnings[0]


@pytest.mark.parametrize("example", ["greenhouse", "chord", "core"])
def test_the_stored_config_alone_repeats_the_run(example):
    first = play(ROOT / f"configs/{example}.toml")
    Path("moved.toml").write_bytes((first.folder / "config.toml").read_bytes())
    assert states(play("moved.toml").folder) == states(first.folder)


def test_a_folder_that_holds_a_run_is_never_overwritten():
    config = load_config(tables())
    before = stored(run(config, "out").folder)
    with pytest.raises(InputError, match="already holds"):
        run(config, "out")
    assert stored("out") == before


def test_names_stay_text_in_files():
    names = ["=1+1", "../../up", 'a,"b"', "é\x1b[31m"]
    edges = [[i, j] for i in names for j in names if i != j]
    result = play(tables(graph={"edges": edges}))
    assert list(result.final) == names
    assert [row["node"] for row in rows(result.folder / "states.csv")][:4] == ["'=1+1", *names[1:]]
    logs = sorted(path.name for path in (result.folder / "logs").iterdir())
    assert logs == ["0-_1_1.log", "1-_up.log", "2-a_b_.log", "3-_31m.log"]
    assert play(result.folder / "config.toml").final == result.final


def test_run_works_inside_an_event_loop_as_in_a_notebook():
    async def cell():
        return run(load_config(tables()))

    assert asyncio.run(cell()).outcome == "agreed"


async def test_two_runs_at_once_do_not_collide():
    results = []

    async def one():
        results.append(await run_async(load_config(ROOT / "configs/complete.toml")))

    async with trio.open_nursery() as nursery:
        nursery.start_soon(one)
        nursery.start_soon(one)
    assert [(r.rounds_to_agreement, r.rejected) for r in results] == [(20, {})] * 2
    assert results[0].folder != results[1].folder


async def test_cancelling_stores_an_interrupted_result():
    config = load_config(tables(faulty={3: "silent"}, timing={"round_timeout": 600}))
    with trio.move_on_after(0.1):
        await run_async(config, "out")
    assert stored("out")["outcome"] == "interrupted"


def test_a_run_leaves_no_descriptor_open():
    def descriptors():
        return len(list(Path("/dev/fd").iterdir()))

    play(tables())
    before = descriptors()
    play(tables(faulty={3: "crash"}))
    play(tables(), cluster__engine="processes", cluster__workers=2)
    assert descriptors() == before

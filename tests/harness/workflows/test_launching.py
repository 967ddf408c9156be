"""A launch that goes well ends with 0, and one that does not owns up."""

import asyncio
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import permutations
from pathlib import Path

import pytest
import trio

from iabc.harness import ClusterError, load_config, run, run_node, run_node_blocking
from support.deployed import (
    ASYNC,
    CLOCK,
    SLOW_CLOCK,
    config,
    deployed,
    finish,
    first_release,
    node_file,
    read_lines,
    spec,
    together,
    wait_for_note,
)
from support.runs import cli, launched, write

LISTENER = {"edges": [[i, j] for i in range(4) for j in range(5) if i != j]}
"""Node 4 hears the complete graph of four, and sends to nobody."""
BELOW = [[0, 4], [1, 4], [2, 4], [0, 5], [1, 5], [2, 5], [0, 6], [4, 6], [5, 6]]
TWO_LEVELS = {"nodes": [*range(7)], "edges": [*map(list, permutations(range(4), 2)), *BELOW]}


def simulated(**overrides):
    overrides |= {"cluster.engine": "sim", "min_rounds": spec(0)["rounds"]}
    return run(load_config("x.toml", overrides)).final


async def test_a_node_that_boots_for_the_last_rounds_gives_no_value():
    deployed(4, CLOCK, 220)
    values = await together(range(4), start=time.time() - 18)
    for error in values.values():
        assert isinstance(error, ClusterError) and "It missed the time of" in str(error)


def test_a_node_that_was_frozen_says_so_in_each_later_line():
    deployed(2, SLOW_CLOCK, 8, f=0)
    with launched("node", node_file(0)) as frozen, launched("node", node_file(1)) as other:
        assert read_lines(frozen, 1)[0]["doubts"] == []
        frozen.send_signal(signal.SIGSTOP)
        read_lines(other, 5)
        frozen.send_signal(signal.SIGCONT)
        lines = finish(frozen, status=3)
        assert "is unsound" in frozen.stderr.read()
    assert len(lines) == 7 and not any(line["sound"] for line in lines[2:])
    assert "It missed the time of" in lines[-1]["doubts"][0]


@pytest.mark.parametrize("timing", [SLOW_CLOCK, ASYNC], ids=lambda timing: timing["mode"])
async def test_a_node_whose_key_nobody_accepts_gives_no_value(timing):
    deployed(6, timing, 3, linger=0.1)
    own = spec(0) | {"key": "../../own.key", "public_key": cli("keygen", "own.key").stdout.strip()}
    write(own, node_file(0))
    values = await together(range(6))
    assert "No out-neighbour accepts its name and key" in str(values.pop(0))
    assert all(10 <= value <= 50 for value in values.values())


async def test_values_beyond_the_spread_are_a_doubt():
    deployed(6, ASYNC, 3, spread=5)
    for error in (await together(range(6))).values():
        assert "more than the spread of 5" in str(error)


async def test_a_liar_beyond_the_spread_is_none():
    deployed(6, ASYNC, 3, {5: "per-neighbor"}, spread=40)
    values = await together(range(6))
    assert all(0 <= values[node] <= 40 for node in range(5))


@pytest.mark.parametrize(
    "graph", [{"kind": "chord", "n": 9}, TWO_LEVELS], ids=["chord", "two levels"]
)
async def test_nodes_that_start_far_apart_begin_in_one_slot(graph, caplog):
    """In the chord graph, nodes 3 and 4 have all their neighbours long before the last starts."""
    caplog.set_level("INFO", "iabc")
    n = graph.get("n", 7)
    deployed(n, SLOW_CLOCK, 3, top={"graph": graph, "inputs": {"values": [*range(0, 10 * n, 10)]}})
    last, values = 8 if n == 9 else 3, {}

    async def start(nodes):
        values.update(await together(nodes))

    async with trio.open_nursery() as nursery:
        nursery.start_soon(start, set(range(n)) - {last})
        while f"waiting for '{last}'" not in caplog.text:
            await trio.sleep(0.01)
        await start([last])
    assert {str(node): value for node, value in values.items()} == simulated()


async def test_up_to_f_absent_neighbours_are_not_awaited_for_ever():
    deployed(4, SLOW_CLOCK, 2, patience=1)
    assert all(0 <= value <= 20 for value in (await together(range(3))).values())


async def test_a_node_that_was_started_alone_has_used_up_no_launch():
    deployed(2, CLOCK, 3, f=0, patience=0.1)
    with pytest.raises(ClusterError, match="before its first round, '0' was waiting for '1'"):
        await run_node("net/0")
    assert not list(Path("net/0/launches").iterdir())


@pytest.mark.parametrize(
    ("timing", "n", "top"),
    [(SLOW_CLOCK, 4, {}), (ASYNC, 6, {}), (SLOW_CLOCK, 5, {"graph": LISTENER})],
    ids=["clock", "async", "listener"],
)
async def test_a_node_that_has_missed_launches_catches_up(timing, n, top):
    deployed(n, timing, 2, top=top)
    for node in range(n):
        Path(f"net/{node}/launches").mkdir()
        log = "1.log" if node == n - 1 else "2.log"
        end = "" if node == n - 1 else "finished\n"
        Path(f"net/{node}/launches", log).write_text(f"iabc launch, format 1\n1 7.0\n{end}")
    assert all(type(value) is float for value in (await together(range(n))).values())
    assert Path(f"net/{n - 1}/launches/3.log").read_text().endswith("finished\n")


@pytest.mark.parametrize("input", [0.0, 7.0])
async def test_a_node_that_was_stopped_while_it_lingered_joins_the_next_launch(input):
    deployed(6, ASYNC, 1)
    for node in range(6):
        Path(f"net/{node}/launches").mkdir()
        log = f"iabc launch, format 1\n1 {input}\n2 -5.0\n" + "finished\n" * (node > 0)
        Path(f"net/{node}/launches/1.log").write_text(log)
    assert all(0 <= value <= 50 for value in (await together(range(6))).values())


async def test_nobody_lingers_for_nodes_that_have_finished(caplog):
    deployed(6, ASYNC, 5, linger=600)
    for launch in range(1, 6):
        assert all(type(value) is float for value in (await together(range(6))).values())
        assert Path(f"net/0/launches/{launch}.log").read_text().endswith("finished\n")
    assert "did not finish" not in caplog.text


async def test_a_dead_neighbour_holds_up_no_value():
    deployed(6, ASYNC, 5, linger=600)
    for _ in range(2):
        assert all(0 <= value <= 40 for value in (await together(range(5))).values())


def test_run_node_under_asyncio_and_with_no_loop():
    deployed(2, ASYNC, 3, f=0)
    with ThreadPoolExecutor() as pool:
        other = pool.submit(run_node_blocking, "net/1", 3)
        assert asyncio.run(run_node("net/0", 1)) == other.result() == 2.0


def test_cancelling_under_asyncio_frees_the_folder():
    deployed(2, ASYNC, 3, f=0)
    for _ in range(2):
        with pytest.raises(TimeoutError):
            asyncio.run(asyncio.wait_for(run_node("net/0"), 0.1))


@pytest.mark.parametrize("timing", [SLOW_CLOCK, ASYNC], ids=lambda timing: timing["mode"])
def test_nodes_of_the_first_release_take_part(timing):
    deployed(2, timing, 6, f=0, linger=1)
    with ExitStack() as stack:
        new = stack.enter_context(launched("node", node_file(0)))
        wait_for_note(new, "begins launch")
        old = stack.enter_context(launched("node", node_file(1), program=first_release()))
        ours, theirs = finish(new), finish(old)
    assert ours[-1]["value"] == theirs[-1]["value"] == 0.5
    assert ours[-1]["sound"] and "sound" not in theirs[-1]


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

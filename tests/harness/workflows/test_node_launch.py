"""Deployed nodes on real sockets, as processes and as calls.

What depends on timing is tested in virtual time, in tests/node/lifecycle. These tests show that the
real driver does what the simulated one does.
"""

import asyncio
import subprocess
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import trio

from iabc.harness import ClusterError, InputError, run_node, run_node_blocking
from support.deployed import (
    ASYNC,
    CLOCK,
    SLOW_CLOCK,
    assert_agree,
    deployed,
    finish,
    first_release,
    node_file,
    read_lines,
    spec,
    together,
    wait_for_note,
)
from support.hosts import free_ports, namespaces
from support.relay import Relay
from support.runs import IABC, cli, launched, write

LISTENER = {"edges": [[i, j] for i in range(4) for j in range(5) if i != j]}
"""Node 4 hears the complete graph of four, and sends to nobody."""


def through_relays(stack, node):
    """Put a relay on each edge into and out of `node`."""
    relays = []
    for path in Path("net").glob("*/node.toml"):
        spec = tomllib.loads(path.read_text())
        for receiver, address in spec["out_neighbors"].items():
            if node in (spec["name"], receiver):
                relay = Relay((address.split(":")[0], int(address.split(":")[1])))
                relays.append(stack.enter_context(closing(relay)))
                spec["out_neighbors"][receiver] = relay.address
        write(spec, path)
    return relays


def test_four_processes_agree_although_one_lies_and_an_honest_one_is_cut_off():
    deployed(4, CLOCK, 60, {3: "per-neighbor"})
    with ExitStack() as stack:
        relays = through_relays(stack, "0")
        nodes = [stack.enter_context(launched("node", node_file(i))) for i in range(4)]
        read_lines(nodes[0], 3)
        assert all([relay.cut() for relay in relays])  # noqa: C419 (each must be cut)
        runs = [*(finish(node, status=None) for node in nodes[:3]), finish(nodes[3])]
        assert "connected to '1'" in nodes[0].stderr.read()
    assert_agree([lines[-1]["value"] for lines in runs[:3]], 0, 2)
    assert any(not line["missed"] for line in runs[0][10:])
    assert len({line["run"] for lines in runs for line in lines}) == 1


def test_the_same_with_each_node_in_its_own_namespace():
    with namespaces(4) as hosts, ExitStack() as stack:
        addresses = [f"{host}:{port}" for (host, _), port in zip(hosts, free_ports(4), strict=True)]
        deployed(4, CLOCK, 60, {3: "per-neighbor"}, addresses)
        nodes = [
            stack.enter_context(launched("node", node_file(i), program=(*there, IABC)))
            for i, (_, there) in enumerate(hosts)
        ]
        read_lines(nodes[0], 3)
        subprocess.run([*hosts[0][1], "ip", "link", "set", "eth0", "down"], check=True)
        while len(read_lines(nodes[0], 1)[0]["missed"]) < 3:
            pass
        subprocess.run([*hosts[0][1], "ip", "link", "set", "eth0", "up"], check=True)
        runs = [finish(node, status=None) for node in nodes[:3]]
        assert_agree([lines[-1]["value"] for lines in runs], 0, 2)
    assert "More than f = 1 neighbours were silent" in runs[0][-1]["doubts"][-1]


def signed(node, launch):
    lines = Path(f"net/{node}/launches/{launch}.log").read_text().splitlines()
    return [(int(line.split()[0]), float(line.split()[1])) for line in lines if line[0].isdigit()]


def test_a_node_that_restarts_joins_the_current_round_and_signs_no_round_twice():
    deployed(2, CLOCK, 10**6, f=0)
    start = int(time.time()) - 100
    with launched("node", node_file(0), "--start", start) as node:
        before = read_lines(node, 2)
    with launched("node", node_file(0), "--start", start, "--input", 77) as node:
        after = read_lines(node, 2)
    assert 1000 < before[0]["round"] < after[0]["round"] <= (time.time() - start) * 10
    assert (after[0]["run"], after[0]["value"]) == (before[0]["run"], 0.0)
    rounds = [round for round, _ in signed(0, f"at-{start}.000")]
    assert rounds == sorted(set(rounds))


async def test_a_trio_program_awaits_the_value_and_a_second_launch_is_a_new_run(caplog):
    caplog.set_level("INFO", "iabc")
    deployed(6, ASYNC, 40, {5: "twins"})
    for _ in range(2):
        values = await together(range(6))
        assert_agree([values[i] for i in range(5)], 0, 40)
    runs = [message.split()[-1] for message in caplog.messages if "as run" in message]
    assert len(set(runs[:6])) == len(set(runs[6:])) == 1 and runs[0] != runs[6]
    with pytest.raises(InputError, match="a run id is never used again"):
        await run_node("net/0", launch=2)


async def logged(node, count):
    path = Path(f"net/{node}/launches/1.log")
    while not path.exists() or len(path.read_text().splitlines()) <= count:
        await trio.sleep(0.005)


async def test_async_loses_nothing_to_cuts_or_a_restart(caplog):
    """With f = 0 every value is needed, so one that was lost would stop the run."""
    deployed(3, ASYNC, 120, f=0)
    with ExitStack() as stack:
        relays = through_relays(stack, "0")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(together, [1, 2])
            async with trio.open_nursery() as first_life:
                first_life.start_soon(run_node, "net/0")
                await logged(0, 10)
                assert all([relay.cut() for relay in relays])  # noqa: C419 (each must be cut)
                await logged(0, 40)
                first_life.cancel_scope.cancel()
            assert await run_node("net/0", 999) == 10.0
    assert "goes on from its input 0.0, not from 999.0" in caplog.text
    assert [round for round, _ in signed(0, 1)] == list(range(1, 122))


async def test_a_node_whose_key_nobody_accepts_gives_no_value():
    deployed(6, ASYNC, 3, linger=0.1)
    own = spec(0) | {"key": "../../own.key", "public_key": cli("keygen", "own.key").stdout.strip()}
    write(own, node_file(0))
    values = await together(range(6))
    assert "No out-neighbour accepts its name and key" in str(values.pop(0))
    assert all(10 <= value <= 50 for value in values.values())


@pytest.mark.parametrize(
    ("timing", "n", "top"),
    [(ASYNC, 6, {}), (SLOW_CLOCK, 5, {"graph": LISTENER})],
    ids=["async", "listener"],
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


async def test_a_node_that_was_started_alone_has_used_up_no_launch():
    deployed(2, CLOCK, 3, f=0, patience=0.1)
    with pytest.raises(ClusterError, match="before its first round, '0' was waiting for '1'"):
        await run_node("net/0")
    assert not list(Path("net/0/launches").iterdir())


def test_a_liar_lies_in_its_rounds_although_the_launch_has_no_start_time():
    deployed(2, SLOW_CLOCK, 3, {1: {"behavior": "constant", "rounds": [1, 1]}}, f=0)
    with launched("node", node_file(0)) as honest, launched("node", node_file(1)) as liar:
        lines = finish(honest)
        finish(liar)
    assert lines[0]["round"] > 1
    assert [line["value"] for line in lines] == [500, 250.25, 250.25]


async def test_an_unsound_value_is_an_error():
    deployed(6, ASYNC, 3, spread=5)
    for error in (await together(range(6))).values():
        assert "is unsound. The values that it kept" in str(error)


def test_a_damaged_log_is_named():
    deployed(2, ASYNC, 3, f=0)
    Path("net/0/launches").mkdir()
    Path("net/0/launches/1.log").write_text("iabc launch, format 1\n1 x\n")
    ran = cli("node", "net/0")
    assert ran.exit_code == 2 and "net/0/launches/1.log: this file is damaged" in ran.stderr

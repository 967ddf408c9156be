"""Deployed nodes, with no harness between them."""

import json
import subprocess
import time
import tomllib
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import trio

from iabc.harness import ClusterError, InputError, run_node
from support.deployed import (
    ASYNC,
    CLOCK,
    assert_agree,
    config,
    deployed,
    finish,
    node_file,
    read_lines,
    together,
)
from support.hosts import free_ports, namespaces
from support.relay import Relay
from support.runs import IABC, cli, launched, write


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
    assert "More than f = 1 neighbours failed it" in runs[0][-1]["doubts"][-1]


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


async def test_those_that_finish_first_stay_for_one_that_starts_last():
    deployed(6, ASYNC, 100)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(together, range(5))
        for node in range(5):
            await logged(node, 100)
        late = await run_node("net/5", 1000)
    assert late == pytest.approx(signed(0, 1)[-1][1], abs=1e-6)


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


async def test_a_node_that_was_stopped_while_it_lingered_still_has_its_value():
    deployed(6, ASYNC, 3, linger=600)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(together, range(5))
        await logged(0, 4)
        nursery.cancel_scope.cancel()
    write(tomllib.loads(node_file(0).read_text()) | {"linger": 0.01}, node_file(0))
    assert await run_node("net/0", 0) == signed(0, 1)[-1][1] > 19


async def test_a_node_that_was_left_alone_says_that_the_guarantee_did_not_apply():
    deployed(2, CLOCK, 10, {1: {"behavior": "silent", "rounds": [8, 10]}}, f=0)
    values = await together([0, 1], start=time.time() + 0.3)
    assert "is unsound" in str(values[0]) and "More than f = 0 neighbours failed it" in str(
        values[0]
    )


async def test_a_node_that_hears_too_few_says_so_instead_of_giving_a_value():
    deployed(6, ASYNC, 5, patience=0.05)
    with pytest.raises(ClusterError, match="in round 1, '0' was waiting for '1', '2'"):
        await run_node("net/0")
    write(tomllib.loads(node_file(1).read_text()) | CLOCK | {"round_timeout": 0.2}, node_file(1))
    with pytest.raises(ClusterError, match="It never heard '0', '2'"):
        await run_node("net/1", start=time.time())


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
        ("timing.mode=barrier", "timing.mode (as overridden): must be 'clock' or 'async'"),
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

"""Deployments on loopback, and their nodes as processes or as calls."""

import json
import tomllib
from pathlib import Path

import trio

from iabc.harness import ClusterError, run_node
from support.hosts import free_addresses, unavailable
from support.releases import FIRST_RELEASE, ReleaseUnavailable, export_release
from support.runs import cli, tables, write

CLOCK = {"mode": "clock", "round_timeout": 0.1}
SLOW_CLOCK = {"mode": "clock", "round_timeout": 0.4}
"""For tests in which no node may miss a slot, however busy the machine is."""
ASYNC = {"mode": "async"}


def config(n, timing, rounds, faulty=None, addresses=None, f=1, top=None, **deploy):
    addresses = addresses or free_addresses(n)
    deploy["addresses"] = {str(i): address for i, address in enumerate(addresses)}
    inputs = {"values": list(range(n))}
    whole = tables(n, faulty, f=f, timing=timing, max_rounds=rounds, inputs=inputs, deploy=deploy)
    return whole | (top or {})


def deployed(*arguments, **keys):
    ran = cli("deploy", write(config(*arguments, **keys)), "--out", "net")
    assert ran.exit_code == 0, ran.stderr
    return ran


def node_file(node):
    return Path(f"net/{node}/node.toml")


def spec(node):
    return tomllib.loads(node_file(node).read_text())


def read_lines(process, count):
    return [json.loads(process.stdout.readline()) for _ in range(count)]


def wait_for_note(process, words):
    assert any(words in line for line in process.stderr), f"it never said {words!r}"


def finish(process, status=0):
    """Its remaining lines. With no `status`, that must only fit the last line."""
    lines = [json.loads(line) for line in process.stdout]
    expected = (0 if lines[-1]["sound"] else 3) if status is None else status
    assert process.wait() == expected, process.stderr.read()
    return lines


def assert_agree(values, low, high, epsilon=1e-6):
    assert low <= min(values) <= max(values) <= min(high, min(values) + epsilon)


async def together(nodes, **options):
    """Each node's value, or its ClusterError."""
    values = {}

    async def one(node):
        try:
            values[node] = await run_node(f"net/{node}", 10.0 * node, **options)
        except ClusterError as error:
            values[node] = error

    async with trio.open_nursery() as nursery:
        for node in nodes:
            nursery.start_soon(one, node)
    return values


def first_release():
    """The words that run the first release's `iabc` command."""
    try:
        return export_release(FIRST_RELEASE, "first").command
    except ReleaseUnavailable as error:
        unavailable(str(error))

"""What a release stored opens, whole, in every later one."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
import trio

from iabc.harness import load_config, open_run, run, run_node
from support.hosts import free_addresses
from support.runs import ROOT, cli, write


@pytest.fixture(
    autouse=True, params=sorted((ROOT / "tests/fixtures").glob("format-*")), ids=lambda p: p.name
)
def _stored(request, _own_directory):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def test_a_run_can_be_audited_reported_and_repeated():
    found = json.loads(cli("audit", "run", "--json").stdout)
    assert (found["problems"], found["equivocators"], found["replayed"]) == ([], ["3"], 9)
    assert cli("report", "run").exit_code == 0
    assert "Agreed within ε = 0.2 after 3 rounds" in Path("run/report.html").read_text()
    assert open_run("run").states.shape == (4, 3)
    run(load_config("run/config.toml"), "again")
    assert Path("again/states.csv").read_bytes() == Path("run/states.csv").read_bytes()


def test_a_sweep_can_be_reported_and_resumed():
    assert cli("report", "sweep").exit_code == 0
    assert "2 of 4 runs agreed" in Path("sweep/report.html").read_text()
    results = Path("sweep/results.csv")
    whole = results.read_text()
    results.write_text("".join(whole.splitlines(keepends=True)[:-1]))
    assert cli("sweep", "sweep/config.toml", "--out", "sweep").exit_code == 1
    assert results.read_text() == whole


async def test_a_deployment_goes_on_to_its_next_launch():
    at = dict(zip("ab", free_addresses(2), strict=True))
    for node, other in ("ab", "ba"):
        path = Path("deployment", node, "node.toml")
        addresses = {"listen": at[node], "out_neighbors": {other: at[other]}}
        write(tomllib.loads(path.read_text()) | addresses, path)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(run_node, "deployment/b")
        assert await run_node("deployment/a") == 1.5
    first, second = (Path(f"deployment/a/launches/{n}.log").read_text() for n in (1, 2))
    assert first == second

"""What a release stored opens, whole, in every later one."""

import json
import shutil
import time
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
import trio

from iabc.harness import load_config, open_run, run, run_node, serve
from support.hosts import free_addresses
from support.runs import ROOT, cli, report_without_pdf, rows, write

FIXTURES = ROOT / "tests/fixtures"


def copy_fixture(name):
    shutil.copytree(FIXTURES / name, ".", dirs_exist_ok=True)


def move_to_free_addresses(deployment, **other_changes):
    """The stored addresses may be in use, so give each node of the copy a new one."""
    paths = {path.parent.name: path for path in Path(deployment).glob("*/node.toml")}
    addresses = dict(zip(paths, free_addresses(len(paths)), strict=True))
    for node, path in paths.items():
        stored = tomllib.loads(path.read_text())
        out_neighbors = {name: addresses[name] for name in stored["out_neighbors"]}
        changes = {"listen": addresses[node], "out_neighbors": out_neighbors, **other_changes}
        write(stored | changes, path)
        path.with_name("node.key").chmod(0o600)  # Git does not keep this mode.


def test_a_run_can_be_audited_reported_and_repeated():
    copy_fixture("format-1")
    found = json.loads(cli("audit", "run", "--json").stdout)
    assert (found["problems"], found["equivocators"], found["replayed"]) == ([], ["3"], 9)
    assert report_without_pdf("run").exit_code == 0
    assert "Agreed within ε = 0.2 after 3 rounds" in Path("run/report.html").read_text()
    assert open_run("run").states.shape == (4, 3)
    run(load_config("run/config.toml"), "again")
    assert Path("again/states.csv").read_bytes() == Path("run/states.csv").read_bytes()


def test_a_sweep_can_be_reported_and_resumed():
    copy_fixture("format-1")
    assert report_without_pdf("sweep").exit_code == 0
    assert "2 of 4 runs agreed" in Path("sweep/report.html").read_text()
    results = Path("sweep/results.csv")
    whole = results.read_text()
    results.write_text("".join(whole.splitlines(keepends=True)[:-1]))
    assert cli("sweep", "sweep/config.toml", "--out", "sweep").exit_code == 1
    assert results.read_text() == whole


async def test_a_deployment_goes_on_to_its_next_launch():
    copy_fixture("format-1")
    move_to_free_addresses("deployment")
    async with trio.open_nursery() as nursery:
        nursery.start_soon(run_node, "deployment/b")
        assert await run_node("deployment/a") == 1.5
    first, second = (Path(f"deployment/a/launches/{n}.log").read_text() for n in (1, 2))
    assert first == second


@pytest.mark.parametrize(
    ("folder", "shape", "equivocators", "replayed"),
    [
        ("schedule", (6, 3), ["3"], 15),
        ("user-code", (5, 3), [], 0),  # The audit never runs a user's rule.
        ("attack", (4, 3, 2), ["3"], 9),
    ],
)
def test_a_run_of_format_2_can_be_audited_and_repeated(folder, shape, equivocators, replayed):
    copy_fixture("runs-format-2")
    assert open_run(folder).states.shape == shape
    audit = json.loads(cli("audit", folder, "--json").stdout)
    assert audit["problems"] == []
    assert (audit["equivocators"], audit["replayed"]) == (equivocators, replayed)
    run(load_config(f"{folder}/config.toml"), "again")
    assert Path("again/states.csv").read_bytes() == Path(folder, "states.csv").read_bytes()


def test_a_run_under_a_schedule_can_be_reported():
    copy_fixture("runs-format-2")
    assert report_without_pdf("schedule").exit_code == 0
    assert rows("schedule/figures/lies.csv")


def test_a_finished_sweep_of_format_2_can_be_reported_and_is_not_run_again():
    copy_fixture("sweep-format-2")
    assert report_without_pdf("finished").exit_code == 0
    assert "2 of 4 runs agreed" in Path("finished/report.html").read_text()
    times = rows("finished/seconds.csv")
    assert cli("sweep", "finished/config.toml", "--out", "finished").exit_code == 1
    assert rows("finished/seconds.csv") == times


def test_an_interrupted_sweep_of_format_2_is_resumed():
    copy_fixture("sweep-format-2")
    stored_rows = rows("interrupted/results.csv")
    assert cli("sweep", "interrupted/config.toml", "--out", "interrupted").exit_code == 0
    all_rows = rows("interrupted/results.csv")
    assert all_rows[1:3] == stored_rows
    assert [row["rounds_to_agreement"] for row in all_rows] == ["8"] * 4


def test_a_sweep_is_resumed_with_what_its_files_gave(monkeypatch):
    copy_fixture("sweep-files-as-read")
    monkeypatch.setattr("iabc.harness.formats.read_graph.FORMATS", None)  # No graph can be read.
    assert cli("sweep", "sweep.toml", "--out", "out").exit_code == 0
    rounds = [row["rounds_to_agreement"] for row in rows("out/results.csv")]
    assert rounds == ["7", "11", "15", "19"]


def test_a_service_signs_no_agreement_again_that_its_log_covers():
    copy_fixture("service-format-2")
    last_signed, period_s = 11, 0.5
    # With this epoch, the clock alone would let the nodes join agreement 10 or 11.
    move_to_free_addresses("net", epoch=time.time() - (last_signed - 3) * period_s)
    with closing(serve("net/0")) as first, closing(serve("net/1")) as second:
        assert next(second).agreement > last_signed
        assert next(line for line in first if line.sound).value == 1.5


async def test_a_launch_on_vectors_goes_on_from_where_it_was_killed():
    copy_fixture("launches-format-2")
    move_to_free_addresses("net")
    async with trio.open_nursery() as nursery:
        nursery.start_soon(run_node, "net/1")
        nursery.start_soon(run_node, "net/2")
        # The stored input counts, because the node has already signed it.
        assert await run_node("net/0", [3.0, 7.0]) == (1.640625, 7.015625)
    first, second = (Path(f"net/0/launches/{number}.log").read_text() for number in (1, 2))
    assert first == second


@pytest.mark.parametrize("fixture", ["service-format-2", "launches-format-2"])
def test_the_lines_of_deployed_nodes_can_be_reported(fixture):
    copy_fixture(fixture)
    assert report_without_pdf("lines").exit_code == 0
    assert Path("lines/report.html").exists()

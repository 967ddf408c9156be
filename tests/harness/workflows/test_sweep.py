"""Sweeps give each run exactly one row, whatever is killed on the way."""

import shutil
import signal
import sys
import time
from functools import partial
from itertools import count
from pathlib import Path

import psutil
import pytest

from iabc.harness.config.document import Document
from iabc.harness.workflows.run import decide_for_run
from iabc.harness.workflows.sweep import verdicts
from iabc.harness.workflows.sweep.grid import SweepGrid
from support.hosts import dask_cluster
from support.runs import ROOT, alive, cli, launched, play, rows, tables, until, write

GATE = """\
import os, time
from pathlib import Path

def lie(view, gate):
    while len(view.honest) == 6 and Path(gate).exists():
        Path(f"{gate}-{os.getpid()}").touch()
        time.sleep(0.01)
    return dict.fromkeys(view.receivers, 9.0)

def die(view):
    os._exit(1)
"""

HELD = """\
import tempfile, time

def lie(view, at):
    with tempfile.NamedTemporaryFile(prefix="busy-", dir=at):
        while True:
            time.sleep(0.01)
"""


def write_sweep_of_200_runs():
    """While the file `gate` exists, the runs from the 100th on hang."""
    Path("mine.py").write_text(GATE)
    faulty = {0: {"behavior": "mine.py:lie", "gate": str(Path("gate").absolute())}}
    sweep = {"graph.n": [4, 5, 7, 8], "seed": list(range(50))}
    return write(tables(faulty=faulty, cluster={"engine": "sim"}, sweep=sweep))


def held_workers():
    """Return the ids of the processes that have hung at the gate."""
    return [int(path.name[5:]) for path in Path().glob("gate-*")]


def results(folder):
    return Path(folder, "results.csv").read_text()


def test_rows_are_what_single_runs_give():
    sweep = {"cluster": {"engine": ["sim", "tasks", "processes"]}, "seed": [1, 2]}
    config = tables(faulty={3: "random"}, cluster={"workers": 2})
    ran = cli("sweep", write(config | {"sweep": sweep}), "--out", "out")
    assert (ran.exit_code, ran.stdout.splitlines()[0]) == (
        0,
        "Partly simulated: 6 of 6 runs agreed.",
    )
    for row in rows("out/results.csv"):
        single = play(config, seed=int(row["seed"]))
        assert int(row["rounds_to_agreement"]) == single.rounds_to_agreement
        assert (float(row["spread"]), row["honest_missed"]) == (single.spread[-1], "0")
        assert row["simulated"] == str(row["cluster.engine"] == "sim").lower()
    assert [row["run"] for row in rows("out/seconds.csv")] == list("012345")


def test_results_that_a_spreadsheet_saved_again_stay_marked_as_simulated():
    command = "sweep", write(tables(cluster={"engine": "sim"}, sweep={"seed": [1]})), "--out", "out"
    cli(*command)
    text = results("out")
    Path("out/results.csv").write_text("\ufeff" + text.replace("true", "TRUE"), newline="\r\n")
    assert cli(*command).stdout.startswith("Simulated: 1 of 1 run agreed")
    Path("out/results.csv").write_text(text.replace("true", "WAHR"))
    assert "run '0' has an unknown `outcome` or `simulated`" in cli(*command).stderr


def test_what_is_invalid_or_fails_becomes_a_row_and_counts_in_the_summary():
    Path("mine.py").write_text(GATE)
    sweep = {"faulty.behavior": ["split", "=flood", "mine.py:die"], "seed": [0, 1, 2]}
    config = tables(7, {0: "split"}, cluster={"engine": "sim"}, graph={"kind": "chord", "n": 7})
    least, median, most = sorted(play(config, seed=s).rounds_to_agreement for s in range(3))
    assert least < median < most
    ran = cli("sweep", write(config | {"sweep": sweep, "max_rounds": median}), "--out", "out")
    found = rows("out/results.csv")
    assert (ran.exit_code, [row["outcome"] for row in found[3:]]) == (1, ["error"] * 6)
    assert found[3]["faulty.behavior"] == "'=flood"
    assert "'=flood' is unknown" in found[3]["reason"]
    assert found[6]["reason"] == "its worker died 3 times"
    assert ran.stdout.splitlines()[2].split() == f"split 3 {median} {least}–∞ 1 0 0".split()


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({}, "sweep: is required"),
        ({"seed": 1}, "sweep.seed: must be a list"),
        ({"seed": [1, 1]}, "has a value twice"),
        ({"graph.m": [4, 5]}, "graph.m (as overridden): unknown key"),
    ],
)
def test_a_mistake_in_the_sweep_is_bad_input(sweep, message):
    ran = cli("sweep", write(tables(sweep=sweep)))
    assert (ran.exit_code, message in ran.stderr, Path("runs").exists()) == (2, True, False)


def test_a_folder_resumes_only_the_same_sweep():
    Path("in.csv").write_text("0,0\n1,1\n2,2\n3,3\n")
    config = write(tables(inputs={"file": "in.csv"}, sweep={"seed": [0]}))
    assert cli("sweep", config, "--out", "out").exit_code == 0
    before = results("out")
    Path("in.csv").write_text("0,0\n1,1\n2,2\n3,4\n")
    assert "holds a sweep of another config" in cli("sweep", config, "--out", "out").stderr
    assert cli("run", config, "--out", "out").exit_code == 2
    assert results("out") == before


def test_no_kill_loses_or_doubles_a_row_here_or_on_dask():
    config = write_sweep_of_200_runs()
    assert cli("sweep", config, "--out", "calm").exit_code == 0
    assert [row["run"] for row in rows("calm/results.csv")] == list(map(str, range(200)))

    Path("gate").touch()
    for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        earlier = set(held_workers())
        with launched("sweep", config) as sweep:
            until(lambda: set(held_workers()) - earlier)  # noqa: B023
            assert "another sweep is writing" in cli("sweep", config).stderr
            workers = [child.pid for child in psutil.Process(sweep.pid).children()]
            sweep.send_signal(number)
            assert sweep.wait() == status
            until(lambda: not any(map(alive, workers)))  # noqa: B023
    [folder] = Path("runs").iterdir()
    assert 90 <= len(rows(folder / "results.csv")) <= 100
    with (folder / "results.csv").open("a") as torn:
        torn.write("150,8,0,agr")
    earlier = set(held_workers())
    with launched("sweep", config) as sweep:
        psutil.Process(until(lambda: set(held_workers()) - earlier).pop()).kill()
        Path("gate").unlink()
        assert sweep.wait() == 0
    assert results(folder) == results("calm")

    Path("gate").touch()
    with (
        dask_cluster() as (scheduler, workers),
        launched("sweep", config, "--out", "dask-sweep", "--scheduler", scheduler) as sweep,
    ):
        until(lambda: [worker for worker in workers if worker.pid in held_workers()])[0].kill()
        Path("gate").unlink()
        assert sweep.wait() == 0, sweep.stderr.read()
    assert results("dask-sweep") == results("calm")


def test_of_a_batch_only_the_run_that_kills_its_worker_is_blamed():
    Path("mine.py").write_text("import os\ndef lie(view, k): return os._exit(1) if k == 40 else {}")
    faulty, sweep = {0: {"behavior": "mine.py:lie"}}, {"faulty.k": list(range(80))}
    config = write(tables(faulty=faulty, cluster={"engine": "sim"}, sweep=sweep))
    cli("sweep", config, "--out", "out")
    outcomes = [row["outcome"] for row in rows("out/results.csv")]
    assert outcomes == ["agreed"] * 40 + ["error"] + ["agreed"] * 39


def test_workers_that_die_as_they_start_end_the_sweep_and_blame_no_run(monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    config = write(tables(cluster={"engine": "sim"}, sweep={"seed": [0, 1]}))
    ran = cli("sweep", config, "--out", "out")
    assert (ran.exit_code, "processes die as they start" in ran.stderr) == (3, True)
    assert rows("out/results.csv") == []


def grid_of(sweep):
    graph = {"kind": "chord", "n": 30}
    return SweepGrid(Document.read(tables(graph=graph, cluster={"engine": "sim"}, sweep=sweep)))


def test_the_condition_does_not_depend_on_the_machines_speed(monkeypatch):
    config = grid_of({"seed": [0]}).config(0)
    idle = [decide_for_run(config, work)[0] for work in (4000, 10**6)]
    assert [found.verdict for found in idle] == ["unknown", "holds"]
    hours = count(step=3600)
    with monkeypatch.context() as slowly:
        for clock in ("monotonic", "perf_counter", "process_time"):
            slowly.setattr(time, clock, lambda: next(hours))
        assert [decide_for_run(config, work)[0] for work in (4000, 10**6)] == idle


def test_workers_decide_each_graph_once_between_them(monkeypatch):
    asked = []

    def record_full_checks(config, *quick_work, usual=verdicts.decide_condition):
        if not quick_work:
            asked.append(len(config.graph.nodes))
        return usual(config, *quick_work)

    monkeypatch.setattr(verdicts, "decide_condition", record_full_checks)
    grid = grid_of({"graph.n": [30, 31], "timing.mode": ["barrier", "async"], "seed": [0, 1, 2]})
    workers = [verdicts.VerdictCache(partial(verdicts.decide_once_in_folder, Path())) for _ in "ab"]
    found = [workers[run % 2].verdict_for(grid.config(run)) for run in range(grid.run_count)]
    assert (found, asked) == ((["holds"] * 3 + ["fails"] * 3) * 2, [30, 31])


def test_on_dask_runs_stop_with_the_sweep_and_a_lost_scheduler_is_named(monkeypatch):
    Path("mine.py").write_text(HELD)
    faulty = {0: {"behavior": "mine.py:lie", "at": str(Path.cwd())}}
    graph, sweep = {"kind": "chord", "n": 30}, {"seed": [0, 1, 2]}
    config = write(tables(faulty=faulty, graph=graph, cluster={"engine": "sim"}, sweep=sweep))
    scheduler_and_one_worker = [("127.0.0.1", ())] * 2
    with dask_cluster(scheduler_and_one_worker) as (scheduler, _):
        with launched("sweep", config, "--scheduler", scheduler) as process:
            until(lambda: list(Path().glob("busy-*")))
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
        until(lambda: not list(Path().glob("busy-*")), 20)

        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", scheduler)
        with launched("run", write(tables(cluster={"engine": "dask"}), "run.toml")) as process:
            _, err = process.communicate()
        assert (process.returncode, f"{scheduler} (from DASK_" in err) == (0, True)

        with launched("sweep", config, "--scheduler", scheduler) as process:
            until(lambda: list(Path().glob("busy-*")))
            children = (child for child in psutil.Process().children() if alive(child.pid))
            next(child for child in children if "scheduler" in child.cmdline()).kill()
            _, err = process.communicate()
    lost = f"the Dask scheduler at {scheduler} was lost; the same command resumes the sweep"
    assert (process.returncode, err) == (3, f"error: {lost}\n")


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/sweeps/*.toml")), ids=lambda p: p.stem)
def test_every_example_sweep_runs(path):
    cli("sweep", path, "--out", "out", "--set", "sweep.seed=[0]")
    for row in rows("out/results.csv"):
        lied_to = row.get("rule") == "mean" and row["faulty.count"] == "1"
        assert row["outcome"] == ("validity-violated" if lied_to else "agreed")
    assert cli("report", "out").exit_code == 0

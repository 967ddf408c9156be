import signal
from pathlib import Path

import psutil
import pytest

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


def two_hundred():
    """While the file `gate` exists, the runs from the 100th on hang."""
    Path("mine.py").write_text(GATE)
    faulty = {0: {"behavior": "mine.py:lie", "gate": str(Path("gate").absolute())}}
    sweep = {"graph.n": [4, 5, 7, 8], "seed": list(range(50))}
    return write(tables(faulty=faulty, cluster={"engine": "sim"}, sweep=sweep))


def held():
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
    config = two_hundred()
    assert cli("sweep", config, "--out", "calm").exit_code == 0
    assert [row["run"] for row in rows("calm/results.csv")] == list(map(str, range(200)))

    Path("gate").touch()
    for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        earlier = set(held())
        with launched("sweep", config) as sweep:
            until(lambda: set(held()) - earlier)  # noqa: B023
            assert "another sweep is writing" in cli("sweep", config).stderr
            workers = [child.pid for child in psutil.Process(sweep.pid).children()]
            sweep.send_signal(number)
            assert sweep.wait() == status
            until(lambda: not any(map(alive, workers)))  # noqa: B023
    [folder] = Path("runs").iterdir()
    assert 90 <= len(rows(folder / "results.csv")) <= 100
    with (folder / "results.csv").open("a") as torn:
        torn.write("150,8,0,agr")
    earlier = set(held())
    with launched("sweep", config) as sweep:
        psutil.Process(until(lambda: set(held()) - earlier).pop()).kill()
        Path("gate").unlink()
        assert sweep.wait() == 0
    assert results(folder) == results("calm")

    Path("gate").touch()
    with (
        dask_cluster() as (scheduler, workers),
        launched("sweep", config, "--out", "dask-sweep", "--scheduler", scheduler) as sweep,
    ):
        until(lambda: [worker for worker in workers if worker.pid in held()])[0].kill()
        Path("gate").unlink()
        assert sweep.wait() == 0, sweep.stderr.read()
    assert results("dask-sweep") == results("calm")


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/sweeps/*.toml")), ids=lambda p: p.stem)
def test_every_example_sweep_runs(path):
    cli("sweep", path, "--out", "out", "--set", "sweep.seed=[0]")
    for row in rows("out/results.csv"):
        lied_to = row.get("rule") == "mean" and row["faulty.count"] == "1"
        assert row["outcome"] == ("validity-violated" if lied_to else "agreed")
    assert cli("report", "out").exit_code == 0

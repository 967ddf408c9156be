"""A sweep finishes with the graphs and inputs with which it began, or is refused.

Each release really runs the sweeps here, in one process. A test then cuts a sweep's rows short,
resumes it, and compares the new rows with those that the release wrote.
"""

import json
import shutil
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest

from iabc.harness import InputError
from iabc.harness.config.parse import read_config
from iabc.harness.workflows.sweep.grid import SweepGrid
from iabc.harness.workflows.sweep.ledger import open_ledger
from iabc.harness.workflows.sweep.trial import replay_for_row
from support.hosts import unavailable
from support.releases import FIRST_RELEASE, SECOND_RELEASE, ReleaseUnavailable, export_release
from support.runs import ROOT, rows, write

# The release's own code for a sweep writes the folder. Only its pool of workers is left out.
RUN_SWEEPS = """
import pathlib, sys
from iabc.harness import load_config, run
from iabc.harness.config.document import Document
from iabc.harness.sweep.ledger import open_ledger
from iabc.harness.sweep.plan import Plan

for name in sys.argv[1:]:
    plan = Plan(Document.read(f"{name}.toml"))
    with open_ledger(plan, pathlib.Path(name)) as ledger:
        for number in range(ledger.manifest.runs):
            result = run(plan.config(number), f"runs/{name}-{number}")
            row = result.model_dump() | {"spread": result.spread[-1], "condition": "unknown"}
            row["warnings"] = "\\n".join(result.warnings)
            is_second = hasattr(plan, "runs")
            values = plan.combination(number) if is_second else plan.combinations[number]
            ledger.add(number, values, row)
"""
SAMPLES = ROOT / "tests/harness/formats/wrong_graphs"
PAIRS = list(permutations("12345", 2))
RING = "1,2\n2,3\n3,4\n4,5\n5,1\n1,3\n"


def with_column(header):
    """Return an edge list of all pairs, in which every fifth row has a 0."""
    return header + "".join(f"\n{i},{j},{k % 5}" for k, (i, j) in enumerate(PAIRS))


FILES = {
    "ring.csv": RING,
    "repeats.csv": RING + "1,2\n",
    "pdr.csv": with_column("source,target,pdr"),
    "delay.csv": with_column("u,v,delay"),
    "minus.txt": "0 1 -1 2\n1 0 3 0\n0 2 0 1\n4 -1 0 0\n",
    "totals.csv": ",a,b,c,Total\na,0,1,0,1\nb,0,0,1,1\nc,1,1,0,2\nTotal,1,2,1,4\n",
    "yed.graphml": (SAMPLES / "yed-labels.graphml").read_text(),
    "group.gexf": (SAMPLES / "parents.gexf").read_text(),
    "volts.csv": "node,volts\n3,2.5\n1,7\n5,1\n2,4\n4,9\n",
    "err.csv": "node,temp,battery\n1,20,3.1\n2,ERR,2.7\n3,21,3.3\n4,25,2.2\n5,19,3\n",
    "more.csv": "id,other,value\n1,9,3.1\n2,8,2.7\n3,4,3.3\n4,5,2.2\n5,7,3\n",
}
SEEDS = {"seed": [0, 1, 2, 3]}
EPSILONS = {"epsilon": [0.1, 0.01, 0.001, 0.0001]}
LIAR = {"f": 1, "faulty": [{"count": 1, "behavior": "split"}]}
ASYNC = {"timing": {"mode": "async"}, "network": {"delay_ms": [1, 20]}}


def sweep(graph, inputs=None, axes=SEEDS, **changes):
    return {
        "f": 0,
        "max_rounds": 30,
        "graph": {"file": graph},
        "inputs": inputs or {"uniform": [0, 1]},
        "cluster": {"engine": "sim"},
        "sweep": axes,
    } | changes


FIRST_SWEEPS = {
    "plain": sweep("repeats.csv"),
    "refused-now": sweep("pdr.csv"),
    "minus-one": sweep("minus.txt"),
    "yed": sweep("yed.graphml", **LIAR),
    "inputs": sweep("ring.csv", {"file": "more.csv"}, EPSILONS),
    "second-file": sweep("ring.csv", axes={"graph.file": ["ring.csv", "pdr.csv"], "seed": [0, 1]}),
    "two-fit": sweep(
        "ring.csv",
        axes={"graph.file": ["ring.csv", "yed.graphml"], "seed": [0, 1]},
        faulty=[{"count": 1, "behavior": "silent"}],
    ),
}
SECOND_SWEEPS = {
    "plain": sweep("repeats.csv", **ASYNC),
    "yed": sweep("yed.graphml", **LIAR),
    "third-column": sweep("delay.csv"),
    "in-order": sweep("ring.csv", {"file": "volts.csv", "columns": ["volts"]}, EPSILONS),
    "group": sweep("group.gexf"),
    "other-column": sweep("ring.csv", {"file": "err.csv"}, EPSILONS),
    "totals": sweep("totals.csv", axes={"inputs.uniform": [[0, 1], [0, 2]], "seed": [0, 1]}),
}
SWEEPS = {"first": FIRST_SWEEPS, "second": SECOND_SWEEPS}
REASON_BY_REFUSED = {"two-fit": "fit two readings", "group": "no way of reading gives"}


@pytest.fixture(scope="module")
def finished_sweeps(tmp_path_factory):
    """Return a folder for each release, which holds the files and the sweeps that it finished."""
    folders = {}
    for name, commit in {"first": FIRST_RELEASE, "second": SECOND_RELEASE}.items():
        try:
            release = export_release(commit, tmp_path_factory.mktemp("release"))
        except ReleaseUnavailable as error:
            unavailable(str(error))
        folder = folders[name] = tmp_path_factory.mktemp(name)
        for file, text in FILES.items():
            (folder / file).write_text(text)
        for sweep_name, tables in SWEEPS[name].items():
            write(tables, folder / f"{sweep_name}.toml")
        command = [sys.executable, "-P", "-c", RUN_SWEEPS, *SWEEPS[name]]
        subprocess.run(command, cwd=folder, env=release.environment, check=True)
        shutil.rmtree(folder / "runs")
    return folders


def cut_in_half(name):
    """Keep the first two rows of a sweep. Return how each of its four runs ended."""
    path = Path(name, "results.csv")
    endings = [(int(row["rounds_run"]), float(row["spread"])) for row in rows(path)]
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:3]))
    return endings


def endings_on_resuming(name):
    """Open the sweep's folder, and return how each run ends with what the grid then has."""
    grid = SweepGrid(read_config(f"{name}.toml"))
    with open_ledger(grid, Path(name)):
        results = [replay_for_row(grid.config(run)) for run in range(grid.run_count)]
    return [(row["rounds_run"], row["spread"]) for row in results]


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in SWEEPS for name in SWEEPS[release]]
)
def test_an_old_sweep_finishes_as_it_began_or_is_refused(finished_sweeps, release, name):
    shutil.copytree(finished_sweeps[release], ".", dirs_exist_ok=True)
    endings = cut_in_half(name)
    if name in REASON_BY_REFUSED:
        with pytest.raises(InputError, match=f"an earlier release.*{REASON_BY_REFUSED[name]}"):
            endings_on_resuming(name)
        assert not Path(name, "files-as-read.json").exists()
    else:
        assert endings_on_resuming(name) == endings
        assert endings_on_resuming(name) == endings  # This time the folder has the reading.


def test_a_finished_sweep_opens_although_its_file_is_refused(finished_sweeps):
    shutil.copytree(finished_sweeps["first"], ".", dirs_exist_ok=True)
    with open_ledger(SweepGrid(read_config("refused-now.toml")), Path("refused-now")) as ledger:
        assert len(ledger.done) == 4


@pytest.mark.parametrize(("name", "is_resumed"), [("plain", True), ("group", False)])
def test_runs_that_do_not_repeat_resume_only_without_a_sign_of_another_reading(
    finished_sweeps, monkeypatch, name, is_resumed
):
    shutil.copytree(finished_sweeps["second"], ".", dirs_exist_ok=True)
    cut_in_half(name)
    spreads = iter(range(1, 1000))
    monkeypatch.setattr(
        "iabc.harness.workflows.sweep.old_sweeps.replay_for_row",
        lambda config: {"outcome": "agreed", "rounds_run": 1, "spread": next(spreads)},
    )
    if is_resumed:
        endings_on_resuming(name)
    else:
        with pytest.raises(InputError, match="do not repeat exactly"):
            endings_on_resuming(name)


def test_a_new_sweep_on_a_refused_file_leaves_no_folder():
    Path("pdr.csv").write_text(FILES["pdr.csv"])
    write(sweep("pdr.csv"), Path("new.toml"))
    with pytest.raises(InputError, match="No combination in"):
        endings_on_resuming("new")
    assert not Path("new").exists()


def test_a_new_sweep_does_not_read_its_files_again(monkeypatch):
    Path("all.csv").write_text("".join(f"{i},{j}\n" for i, j in PAIRS))
    Path("honest.txt").write_text("1.5\n7.25\n3\n4\n")  # The liar differs from seed to seed.
    write(sweep("all.csv", {"file": "honest.txt"}, **LIAR), Path("new.toml"))
    endings = endings_on_resuming("new")
    assert json.loads(Path("new/files-as-read.json").read_text())["format"] == 1
    monkeypatch.setattr("iabc.harness.config.files_as_read.Source", None)
    assert endings_on_resuming("new") == endings

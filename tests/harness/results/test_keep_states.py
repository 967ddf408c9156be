"""Runs that leave out states.csv, or the whole folder."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest

from iabc.harness import load_config, run
from iabc.harness.workflows.run import Run
from support.runs import ROOT, cli, play, report_without_pdf, stored, tables, write

CONFIG = tables(faulty={"3": "split"}, epsilon=0.05)
MEASURED = {"outcome", "rounds_to_agreement", "spread", "valid", "final", "bound"}


@pytest.mark.parametrize("engine", ["sim", "tasks"])
def test_all_but_the_states_is_kept(engine):
    whole = play(CONFIG, cluster__engine=engine)
    lean = play(CONFIG, cluster__engine=engine, keep_states=False)
    assert lean.model_dump(include=MEASURED) == whole.model_dump(include=MEASURED)
    again = run(load_config(lean.folder / "config.toml"))
    for folder in (lean.folder, again.folder):
        assert not (folder / "states.csv").exists()
        assert (stored(folder)["format"], stored(folder)["setup"]["keep_states"]) == (2, False)


def test_a_run_with_states_is_stored_as_before():
    folder = play(CONFIG, cluster__engine="sim").folder
    assert stored(folder)["format"] == 1
    assert all("keep_states" not in path.read_text() for path in folder.glob("*.*"))


def test_the_summary_and_the_report_say_what_is_missing():
    config = write(CONFIG | {"keep_states": False, "cluster": {"engine": "sim"}})
    assert "keep_states = false" in cli("run", config, "--out", "lean").stdout
    assert cli("report", "lean").exit_code == 0
    assert "This figure is missing" in Path("lean/report.html").read_text()
    assert {path.stem for path in Path("lean/figures").iterdir()} == {"spread", "graph", "times"}
    Path("lean/result.json").unlink()
    assert "rounds.csv" in cli("report", "lean").stderr


@pytest.mark.parametrize("source", ["stored", "new"])
def test_the_audit_and_the_report_take_the_states_from_the_transcript(source):
    if source == "stored":
        shutil.copytree(ROOT / "tests/fixtures/run-format-2", "run")
    else:
        run(load_config(CONFIG | {"keep_states": False, "transcript": True}), "run")
    found = json.loads(cli("audit", "run", "--json").stdout)
    assert (found["problems"], found["equivocators"]) == ([], ["3"])
    assert found["replayed"] == 3 * stored("run")["rounds_run"] > 0
    if source == "stored":
        assert report_without_pdf("run").exit_code == 0
        assert {"states", "lies"} <= {path.stem for path in Path("run/figures").iterdir()}
    for file, old, new in [
        ("transcript.jsonl", '"inputs":{"0":0.', '"inputs":{"0":0.1'),
        ("transcript.jsonl", '"state":0.', '"state":0.1'),
        ("result.json", '"spread": [\n    0.', '"spread": [\n    0.1'),
    ]:
        text = Path("run", file).read_text()
        Path("run", file).write_text(text.replace(old, new, 1))
        assert not json.loads(cli("audit", "run", "--json").stdout)["intact"]
        Path("run", file).write_text(text)


@pytest.mark.parametrize("engine", ["sim", "tasks"])
def test_a_run_without_a_folder_leaves_nothing(engine, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    config = load_config(CONFIG, {"cluster.engine": engine, "transcript": engine != "sim"})
    result = Run(config, False).play_blocking()
    assert (result.folder, list(Path().iterdir())) == (None, [])
    assert result.model_dump(include=MEASURED) == run(config).model_dump(include=MEASURED)

"""However a run ends, it says so truthfully and leaves no process behind."""

import json
import os
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from iabc.harness.engines.cluster import launcher
from iabc.harness.results.recorder import Recorder
from support.runs import (
    alive,
    cli,
    launched,
    pids,
    play,
    report_without_pdf,
    states,
    stored,
    tables,
    until,
    wait_for_round,
    write,
)


@contextmanager
def endless(engine="processes", **options):
    config = tables(faulty={3: "split"}, min_rounds=10**8, max_rounds=10**8)
    arguments = ["run", write(config), "--out", "out", "--set", f"cluster.engine={engine}"]
    with launched(*arguments, **options) as process:
        wait_for_round("out", 3)
        yield process


@pytest.mark.parametrize(
    ("engine", "number"), [("tasks", signal.SIGINT), ("processes", signal.SIGTERM)]
)
def test_an_interrupt_keeps_the_finished_rounds(engine, number):
    with endless(engine) as process:
        process.send_signal(number)
        out, err = process.communicate()
    assert (process.returncode, err) == (130, "")
    assert out.startswith("Interrupted after")
    result = stored("out")
    assert result["outcome"] == "interrupted"
    assert len(states("out")) - 1 == result["rounds_run"] >= 3
    assert not any(map(alive, pids("out").values()))


def test_an_interrupt_does_not_wait_for_the_round_to_end():
    config = write(tables(faulty={3: "silent"}, timing={"round_timeout": 86_400}))
    with launched("run", config, "--out", "out", "--json") as process:
        until(lambda: "connected" in "".join(p.read_text() for p in Path().glob("out/logs/*")))
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    assert (process.returncode, json.loads(out)["outcome"]) == (130, "interrupted")


def test_no_node_outlives_a_killed_launcher():
    with endless() as process:
        nodes = pids("out").values()
        assert len(set(nodes)) == 4
        assert all(map(alive, nodes))
        process.kill()
    until(lambda: not any(map(alive, nodes)), 20)


def test_an_honest_nodes_death_ends_the_run_and_is_named():
    with endless() as process:
        os.kill(pids("out")["1"], signal.SIGKILL)
        out, err = process.communicate()
    assert process.returncode == 3
    for part in ("honest node '1'", "SIGKILL", "out/logs/1-1.log"):
        assert part in err
    assert "Traceback" not in err
    assert "Agreed" not in out
    assert stored("out")["outcome"] == "error"
    assert not any(map(alive, pids("out").values()))


def test_a_faulty_nodes_unplanned_death_is_survived_and_reported():
    with endless() as process:
        os.kill(pids("out")["3"], signal.SIGKILL)
        assert "faulty node '3' was lost" in process.stderr.readline()
        wait_for_round("out", len(Path("out/rounds.csv").read_text().splitlines()) + 5)
        process.terminate()
        process.communicate()
    assert "crashed node, not 'split'" in stored("out")["warnings"][0]


@pytest.mark.parametrize(("node", "outcome"), [("3", "agreed"), ("1", "error")])
def test_a_frozen_node_holds_the_barrier_for_a_bounded_time(monkeypatch, node, outcome):
    record = Recorder.record

    def freeze_after_round_one(recorder, *played):
        record(recorder, *played)
        if recorder.observer.rounds_run == 1:
            os.kill(pids(recorder.folder)[node], signal.SIGSTOP)

    monkeypatch.setattr(Recorder, "record", freeze_after_round_one)
    monkeypatch.setattr(launcher, "PATIENCE_S", 1.5)
    config = tables(faulty={3: "split"}, epsilon=0.2, inputs={"values": [0, 0.3, 1]})
    result = play(config, cluster__engine="processes", timing__round_timeout=0.25)
    assert result.outcome == outcome
    assert f"node '{node}' was lost in round 2: it did not answer" in (
        result.error or result.warnings[0]
    )
    assert not any(map(alive, pids(result.folder).values()))


def run_with_open_file_limits(soft, hard):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))

    with launched("run", write(tables(12)), "--json", "--out", "out", preexec_fn=limit) as process:
        out, _ = process.communicate()
    return process.returncode, json.loads(out)


def test_the_soft_file_limit_is_raised():
    status, result = run_with_open_file_limits(64, 400)
    assert (status, result["outcome"]) == (0, "agreed")


def test_a_low_hard_file_limit_is_explained_before_starting(tmp_path):
    status, result = run_with_open_file_limits(64, 100)
    assert status == 3
    assert "open files" in result["error"]
    assert "ulimit -n 3" in result["error"]
    assert not (tmp_path / "out").exists()


def run_with_file_size_limit(config, size):
    """Like a full disk, the limit cuts a write short and fails the next."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    no_bytecode = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # It would be cut short too.
    return launched("run", config, "--out", "out", preexec_fn=limit, env=no_bytecode)


@pytest.mark.parametrize("transcript", [False, True])
def test_a_disk_that_fills_leaves_whole_rounds_and_a_clear_error(transcript):
    config = write(tables(5, min_rounds=1000, transcript=transcript))
    with run_with_file_size_limit(config, 20_000) as process:
        _, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (3, False)
    assert ("transcript.jsonl" if transcript else "states.csv") in err
    assert stored("out")["outcome"] == "error"
    assert [len(round) for round in states("out")] == [5] * (stored("out")["rounds_run"] + 1)
    assert report_without_pdf("out").exit_code == 0


def test_a_result_that_cannot_be_written_is_absent_and_never_corrupt():
    config = write(tables(max_rounds=0))
    with run_with_file_size_limit(config, 700) as process:
        _, err = process.communicate()
    assert (process.returncode, "cannot write out/result.json" in err) == (3, True)
    assert not list(Path("out").glob("*result*"))


def test_a_folder_that_cannot_be_made_is_bad_input():
    ran = cli("run", write(tables()), "--out", "x.toml/out")
    assert (ran.exit_code, "cannot write the run's folder" in ran.stderr) == (2, True)


def test_a_killed_run_keeps_its_rounds_and_is_not_taken_for_a_finished_one():
    with endless("tasks") as process:
        process.kill()
    assert len(states("out")) > 3
    ran = cli("report", "out")
    assert (ran.exit_code, "is still going or was killed" in ran.stderr) == (2, True)

"""Loading only parses and validates. A search or a proof waits until the config is used."""

import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import trio

from iabc.harness import InputError, load_config, run, run_async, run_sweep
from iabc.harness.workflows import enough_rounds, find_moves
from support.runs import launched, tables, until, write

SIM = {"engine": "sim"}
ENOUGH = tables(cluster=SIM, max_rounds="enough", deploy={"addresses": {}, "spread": 1})
WORST = tables(faulty={0: {"behavior": "worst", "effort": 1}}, cluster=SIM)
ENDLESS_SEARCH = tables(faulty={0: {"behavior": "worst", "effort": 10**9}}, cluster=SIM)
FAILING_GRAPH = {"kind": "hypercube", "d": 3}


def modules_after(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return subprocess.check_output(command, text=True).split()


def test_loading_imports_no_solver_search_or_proof():
    loaded = modules_after(
        f"from iabc.harness import load_config; load_config({ENOUGH | ENDLESS_SEARCH!r})"
    )
    parts = {name.split(".")[2] for name in loaded if name.startswith("iabc.harness.")}
    assert "config" in parts and not parts & {"analysis", "engines", "workflows"}


@pytest.mark.parametrize("text", ["f = = 1", "roundz = 1", "rounds = 'many'"])
def test_a_mistake_in_node_toml_loads_no_code_for_configs(text):
    Path("node.toml").write_text(text)
    loaded = modules_after(
        "import pathlib, pytest\n"
        "from iabc.harness.config.node_directory import InputError, NodeDirectory\n"
        "pytest.raises(InputError, NodeDirectory, pathlib.Path('node.toml'))"
    )
    of_config = {name for name in loaded if name.startswith("iabc.harness.config.")}
    assert of_config == {"iabc.harness.config.document", "iabc.harness.config.node_directory"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deploy": None}, "there is no deploy.spread"),
        ({"rule": "midpoint"}, "does not cover the rule 'midpoint'"),
        ({"timing.mode": "bounded"}, "does not cover the old values"),
        ({"graph.schedule": [{"kind": "complete", "n": 4}]}, "does not cover a graph that changes"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused_on_loading(changes, message):
    with pytest.raises(InputError, match=message):
        load_config(ENOUGH, changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"graph": FAILING_GRAPH}, "max_rounds: .* fails the condition"),
        ({"min_rounds": 21}, "must not exceed max_rounds, which is 20"),
    ],
)
def test_other_refusals_come_before_anything_is_written(changes, message):
    config = load_config(ENOUGH, changes)
    with pytest.raises(InputError, match=message):
        run(config)
    with pytest.raises(InputError, match=message):
        trio.run(run_async, config)
    assert list(Path().iterdir()) == []


def test_a_sweep_makes_a_row_of_such_a_refusal_unless_all_runs_have_it():
    rows = run_sweep(ENOUGH | {"sweep": {"min_rounds": [21, 20]}}, False)
    assert [row["outcome"] for row in rows] == ["error", "agreed"]
    with pytest.raises(InputError, match=r"No combination in \[sweep\] is valid"):
        run_sweep(ENOUGH | {"graph": FAILING_GRAPH, "sweep": {"seed": [0, 1]}}, False)


def test_a_warning_can_depend_on_the_proved_rounds():
    network = {"partition": [{"nodes": [0], "rounds": [21, 22]}]}
    [warning] = run(load_config(ENOUGH | {"network": network}), False).warnings
    assert "begins after max_rounds" in warning


def test_a_config_is_prepared_only_once(monkeypatch):
    config = load_config(ENOUGH | WORST)
    first = trio.run(run_async, config, False)
    monkeypatch.setattr(find_moves, "Search", None)
    monkeypatch.setattr(enough_rounds, "prove", None)
    assert run(config, False).final == first.final
    assert first.setup.faulty["0"]["moves"]


def test_cancelling_stops_the_search():
    def is_searching():
        return any(thread.name == "iabc-prepare" for thread in threading.enumerate())

    async def cancel_during_the_search():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(run_async, load_config(ENDLESS_SEARCH))
            await trio.to_thread.run_sync(until, is_searching)
            nursery.cancel_scope.cancel()

    trio.run(cancel_during_the_search)
    until(lambda: not is_searching())
    assert list(Path().iterdir()) == []


def test_ctrl_c_stops_the_search():
    Path("g.txt").write_text("".join(f"{i} {j}\n" for i in range(4) for j in range(4) if i != j))
    file = write(ENDLESS_SEARCH | {"graph": {"file": "g.txt"}})
    with launched("run", file, "--json", "--out", "out") as process:
        assert process.stderr.readline().startswith("read ")  # The search comes next.
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate()[0]) == {"error": "interrupted"}
    assert (process.returncode, Path("out").exists()) == (130, False)

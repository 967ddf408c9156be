"""`iabc init`, `iabc run` and `iabc behaviors`, as users type them."""

import json
import os
import pty
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pytest

from support.runs import ROOT, cli, launched, stored, tables, write

EXAMPLES = sorted((ROOT / "configs").glob("*.toml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_runs_as_it_stands(path):
    ran = cli("run", path, "--json", "--out", "out")
    result = json.loads(ran.stdout)
    fails = path.stem.endswith("-fails")
    assert (ran.exit_code, result["outcome"]) == ((1, "not-agreed") if fails else (0, "agreed"))
    assert (result["valid"], result["honest_missed"]) == (
        None if path.stem == "tracking" else True,
        0,
    )
    assert result == stored("out")


def test_init_writes_a_runnable_config_and_overwrites_nothing():
    assert cli("init").exit_code == 0
    assert cli("run", "iabc.toml").exit_code == 0
    Path("mine.toml").write_text("mine")
    assert cli("init", "mine.toml").exit_code == 2
    assert Path("mine.toml").read_text() == "mine"


def test_the_summary_gives_the_set_up_beside_the_result():
    ran = cli("run", ROOT / "configs/complete.toml", "--out", "out", "--set", "max_rounds=2")
    assert ran.exit_code == 1
    assert [" ".join(line.split()) for line in ran.stdout.splitlines()][:4] == [
        "No agreement within ε = 1e-06 after 2 rounds.",
        "graph complete, n = 4: 4 nodes, 12 directed edges",
        "f 1, with the trimmed-mean rule",
        "faulty 3: split",
    ]
    assert "\x1b" not in ran.stdout + ran.stderr


def test_a_terminal_shows_progress_and_names_as_text():
    names = ["a", "b", "c", "[red]\x1b]0;title\x07"]
    graph = {"edges": [[i, j] for i in names for j in names if i != j]}
    config = write(tables(faulty={names[3]: "split"}, graph=graph))
    ours, theirs = pty.openpty()
    screen = b""
    with launched("run", config, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        with suppress(OSError):
            while data := os.read(ours, 4096):
                screen += data
    os.close(ours)
    assert re.search(rb"round \d+   spread \S+   [\d.]+ s", screen)
    assert b"[red]\\x1b]0;title\\x07: split" in screen
    assert b"\x07" not in screen


def test_json_is_one_document_even_for_bad_input():
    ran = cli("run", "missing.toml", "--json")
    assert ran.exit_code == 2
    assert "missing.toml: cannot read" in json.loads(ran.stdout)["error"]


def test_behaviors_are_listed_with_their_parameters():
    listed = {entry["name"]: entry for entry in json.loads(cli("behaviors", "--json").stdout)}
    assert {"constant", "per-neighbor", "random", "silent", "crash", "split"} <= set(listed)
    assert listed["crash"]["parameters"][0]["name"] == "round"
    assert "the value to send (default: 1000.0)" in cli("behaviors").stdout


def test_version():
    assert cli("--version").stdout == f"iabc {version('iabc')}\n"

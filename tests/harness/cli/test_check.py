"""`iabc check`, as users type it."""

import json
import os
import pty
import re
import signal
from pathlib import Path

import networkx as nx
import pytest

from support.runs import ROOT, cli, launched, play, states

FAILING = ROOT / "configs/chord-fails.toml"


def answer(*arguments):
    ran = cli("check", *arguments, "--json")
    return ran.exit_code, json.loads(ran.stdout)


def saved(graph, name="graph.txt"):
    nx.write_edgelist(graph, name, data=False)
    return name


def test_a_config_brings_its_f():
    status, found = answer(FAILING)
    assert (status, found["verdict"], found["f"], found["edges"]) == (1, "fails", 2, 35)
    assert sorted(node for part in found["witness"].values() for node in part) == list("0123456")
    status, found = answer(FAILING, "-f", 1, "--max-f")
    assert (status, found["witness"], found["max_f"]) == (0, None, 1)


def test_the_text_says_how_the_file_was_read_and_explains_the_witness():
    ran = cli("check", saved(nx.petersen_graph()), "--undirected", "--max-f", "-f", 1)
    for part in ("fails for f = 1", "undirected as asked): 10 nodes, 30 directed", "max f    0"):
        assert part in ran.stdout
    assert "Each node of L hears at most 1 of C and R" in ran.stdout


def test_the_attack_stalls_a_real_cluster():
    _, found = answer(FAILING, "--attack", "attack.toml")
    result = play("attack.toml", max_rounds=20)
    assert (result.outcome, result.spread, result.bound) == ("not-agreed", [1.0] * 21, None)
    assert result.condition.verdict == "fails"
    assert "fails the paper's condition" in result.warnings[0]
    assert {state[i] for state in states(result.folder) for i in found["witness"]["L"]} == {0.0}


def test_the_asynchronous_attack_stalls_a_graph_that_is_fine_in_lockstep():
    graph = saved(nx.complete_graph(5))
    assert answer(graph, "--undirected")[0] == 0
    assert answer(graph, "--undirected", "--asynchronous", "--attack", "attack.toml")[0] == 1
    result = play("attack.toml", max_rounds=20)
    assert (result.setup.mode, result.spread, result.waiting) == ("async", [1.0] * 21, {})


def test_no_attack_where_the_update_cannot_run():
    ran = cli("check", saved(nx.path_graph(6)), "--undirected", "--attack", "attack.toml")
    assert (ran.exit_code, Path("attack.toml").exists()) == (1, False)
    assert "in-degree 1, too low to run at all" in ran.stdout


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "graphml", "gml", "gv", "json"])
@pytest.mark.parametrize("flag", ["--directed", "--undirected"])
def test_the_repaired_graph_holds_in_every_format(suffix, flag):
    status, before = answer(saved(nx.cycle_graph(6)), flag, "--repair", f"new.{suffix}")
    new = len(before["repair"]["added"]) * (2 if flag == "--undirected" else 1)
    now, after = answer(f"new.{suffix}")
    assert (status, now, after["edges"]) == (1, 0, before["edges"] + new)


@pytest.mark.parametrize("option", ["--attack", "--repair"])
def test_no_file_is_overwritten(option):
    Path("mine.csv").write_text("mine")
    assert cli("check", FAILING, option, "mine.csv").exit_code == 2
    assert Path("mine.csv").read_text() == "mine"


def too_hard():
    return saved(nx.random_regular_graph(23, 300, seed=1)), "--undirected", "-f", 5


@pytest.mark.parametrize(
    "options", ["--max-f --repair a.csv", "--max-f --attack a.csv", "--attack a.csv --repair a.csv"]
)
def test_options_that_do_not_fit_together_write_nothing(options):
    ran = cli("check", saved(nx.cycle_graph(6)), *options.split())
    assert (ran.exit_code, Path("a.csv").exists()) == (2, False)


def test_the_time_limit_gives_unknown():
    status, found = answer(*too_hard(), "--time-limit", 0.5)
    assert (status, found["verdict"], found["witness"]) == (3, "unknown", None)


def test_ctrl_c_works_in_mid_solve():
    ours, theirs = pty.openpty()
    options = {"stderr": theirs, "env": {**os.environ, "TERM": "xterm"}}
    with launched("check", *too_hard(), "--time-limit", 600, **options) as process:
        screen = b""
        while not re.search(rb"checking +([2-9]|\d\d+)\.", screen):
            screen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    os.close(ours)
    os.close(theirs)

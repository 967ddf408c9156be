"""`iabc worst`, `worst()` and the behaviour `worst`, as users meet them."""

import json
import shlex
import signal
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import networkx as nx
import psutil
import pytest

from iabc.faults.scripted import Moves, spell
from iabc.harness import InputError, load_config, run, worst
from support.runs import alive, cli, launched, play, rows, tables, until, write

SIM = {"engine": "sim"}
CHORD = tables(faulty={"0": "split"}, graph={"kind": "chord", "n": 7}, cluster=SIM)
FEW = "--steps", 3


def ask(config, *options, status=0):
    ran = cli("worst", write(config), "--json", *options)
    assert ran.exit_code == status, ran.output
    return json.loads(ran.stdout)


def replay(file, **overrides):
    return run(load_config(file, overrides))


@pytest.mark.parametrize(("n", "f", "rounds"), [(3, 0, 1), (4, 1, 20), (7, 2, 35), (13, 2, 10)])
def test_complete_graphs_are_exact(n, f, rounds):
    answer = worst(nx.complete_graph(n), f, cores=1)
    assert (answer.found, answer.proved, answer.exact) == (rounds, rounds, True)
    assert len(answer.liars) == f
    assert sorted(answer.liars + answer.low + answer.high) == list(range(n))
    assert run(load_config(answer.attack())).rounds_to_agreement == rounds


@pytest.mark.parametrize("options", [(), ("--asynchronous",)], ids=["lock step", "asynchronous"])
def test_the_attack_replays_to_the_same_count_on_sockets(options):
    config = tables(graph={"kind": "random", "n": 9, "in_degree": 7}, epsilon=1e-3)
    answer = ask(config, *FEW, "--attack", "slow.toml", *options)
    assert answer["found"] <= answer["proved"]
    simulated, real = replay("slow.toml"), replay("slow.toml", **{"cluster.engine": "tasks"})
    assert simulated.rounds_to_agreement == real.rounds_to_agreement == answer["found"]
    assert (simulated.simulated, real.simulated, real.honest_missed) == (True, False, 0)
    assert simulated.final == real.final
    assert simulated.setup.mode == ("async" if options else "barrier")
    assert max(real.final[i] for i in answer["low"]) < min(real.final[i] for i in answer["high"])


def test_it_repeats_as_it_says():
    first = ask(CHORD, "--steps", 16, "--seed", 5, "--cores", 2, "--attack", "a.toml")
    again = ask(CHORD, *shlex.split(first["repeat"]), "--time-limit", 0.001, "--attack", "b.toml")
    assert first | {"attack": ""} == again | {"attack": ""}
    assert Path("a.toml").read_text() == Path("b.toml").read_text()
    assert play(CHORD).rounds_to_agreement < first["found"] < first["proved"] < 3 * first["found"]


def test_a_long_attack_is_short_to_write():
    answer = ask(
        tables(graph={"kind": "chord", "n": 50}), "--steps", 12, "--cores", 1, "--attack", "a.toml"
    )
    assert replay("a.toml", keep_states=False).rounds_to_agreement == answer["found"] > 1000
    assert Path("a.toml").stat().st_size < 6000
    assert spell([True] * 3 + [False, True] * 4000, 2) == "H2 (H L)"


def test_the_configs_own_liars_and_inputs_can_be_kept():
    values = [3.0, 9.0, 4.0, 8.0, 5.0, 7.0, 6.0]
    config = CHORD | {"inputs": {"values": values}}
    answer = ask(config, *FEW, "--keep", "faulty", "--keep", "inputs", "--attack", "both.toml")
    attack = tomllib.loads(Path("both.toml").read_text())
    assert (answer["liars"], answer["spread"]) == (["0"], 5)
    assert list(attack["inputs"]["values"].values()) == values[1:]
    assert answer["found"] >= play(config).rounds_to_agreement
    assert ask(config, *FEW, "--keep", "inputs")["spread"] == 6  # Node 0 may be honest now.


def test_a_graph_that_fails_never_agrees():
    config = tables(graph={"kind": "hypercube", "d": 3}, epsilon=0.5, inputs={"values": [5, 7] * 4})
    answer = ask(config, "--attack", "never.toml", status=1)
    assert [answer[key] for key in ("found", "proved", "exact")] == [None, None, False]
    assert replay("never.toml", **{"cluster.engine": "sim"}).spread == [2] * 101
    assert cli("worst", "x.toml").stdout.startswith("Never")


@pytest.mark.parametrize(
    "change", [{"rule": "w-msr"}, {"rule": "trap.py:rule"}, {"timing": {"mode": "bounded"}}]
)
def test_nothing_is_claimed_beyond_the_argument_and_no_code_is_run(change):
    Path("trap.py").write_text("open('ran', 'w')")
    answer = ask(tables(faulty={"0": "trap.py:lie"}, **change), "--attack", "a.toml", status=3)
    assert (answer["found"], answer["proved"], answer["verdict"]) == (None, None, "holds")
    assert "does not cover" in answer["reason"]
    assert not Path("ran").exists() and not Path("a.toml").exists()


@pytest.mark.parametrize("options", [("--epsilon", 0), ("--epsilon", 1e-7, "--magnitude", 1e9)])
def test_an_epsilon_too_near_the_floats_gets_no_promise(options):
    answer = ask(tables(), *FEW, *options, status=3)
    assert answer["proved"] is None and "spacing of floats" in answer["reason"]


def test_it_falls_back_on_theorem_3_and_says_so():
    config = CHORD | {"graph": {"kind": "chord", "n": 16}}
    answer = ask(config, *FEW)
    assert answer["proved"] >= answer["theorem_3"]["rounds"] > 10**6
    assert "Theorem 3" in answer["reason"]
    answer = ask(config | {"graph": {"kind": "chord", "n": 60}}, *FEW)
    assert answer["proved"] is None and "exact arithmetic" in answer["reason"]
    assert answer["found"] or answer["outlasted"]


def test_inputs_that_agree_need_no_round():
    answer = ask(tables(), "--spread", 1e-7)
    assert (answer["found"], answer["proved"], answer["exact"]) == (0, 0, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--epsilon", "nan"], "epsilon must be"),
        (["--spread", -1], "spread must be"),
        (["-f", -1], "f must be"),
        (["-f", 0, "--keep", "faulty"], "cannot keep 1 faulty"),
        (["--keep", "input"], "did you mean 'inputs'"),
        (["--keep", "inputs", "--spread", 2], "spread of their own"),
        (["--time-limit", 0], "time limit"),
        (["--steps", 0], "steps must be"),
        (["--attack", "x.toml"], "already exists"),
    ],
)
def test_bad_options(options, words):
    assert words in ask(CHORD, *options, status=2)["error"]


def test_a_graph_has_nothing_to_keep():
    with pytest.raises(InputError, match="only a config"):
        worst(nx.complete_graph(4), keep=["faulty"])


def searches(process):
    with suppress(psutil.Error, IndexError):
        return "serve()" in process.cmdline()[-1]


def test_ctrl_c_prints_what_is_known_and_leaves_no_process():
    file = write(CHORD | {"graph": {"kind": "chord", "n": 12}})
    with launched("worst", file, "--json", "--attack", "a.toml") as process:
        children = until(lambda: [c for c in psutil.Process(process.pid).children() if searches(c)])
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate()[0])
    assert (process.returncode, answer["interrupted"]) == (130, True)
    assert replay("a.toml").rounds_to_agreement == answer["found"]
    until(lambda: not any(alive(child.pid) for child in children))


def test_a_script_needs_no_main_guard():
    Path("mine.py").write_text(
        "import networkx as nx\nfrom iabc.harness import worst\n"
        "print(worst(nx.wheel_graph(6), 0, steps=5).steps > 3)\n"
    )
    assert subprocess.check_output([sys.executable, "mine.py"], text=True) == "True\n"


def test_the_behaviour_is_the_slowest_in_a_sweep():
    sweep = {"faulty.behavior": ["worst", "split", "stealth"], "seed": [0, 1]}
    assert cli("sweep", write(CHORD | {"sweep": sweep}), "--out", "out").exit_code == 0
    took = [int(row["rounds_to_agreement"]) for row in rows("out/results.csv")]
    assert all(took[seed] > max(took[2 + seed :: 2]) for seed in (0, 1))


def test_a_run_stores_the_moves_that_it_found():
    result = play(CHORD, faulty__behavior="worst")
    [liar] = tomllib.loads((result.folder / "config.toml").read_text())["faulty"]
    assert list(liar["moves"]) == ["1", "2", "3"]
    assert replay(result.folder / "config.toml", **{"faulty.effort": 1}).final == result.final


def test_a_run_and_its_report_set_a_bound_beside_the_rounds():
    ran = cli("run", write(CHORD), "--set", "faulty.behavior=worst", "--out", "out")
    [line] = [line for line in ran.stdout.splitlines() if line.startswith("  any attack")]
    assert (
        int(line.split()[4]) == ask(CHORD, "--steps", 12, "--cores", 1)["proved"]
        and "iabc worst" in line
    )
    assert cli("report", "out").exit_code == 0
    page = Path("out/report.html").read_text()
    assert " ".join(line.split()[2:7]) in page and "held low" in page and "held high" in page


@pytest.mark.parametrize(
    ("text", "played"),
    [("H", "HHHHHHHH"), ("H2 L", "HHLLLLLL"), ("L (H2 L)", "LHHLHHLH"), ("(HL3)", "HLLLHLLL")],
)
def test_moves(text, played):
    assert "".join("LH"[Moves(text).is_high(round)] for round in range(1, 9)) == played


@pytest.mark.parametrize("period", [1, 2, 3, 7])
def test_moves_are_read_as_they_were_spelt(period):
    for bits in range(2**7):
        high = [bool(bits >> t & 1) for t in range(7)]
        moves = Moves(spell(high, period))
        assert [moves.is_high(t + 1) for t in range(7 + 2 * period)] == high + 2 * high[-period:]


@pytest.mark.parametrize("moves", [{"1": ""}, {"1": "H0"}, {"1": "(H) L"}, {"1": "()"}, {"5": "H"}])
def test_bad_moves_are_refused(moves):
    with pytest.raises(InputError, match=r"faulty\.0.*(written like|no edge)"):
        load_config(CHORD | {"faulty": [{"node": "0", "behavior": "worst", "moves": moves}]})


@pytest.mark.parametrize(("n", "epsilon", "rounds"), [(4, 0.6, 1), (12, 0.11, 1), (80, 1e-6, 4)])
def test_attacks_of_very_few_rounds(n, epsilon, rounds):
    answer = worst(nx.complete_graph(n), 1, epsilon=epsilon, steps=40, cores=1)
    assert answer.found == answer.proved == rounds


def test_the_printed_question_is_never_wider_than_the_proved_one():
    ran = cli("worst", write(tables(4)), "--spread", 1.0485759, "--epsilon", 1.0000001e-6)
    assert "20 rounds to agree within ε = 1.0000001e-06" in ran.stdout
    assert "spread of up to 1.0485759 " in ran.stdout

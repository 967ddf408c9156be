"""Ctrl-C gives 130 whenever it comes, and nothing but an answer gives 1."""

import json
import os
import signal
import subprocess
import sys

import networkx as nx
import psutil
import pytest

from iabc.harness import check
from iabc.harness.analysis.condition import sat
from support import brute
from support.interrupting import interrupted
from support.runs import ROOT, alive, launched, until

FAILING = ROOT / "configs/chord-fails.toml"


def too_hard(n=300):
    nx.write_edgelist(nx.random_regular_graph(23, n, seed=1), "graph.txt", data=False)
    return "check", "graph.txt", "--undirected", "-f", 5


@pytest.mark.parametrize(
    ("after_s", "number"),
    [(0, signal.SIGINT), (0.03, signal.SIGTERM), (0.15, signal.SIGINT), (0.6, signal.SIGINT)],
)
def test_an_interrupt_at_any_moment(after_s, number):
    status, err, _ = interrupted(too_hard(), after_s, number)
    assert (status, err.removesuffix("error: interrupted\n")) == (130, "")


def sabotaged(body, *arguments):
    """`iabc check`, with `body` in the place of the work."""
    code = (
        "import signal, sys, time\n"
        "from iabc.harness.cli.app import main\n"
        "import iabc.harness.workflows.check\n"
        "def ctrl_c(): signal.raise_signal(signal.SIGINT)\n"
        f"def work(*_, **__):\n {body}\n"
        "sys.modules['iabc.harness.workflows.check'].check_graph = work\n"
        "main()"
    )
    command = [sys.executable, "-c", code, "check", FAILING, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    "body",
    [
        "type('Finalized', (), {'__del__': lambda _: ctrl_c()})(); time.sleep(99)",
        "try: ctrl_c()\n except BaseException: pass\n time.sleep(99)",
        "try: ctrl_c()\n except BaseException: raise ImportError from None",
    ],
    ids=["in a finalizer", "swallowed", "made into another error"],
)
def test_an_interrupt_is_never_lost(body):
    done = sabotaged(body)
    assert (done.returncode, done.stderr) == (130, "error: interrupted\n")


@pytest.mark.parametrize(
    ("body", "words"),
    [("1 / 0", "ZeroDivisionError"), ("raise MemoryError", "error: out of memory")],
)
def test_a_crash_is_no_answer(body, words):
    done = sabotaged(body, "--json")
    assert (done.returncode, list(json.loads(done.stdout))) == (3, ["error"])
    assert words in done.stderr


def test_output_that_nobody_reads_is_no_answer():
    reader, writer = os.pipe()
    os.close(reader)
    with launched("check", ROOT / "configs/chord.toml", stdout=writer) as process:
        os.close(writer)
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_from_python_it_is_a_keyboard_interrupt_and_the_next_one_works(monkeypatch):
    """python-sat would take the signal for itself if it ran in the main thread."""
    import pysat.card

    def totalizer(*arguments, usual=pysat.card.ITotalizer):
        monkeypatch.undo()
        assert not pysat.card.MainThread.check()
        os.kill(os.getpid(), signal.SIGINT)
        return usual(*arguments)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        monkeypatch.setattr(pysat.card, "ITotalizer", totalizer)
        with pytest.raises(KeyboardInterrupt):
            check(nx.random_regular_graph(23, 300, seed=1), 5)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)


def test_the_solver_answers_alike_from_a_process_of_its_own(monkeypatch):
    graph = nx.circulant_graph(9, [1, 2, 3])
    solve_in_thread = check(graph, 2)
    assert "SAT" in solve_in_thread.reason
    assert bool(solve_in_thread) == brute.holds(graph.to_directed(), 2)
    monkeypatch.setattr(sat, "MAX_SIZE_IN_A_THREAD", 0)
    assert check(graph, 2) == solve_in_thread


@pytest.mark.parametrize(("victim", "status"), [("solver", 3), ("command", -9)])
def test_a_killed_solver_is_no_answer_and_none_outlives_its_command(victim, status):
    with launched(*too_hard(1000)) as process:
        [solver] = until(psutil.Process(process.pid).children)
        (solver if victim == "solver" else process).kill()
        assert process.wait() == status
        until(lambda: not alive(solver.pid), 20)

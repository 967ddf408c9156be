"""What people see: the summary at any width, and the live view."""

import fcntl
import os
import pty
import re
import struct
import termios
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from iabc.harness.cli.exit import Status
from iabc.harness.cli.output import say_table, say_verdict
from iabc.harness.cli.run_progress import SpreadChart
from support.runs import cli, tables, write


def on_a_terminal(width, show, *arguments):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, width, 0, 0))
    with os.fdopen(theirs, "w", encoding="utf-8") as terminal, redirect_stdout(terminal):
        show(*arguments)
        print("end")
    screen = b""
    while not screen.endswith(b"end\r\n"):
        screen += os.read(ours, 4096)
    os.close(ours)
    return re.sub(r"\x1b\[\d*m", "", screen.decode()).splitlines()[:-1]


def test_lines_wrap_between_words_under_their_own_column_but_only_on_a_terminal(capsys):
    folder = "my runs/a folder with a long name"
    Path(folder).mkdir(parents=True)
    details = [
        ("rounds", "59 (from α = 0.167 and l = 7)\n一二三四五 六七八九十 十一"),
        ("in", folder),
    ]
    assert on_a_terminal(32, say_verdict, "Agreed.", Status.YES, details) == [
        "Agreed.",
        "  rounds  59 (from α = 0.167 and",
        "          l = 7)",
        "          一二三四五 六七八九十",
        "          十一",
        f"  in      {folder}",
    ]
    say_verdict("Agreed.", Status.YES, [("words", "word " * 99)])
    assert len(capsys.readouterr().out.splitlines()) == 2


def test_a_table_folds_its_header_to_fit():
    table = [["n", "median rounds", "not agreed"], ["4", "20", "0"]]
    assert len(on_a_terminal(80, say_table, table)) == 2
    assert on_a_terminal(24, say_table, table) == [
        "  n  median  not",
        "     rounds  agreed",
        "  4  20      0",
    ]


def test_the_summary_has_no_python_and_cuts_no_number():
    values = {str(i): i / 7 for i in range(1, 12)}
    faulty = {0: {"behavior": "per-neighbor", "values": values}}
    ran = cli("run", write(tables(12, faulty, cluster={"engine": "sim"})))
    [line] = [line for line in ran.stdout.splitlines() if line.startswith("  faulty")]
    shown = f"1 = {1 / 7}, 2 = {2 / 7} and 9 more"
    assert line.split(maxsplit=1)[1] == f"0: per-neighbor (values = ({shown}))"


HALVING = [2.0**-t for t in range(11)]


@pytest.mark.parametrize(
    ("spread", "epsilon", "words"),
    [
        (HALVING, 1.1 * 2.0**-30, "estimate: about 20 rounds to go"),
        ([1e9, *HALVING], 1.1 * 2.0**-30, "estimate: about 20 rounds to go"),
        (HALVING, 1e-300, "estimate: too slow to reach ε; max_rounds leaves 90"),
        (HALVING + HALVING[-1:] * 5, 1e-9, "the spread is not falling; max_rounds leaves 85"),
        (HALVING[::-1], 1e-9, "the spread is not falling; max_rounds leaves 90"),
        (HALVING[:2], 1e-9, "too early for an estimate"),
        (HALVING, 0, "no estimate for ε = 0; max_rounds leaves 90"),
        ([*HALVING, 0], 1e-9, "within ε; 9 rounds to go for min_rounds"),
        ([0], 0, "within ε; 20 rounds to go for min_rounds"),
        ([2e300] * 9 + [1e-300], 5e-324, "estimate: about 1 round to go"),
    ],
)
def test_the_outlook(spread, epsilon, words):
    descent = SpreadChart(spread, epsilon, 20, 100)
    assert descent.outlook() == words
    assert all(len(line) <= 40 for line in descent.chart(40))


def test_a_steady_fall_is_a_straight_line_that_points_at_epsilon():
    chart = SpreadChart([10.0**-t for t in range(5)], 1.001e-6, 0, 100).chart(23)
    assert [line[13:].rstrip() for line in chart] == [
        "│█",
        "│██",
        "│███",
        "│████",
        "│█████",
        "│█████",
        "└───────",
    ]

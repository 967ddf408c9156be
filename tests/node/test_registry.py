"""Adding a rule or a channel takes one new file, and no other change."""

import subprocess
import sys
from pathlib import Path

from support.runs import stored, tables, write

MEDIAN = """
from statistics import median

from . import CoordinatewiseRule


class Median(CoordinatewiseRule):
    name = "plain-median"

    def update_number(self, own, received, step, coordinate):
        return median([own, *received])


RULE = Median()
"""

REVERSED = """
from pathlib import Path

from .mac import MacChannel


class Reversed(MacChannel):
    name = "reversed"
    description = "back to front"

    def seal(self, body):
        return super().seal(body)[::-1]

    def open(self, payload):
        Path("opened").touch()
        return super().open(payload[::-1])


CHANNEL = Reversed
"""

# A folder on a package's `__path__` is part of that package, so the source tree stays as it is.
IABC_WITH_ONE_MORE_FILE = """
import importlib, sys

importlib.import_module(sys.argv.pop(1)).__path__.append("added")
from iabc.harness.cli.app import main

main()
"""


def run_with_file(package, file, source, config):
    """Run a config as if the package had this file too, and return the summary."""
    Path("added").mkdir()
    Path("added", file).write_text(source)
    arguments = [package, "run", write(config), "--out", "out"]
    command = [sys.executable, "-c", IABC_WITH_ONE_MORE_FILE, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_new_rule():
    inputs = {"values": [[0, 9], [1, 8], [2, 5], [30, 1], [400, 0]]}
    config = tables(5, rule="plain-median", inputs=inputs)
    run_with_file("iabc.node.algorithm.rules", "plain_median.py", MEDIAN, config)
    result = stored("out")
    assert (result["setup"]["rule"], result["rounds_to_agreement"]) == ("plain-median", 1)
    assert list(result["final"].values()) == [[2, 5]] * 5


def test_a_new_channel():
    config = tables(faulty={3: "split"}, cluster={"auth": "reversed"})
    summary = run_with_file("iabc.node.protocol.channels", "reversed.py", REVERSED, config)
    result = stored("out")
    assert (result["setup"]["auth"], result["outcome"]) == ("reversed", "agreed")
    assert (result["rejected"], result["honest_missed"], result["faulty_missed"]) == ({}, 0, 0)
    assert "back to front" in summary
    assert Path("opened").exists()

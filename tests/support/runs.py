"""Running the product as users do, and reading what it leaves."""

import csv
import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import tomli_w
from typer.testing import CliRunner

from iabc.harness import load_config, run
from iabc.harness.cli.app import make_app

ROOT = Path(__file__).parents[2]
IABC = str(Path(sys.executable).with_name("iabc"))


def tables(n=4, faulty=None, **more):
    """A config for the complete graph. `faulty` maps nodes to a behaviour or a whole entry."""
    entries = [
        {"node": node, **(how if isinstance(how, dict) else {"behavior": how})}
        for node, how in (faulty or {}).items()
    ]
    graph = {"kind": "complete", "n": n}
    return {"f": 1, "graph": graph, "inputs": {"uniform": [0, 1]}, "faulty": entries, **more}


def play(config, **overrides):
    """Run in this process. In an override's name, `__` stands for a dot."""
    return run(load_config(config, {k.replace("__", "."): v for k, v in overrides.items()}))


def write(config, name="x.toml"):
    Path(name).write_text(tomli_w.dumps(config), encoding="utf-8")
    return name


def cli(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)


def report_without_pdf(folder):
    """`iabc report`, in this process, with each figure drawn only as SVG. This is twice as fast.

    Use it only if another test makes a whole report with the same kinds of figure.
    """
    from unittest.mock import patch

    from matplotlib.figure import Figure

    savefig = Figure.savefig

    def save_unless_pdf(figure, file, **options):
        if not str(file).endswith(".pdf"):
            savefig(figure, file, **options)

    with patch.object(Figure, "savefig", save_unless_pdf):
        return cli("report", folder)


@contextmanager
def launched(*arguments, program=(IABC,), **options):
    """The command line, in a process of its own that never outlives the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([*program, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition, limit_s=90):
    """Poll for something that another process does and does not announce."""
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def states(folder):
    """A list with the honest states of each round."""
    by_round = {}
    for row in rows(Path(folder, "states.csv")):
        by_round.setdefault(int(row["round"]), {})[row["node"]] = float(row["value"])
    assert list(by_round) == list(range(len(by_round)))
    return list(by_round.values())


def stored(folder):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


def wait_for_round(folder, round):
    path = Path(folder, "states.csv")
    until(lambda: path.exists() and f"\n{round}," in path.read_text())


def pids(folder):
    logs = "".join(path.read_text() for path in Path(folder, "logs").iterdir())
    return {node: int(pid) for node, pid in re.findall(r"node '(.*)' in process (\d+)", logs)}


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

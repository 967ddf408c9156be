"""Measures how graph files are read. The optional argument is the number of repeats.

It compares the CPU time for a million edges with that of the first release. It also measures the
time and memory needed to refuse a gzip bomb, which is a small file that unpacks to a huge one.
"""

import gzip
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from common import IABC, MB, compare, first_release, report

EDGES, NODES = 1_000_000, 100_000
# This script runs against both releases, which have the reader in different modules.
READ_SCRIPT = """
import pathlib, sys
try:
    from iabc.harness.graphs.read import read_graph
except ImportError:
    from iabc.harness.formats.read_graph import read_graph
assert read_graph(pathlib.Path(sys.argv[1])).graph.edge_count == int(sys.argv[2])
"""


def run_measured(command: list[str], status: int, env: dict[str, str] | None = None):
    """Run a command that must exit with `status`, and return the resources that it used."""
    with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as process:
        _, wait_status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(wait_status) != status:
        raise SystemExit(f"{command[-2:]} did not end with status {status}")
    return usage


def cpu_time_to_read_s(path: Path, env: dict[str, str] | None = None) -> float:
    usage = run_measured([sys.executable, "-c", READ_SCRIPT, str(path), str(EDGES)], 0, env)
    return usage.ru_utime + usage.ru_stime


def measure_bombs(folder: Path) -> None:
    for what, mebibytes in (("4 GiB", 4096), ("just within the limit", 127)):
        path = folder / "bomb.txt.gz"
        path.write_bytes(gzip.compress(b"0 1\n" * 2**18) * mebibytes)
        began = time.perf_counter()
        peak = run_measured([IABC, "check", str(path)], 2).ru_maxrss
        report(f"gzip bomb, {what}: seconds", time.perf_counter() - began, "<=", 2, "")
        if sys.platform != "darwin":
            peak *= 1024  # Linux reports kibibytes, and macOS reports bytes.
        report(f"gzip bomb, {what}: MB", peak / MB, "<=", 500, "")


def measure_large_files(folder: Path, repeats: int) -> None:
    rng = random.Random(0)
    # Each code stands for a different ordered pair of two different nodes.
    codes = rng.sample(range(NODES * (NODES - 1)), EDGES)
    pairs = [(i, j if j < i else j + 1) for i, j in (divmod(code, NODES - 1) for code in codes)]
    (folder / "plain.txt").write_text("".join(f"{i} {j}\n" for i, j in pairs))
    rows = (f"n{i},n{j},{rng.uniform(1, 9):.4f}\n" for i, j in pairs)
    (folder / "weighted.csv").write_text("source,target,weight\n" + "".join(rows))
    with first_release() as env:
        for name in ("plain.txt", "weighted.csv"):
            read = partial(cpu_time_to_read_s, folder / name)
            compare(
                f"{name}: CPU time over the first release's",
                read,
                partial(read, env),
                "<=",
                1,
                repeats,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        measure_bombs(Path(temporary))
        measure_large_files(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 3)

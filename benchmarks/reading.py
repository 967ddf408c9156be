"""Reading a million edges against the first release, and refusing gzip bombs."""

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
READ = """
import pathlib, sys
from iabc.harness.graphs.read import read_graph
assert read_graph(pathlib.Path(sys.argv[1])).graph.edge_count == int(sys.argv[2])
"""


def finished(command: list[str], status: int, env: dict[str, str] | None = None):
    """The resources that a command used."""
    with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as process:
        _, ended, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status:
        raise SystemExit(f"{command[-2:]} did not end with status {status}")
    return usage


def reading_s(path: Path, env: dict[str, str] | None = None) -> float:
    usage = finished([sys.executable, "-c", READ, str(path), str(EDGES)], 0, env)
    return usage.ru_utime + usage.ru_stime


def bombs(folder: Path) -> None:
    for what, mebibytes in (("4 GiB", 4096), ("just within the limit", 127)):
        path = folder / "bomb.txt.gz"
        path.write_bytes(gzip.compress(b"0 1\n" * 2**18) * mebibytes)
        began = time.perf_counter()
        peak = finished([IABC, "check", str(path)], 2).ru_maxrss
        report(f"gzip bomb, {what}: seconds", time.perf_counter() - began, "<=", 2, "")
        peak *= 1 if sys.platform == "darwin" else 1024
        report(f"gzip bomb, {what}: MB", peak / MB, "<=", 500, "")


def large_files(folder: Path, repeats: int) -> None:
    rng = random.Random(0)
    codes = rng.sample(range(NODES * (NODES - 1)), EDGES)
    pairs = [(i, j + (j >= i)) for i, j in (divmod(code, NODES - 1) for code in codes)]
    (folder / "plain.txt").write_text("".join(f"{i} {j}\n" for i, j in pairs))
    rows = (f"n{i},n{j},{rng.uniform(1, 9):.4f}\n" for i, j in pairs)
    (folder / "weighted.csv").write_text("source,target,weight\n" + "".join(rows))
    with first_release() as env:
        for name in ("plain.txt", "weighted.csv"):
            read = partial(reading_s, folder / name)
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
        bombs(Path(temporary))
        large_files(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 3)

"""Measures how graph files are read. The optional argument is the number of repeats.

It compares the CPU time for a million edges with that of the first release. It also measures the
time and memory that `iabc` needs to refuse what is beyond a limit. Most of those files are *bombs*:
small files that unpack to huge ones.
"""

import gzip
import io
import multiprocessing
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io

from common import IABC, MB, compare, first_release, report

EDGES, NODES = 1_000_000, 100_000
ADDRESS_SPACE = 4 * 2**30  # A limit that fails then stops its command, and not the machine.
# Each file, the status of `iabc check` on it, words of its output, and the targets in s and MB.
LIMITS = [
    ("4-GiB.txt.gz", 2, "limit of 128 MiB", 2, 500),
    ("127-MiB.txt.gz", 2, "more lines than the limit", 2, 500),
    ("blank-lines.gz", 2, "more lines than the limit", 3, 1000),
    ("blank-crlf.gz", 2, "more lines than the limit", 3, 1000),
    ("spaces.gz", 2, "spaces in a row than the limit", 3, 1000),
    ("fewer-blank-lines.gz", 2, "spaces in a row than the limit", 3, 1000),
    ("long-row.xlsx", 2, "cells than the limit", 3, 1000),
    ("many-wide-sheets.xlsx", 2, "more cells than the limit", 3, 1000),
    ("many-square-sheets.xlsx", 2, "more cells than the limit", 3, 1000),
    ("many-tall-sheets.xlsx", 2, "more rows than the limit", 3, 1000),
    ("complete-3000.g6", 2, "more edges than the limit", 3, 1000),
    ("60-generated.toml", 2, "more edges than the limit", 3, 1000),
    ("60-files.toml", 2, "larger than the limit", 3, 1000),
    ("3000-variables.mat", 0, "holds", 3, 200),
    ("dense-4500.mat", 0, "holds", 5, 1000),
]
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


def write_workbook(path: Path, rows_xml: bytes, sheets: int) -> None:
    """Write a workbook in which every sheet has these rows."""
    book = openpyxl.Workbook()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            data = old.read(name).replace(b"<sheetData />", b"<sheetData></sheetData>")
            new.writestr(name, data.replace(b"</sheetData>", rows_xml + b"</sheetData>"))


def write_files_at_limits(folder: Path) -> None:
    """Write the files that `LIMITS` names."""
    for name, line, mebibytes in (
        ("4-GiB.txt.gz", b"0 1\n", 4096),
        ("127-MiB.txt.gz", b"0 1\n", 127),
        ("blank-lines.gz", b"\n", 127),
        ("blank-crlf.gz", b"\r\n", 127),
        ("spaces.gz", b" ", 127),
        ("fewer-blank-lines.gz", b"\n", 5),
    ):
        (folder / name).write_bytes(gzip.compress(line * (2**20 // len(line))) * mebibytes)

    def row_with_one_cell(column: bytes, line: int) -> bytes:
        return b'<row r="%d"><c r="%b%d"><v>1</v></c></row>' % (line, column, line)

    write_workbook(folder / "long-row.xlsx", b"<row>" + b"<c/>" * 30_000_000 + b"</row>", 1)
    wide = b"".join(row_with_one_cell(b"XFD", line) for line in range(1, 1800))
    write_workbook(folder / "many-wide-sheets.xlsx", wide, 40)
    write_workbook(folder / "many-square-sheets.xlsx", row_with_one_cell(b"GJH", 5000), 40)
    write_workbook(folder / "many-tall-sheets.xlsx", row_with_one_cell(b"A", 2**20), 40)

    (folder / "complete-3000.g6").write_text("~?mw" + "~" * (3000 * 2999 // 12))
    (folder / "large.txt").write_text("".join(f"{i} {i + 1}\n" for i in range(900_000)))
    for name, entry in (
        ("60-generated.toml", '{ kind = "random", n = 100_000, in_degree = 40 }'),
        ("60-files.toml", '{ file = "large.txt" }'),
    ):
        schedule = ", ".join([entry] * 60)
        (folder / name).write_text(f"f = 0\ninputs.uniform = [0, 1]\ngraph.schedule = [{schedule}]")

    small = {f"v{index}": 1 - np.eye(4) for index in range(3000)}
    scipy.io.savemat(folder / "3000-variables.mat", small, do_compression=True)
    ring = np.roll(np.eye(4500), 1, axis=1)
    scipy.io.savemat(folder / "dense-4500.mat", {"A": ring}, do_compression=True)


def measure_limits(folder: Path) -> None:
    # A child's peak memory starts at that of its parent, so another process writes the files.
    writer = multiprocessing.Process(target=write_files_at_limits, args=[folder])
    writer.start()
    writer.join()
    for name, status, words, target_s, target_mb in LIMITS:
        began = time.perf_counter()
        with subprocess.Popen(
            [IABC, "check", str(folder / name), "-f", "0"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_AS, (ADDRESS_SPACE,) * 2),
        ) as process:
            assert process.stdout
            output = process.stdout.read()
            _, wait_status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if os.waitstatus_to_exitcode(wait_status) != status or words not in output:
            raise SystemExit(f"{name} did not end with status {status} and {words!r}: {output}")
        # Linux reports kibibytes, and macOS reports bytes.
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        cpu = f"{usage.ru_utime + usage.ru_stime:.2f} s of CPU"
        report(f"{name}: seconds", seconds, "<=", target_s, cpu)
        report(f"{name}: MB", peak / MB, "<=", target_mb, "")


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
        measure_limits(Path(temporary))
        measure_large_files(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 3)

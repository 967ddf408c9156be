"""A lack of memory gives status 3 and no traceback, wherever it happens and in any form."""

import errno
import gzip
import json
import sys
from importlib import import_module
from pathlib import Path

import pytest

from support.graph_files import workbook
from support.runs import cli, launched, stored, tables, write


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def assert_out_of_memory(status, stdout, stderr):
    assert (status, json.loads(stdout)) == (3, {"error": "out of memory"})
    assert stderr.endswith("error: out of memory\n")
    assert "Traceback" not in stderr


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        ExceptionGroup("trio", [ValueError(), ExceptionGroup("inner", [MemoryError()])]),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("can't start new thread"),
        ImportError("libm.so: failed to map segment from shared object"),
    ],
    ids=lambda error: type(error).__name__,
)
@pytest.mark.parametrize("library", ["gzip.open", "openpyxl.load_workbook"])
def test_a_library_that_lacks_memory_does_not_blame_the_file(monkeypatch, library, error):
    Path("x.gz").write_bytes(gzip.compress(workbook([["a", "b"]])))
    monkeypatch.setattr(library, raising(error))
    ran = cli("check", "x.gz", "-f", "0", "--json")
    assert_out_of_memory(ran.exit_code, ran.stdout, ran.stderr)


def test_in_the_event_loop_of_a_run(monkeypatch):
    group = ExceptionGroup("trio", [MemoryError()])
    monkeypatch.setattr(import_module("iabc.harness.workflows.run"), "simulate", raising(group))
    ran = cli("run", write(tables(cluster={"engine": "sim"})), "--json", "--out", "out")
    assert_out_of_memory(ran.exit_code, ran.stdout, ran.stderr)
    assert stored("out")["error"] == "out of memory"


@pytest.mark.parametrize("engine", ["sim", "tasks"])
def test_in_a_users_rule(engine):
    Path("mine.py").write_text("def rule(step):\n    raise MemoryError\n")
    ran = cli("run", write(tables(rule="mine.py:rule", cluster={"engine": engine})))
    assert ran.exit_code == 3
    assert "out of memory" in ran.output
    assert "Traceback" not in ran.output


def test_in_a_thread_for_which_the_command_waits():
    program = """
import threading
from iabc.harness.cli import app

def command():
    threading.Thread(target=lambda: bytearray(2**62)).start()
    threading.Event().wait()

app.make_app = lambda _: command
app.main()
"""
    with launched("--json", program=(sys.executable, "-c", program)) as process:
        stdout, stderr = process.communicate(timeout=60)
    assert_out_of_memory(process.returncode, stdout, stderr)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on address space is Linux's")
@pytest.mark.parametrize(("ending", "status"), [("ctypes.CDLL(None).exit(1)", 3), ("exit(0)", 0)])
def test_a_c_library_that_exits_under_a_limit_does_not_answer_no(ending, status):
    program = f"""
import ctypes, resource
from iabc.harness.cli import app

if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
    resource.setrlimit(resource.RLIMIT_AS, (2**34, 2**34))
app.make_app = lambda _: lambda: {ending}
app.main()
"""
    with launched(program=(sys.executable, "-c", program)) as process:
        process.communicate(timeout=60)
    assert process.returncode == status


def test_a_sweep_with_a_run_that_lacks_memory_has_no_answer():
    Path("mine.py").write_text("def rule(step):\n    raise MemoryError\n")
    config = tables(cluster={"engine": "sim"}, sweep={"rule": ["trimmed-mean", "mine.py:rule"]})
    ran = cli("sweep", write(config), "--out", "out")
    assert ran.exit_code == 3
    assert "mine.py:rule, ran out of memory" in Path("out/results.csv").read_text()

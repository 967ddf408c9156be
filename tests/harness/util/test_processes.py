"""Child processes keep their rules, and a pool loses only the task whose process died.

A child cannot import this file, so the tasks are calls of the standard library.
"""

import os
import signal
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

from iabc.harness.util.errors import ClusterError
from iabc.harness.util.processes import ChildDied, ChildProcess, ProcessPool, report_progress
from support.runs import alive, launched, until

REPORT_PID_AND_HANG = """\
import os
from iabc.harness.util.processes import report_progress
report_progress(os.getpid())
while True:
    pass
"""

PARENT_OF_A_BUSY_CHILD = """\
import sys
from functools import partial
from iabc.harness.util.processes import ProcessPool
ProcessPool(1).submit(partial(exec, sys.argv[1], {}), partial(print, flush=True)).result()
"""

hang = partial(exec, REPORT_PID_AND_HANG, {})
die = partial(os._exit, 1)


def test_a_task_gives_its_progress_and_then_its_result_or_error():
    progress = []
    with ProcessPool(1) as pool:
        assert pool.submit(partial(report_progress, "half"), progress.append).result() is None
        assert progress == ["half"]
        pid = pool.submit(os.getpid).result()
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(partial(int, "x")).result()
        assert pool.submit(os.getpid).result() == pid
    assert not psutil.pid_exists(pid)


def test_a_child_has_its_own_group_and_ignores_the_working_directory():
    Path("colorsys.py").write_text("raise ImportError")
    with ProcessPool(1) as pool:
        pool.submit(partial(exec, "import colorsys", {})).result()
        assert pool.submit(os.getpgrp).result() == pool.submit(os.getpid).result()


@pytest.mark.parametrize("show_output", [False, True])
def test_a_task_that_prints_or_reads_does_not_disturb_the_connection(capfd, show_output):
    with ProcessPool(1, show_output=show_output) as pool:
        assert pool.submit(partial(print, "hello")).result() is None
        assert pool.submit(partial(os.read, 0, 1)).result() == b""
    assert capfd.readouterr().out == ("hello\n" if show_output else "")


def test_without_unix_the_connection_uses_standard_output(monkeypatch):
    monkeypatch.delattr(os, "setpgid")
    with ProcessPool(1) as pool:
        assert pool.submit(partial(os.write, 1, b"hello")).result() == 5


@pytest.mark.parametrize("task", [die, partial(exec, "raise MemoryError", {})])
def test_a_death_fails_only_its_own_task_and_the_next_process_is_set_up_too(task):
    with ProcessPool(1, process_name="the worker", setup=partial(os.chdir, "/")) as pool:
        before, fatal, after = map(pool.submit, [os.getcwd, task, os.getcwd])
        with pytest.raises(ChildDied, match="the worker died") as death:
            fatal.result()
        assert (before.result(), after.result(), death.value.during_setup) == ("/", "/", False)


def test_no_task_is_blamed_for_a_death_while_idle_or_in_the_setup():
    with ProcessPool(1) as pool:
        pid = pool.submit(os.getpid).result()
        os.kill(pid, signal.SIGKILL)
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        assert pool.submit(os.getpid).result() != pid
    with ProcessPool(1, setup=die) as pool:
        assert pool.submit(os.getpid).exception().during_setup


def test_a_process_that_cannot_start_is_explained(monkeypatch):
    monkeypatch.setattr(sys, "executable", str(Path("missing").absolute()))
    with ProcessPool(1) as pool, pytest.raises(ClusterError, match="could not start: No such"):
        pool.submit(os.getpid).result()


def test_an_error_in_on_progress_kills_the_task():
    def refuse(pid):
        raise LookupError(pid)

    with ProcessPool(1) as pool:
        [pid] = pool.submit(hang, refuse).exception().args
        assert not psutil.pid_exists(pid)


def test_closing_kills_a_busy_process_and_fails_the_tasks_that_wait():
    pids = []
    with ProcessPool(1) as pool:
        futures = [pool.submit(hang, pids.append), pool.submit(hang, pids.append)]
        until(lambda: pids)
    assert not psutil.pid_exists(pids[0])
    assert all(isinstance(future.exception(), ClusterError) for future in futures)
    assert len(pids) == 1


def test_a_busy_child_ends_when_its_parent_is_killed():
    program = (sys.executable, "-c", PARENT_OF_A_BUSY_CHILD)
    with launched(REPORT_PID_AND_HANG, program=program) as parent:
        pid = int(parent.stdout.readline())
        assert alive(pid)
        parent.kill()
    until(lambda: not alive(pid), 20)


@pytest.mark.parametrize(("main", "status", "output"), [(id, 0, ""), (len, 1, "TypeError")])
def test_a_child_exits_when_its_main_ends(main, status, output):
    with Path("output").open("wb") as file:
        child = ChildProcess(main, file)
    child.wait()
    with pytest.raises(EOFError):
        child.receive()
    child.close()
    assert child.exit_status == status
    assert output in Path("output").read_text()

"""Python as it is elsewhere, imitated: without what only Unix has, and with macOS's fsync."""

import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from iabc.node.runtime import disk
from support.runs import ROOT, tables, write

# Libraries choose by sys.platform what they need of the system, so they are loaded first.
WITHOUT_UNIX = """\
import json, os, signal, socket, subprocess, sys
import matplotlib.figure, trio

for module in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[module] = None
for home, names in {
    os: "getuid geteuid fork killpg setsid setpgid sched_getaffinity wait4 O_NOFOLLOW O_DIRECTORY",
    signal: "pthread_sigmask pthread_kill setitimer alarm SIGKILL SIGHUP SIGPIPE SIGALRM SIGSTOP",
    socket: "AF_UNIX",
}.items():
    for name in names.split():
        delattr(home, name)

def refuse(event, arguments):
    if event in ("open", "os.listdir", "os.scandir"):
        assert not str(arguments[0]).startswith(("/dev/fd", "/proc")), arguments

def popen(self, *arguments, usual=subprocess.Popen.__init__, **options):
    assert not {"process_group", "pass_fds", "preexec_fn"} & set(options), options
    usual(self, *arguments, **options)

sys.addaudithook(refuse)
subprocess.Popen.__init__ = popen
subprocess.Popen.kill = subprocess.Popen.terminate  # As on Windows.

from iabc.harness.cli.app import main
from iabc.harness.analysis.condition import sat

sat.MAX_SIZE_IN_A_THREAD, statuses = 0, []
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        main()
    except SystemExit as ending:
        statuses.append(int(ending.code))
print(statuses)
"""


def test_without_unix_the_checker_the_simulator_and_reports_work_and_the_rest_say_so():
    config = write(tables(faulty={3: "split"}, sweep={"seed": [0]}))
    commands = [
        ["check", str(ROOT / "configs/chord-fails.toml")],
        ["run", config, "--set", "cluster.engine=sim", "--out", "out"],
        ["report", "out"],
        ["run", config],
        ["sweep", config],
        ["node", "node.toml"],
    ]
    program = [sys.executable, "-c", WITHOUT_UNIX, json.dumps(commands)]
    done = subprocess.run(program, capture_output=True, text=True)
    assert done.stdout.endswith("[1, 0, 0, 3, 3, 3]\n"), done.stderr
    for what in ("a run on sockets", "a sweep", "a deployed node"):
        assert f"error: {what} needs Linux or macOS" in done.stderr
    assert (Path("out/report.html").exists(), Path("runs").exists()) == (True, False)


@pytest.mark.parametrize("supported", [True, False])
def test_on_macos_a_sync_asks_for_the_disk_itself(monkeypatch, supported):
    calls = []

    def control(descriptor, command):
        calls.append(command)
        if not supported:
            raise OSError

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("plain"))
    disk.sync(99)
    assert calls == (["full"] if supported else ["full", "plain"])

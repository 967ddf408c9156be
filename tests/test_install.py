"""The package works outside the checkout, beside a user's own node.py."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support.hosts import unavailable
from support.runs import ROOT


def call(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_copy(origin, tmp_path):
    source = tmp_path / "source"
    for folder in ("node", "faults", "harness"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    pip = [sys.executable, "-m", "pip"]
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    if origin == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", "wheels", source)
        [target] = Path("wheels").iterdir()
    else:
        if not shutil.which("git"):
            unavailable("installing from a git URL needs git")
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "all"]):
            call(*git, *step)
        target = f"git+{source.as_uri()}"

    # The new environment borrows the dependencies, but not the checkout's editable install.
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    [site] = Path("env/lib").glob("*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call("env/bin/python", "-m", "pip", "install", *offline, "--ignore-installed", target)
    shutil.rmtree(source)
    assert str(site) in call("env/bin/python", "-c", "import iabc.node as n; print(n.__file__)")

    for name in ("node", "harness", "faults", "random"):
        Path(f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    call("env/bin/iabc", "init", "x.toml")
    processes = ["--set", "cluster.engine=processes", "--set", "cluster.workers=2"]
    for options in ([], processes):
        assert call("env/bin/iabc", "run", "x.toml", *options).startswith("Agreed")

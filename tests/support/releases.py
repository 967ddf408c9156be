"""Runs a chosen version of iabc in a child process: an earlier release, or this working tree.

This module imports nothing from iabc, so it works whichever version is installed.
"""

import os
import subprocess
import sys
import tarfile
import tomllib
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "12bc91e4da4883ed034040d0831146ecaeb0cbd0"
SECOND_RELEASE = "7661c4466934914d7180e635b21d8ab8c000497c"
PACKAGES = ("node", "faults", "harness")


class ReleaseUnavailable(Exception):
    """Git is missing, or this clone lacks the release's commit."""


@dataclass(frozen=True)
class SourceTree:
    """A folder that holds one version of the package `iabc`, and its `pyproject.toml`."""

    folder: Path

    @property
    def entry_point(self):
        """The function behind the `iabc` command, as MODULE:FUNCTION."""
        project = tomllib.loads((self.folder / "pyproject.toml").read_text(encoding="utf-8"))
        return project["project"]["scripts"]["iabc"]

    @property
    def command(self):
        """The words that run this version's `iabc` command."""
        module, function = self.entry_point.split(":")
        code = (
            f"import sys; sys.path.insert(0, {str(self.folder)!r}); "
            f"from {module} import {function}; sys.exit({function}())"
        )
        return sys.executable, "-P", "-c", code

    @property
    def environment(self):
        """The environment in which a Python process, and its children, import this version."""
        # Children start much faster when they may keep bytecode on disk.
        return os.environ | {"PYTHONPATH": str(self.folder), "PYTHONDONTWRITEBYTECODE": ""}


def export_release(commit, folder):
    """Write a release's source and example configs into `folder`. Raises ReleaseUnavailable."""
    folder = Path(folder).absolute()
    _extract(commit, PACKAGES, folder / "iabc")
    _extract(commit, ("pyproject.toml", "configs"), folder)
    return _as_regular_package(folder)


def link_working_tree(folder):
    """Make `folder` stand for the checkout that holds this file, which need not be installed."""
    folder = Path(folder).absolute()
    (folder / "iabc").mkdir(parents=True)
    for package in PACKAGES:
        (folder / "iabc" / package).symlink_to(ROOT / package)
    (folder / "pyproject.toml").symlink_to(ROOT / "pyproject.toml")
    return _as_regular_package(folder)


def _extract(commit, paths, destination):
    command = ["git", "archive", commit, *paths]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise ReleaseUnavailable(f"this needs git, and a clone with commit {commit}") from error
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(destination, filter="data")


def _as_regular_package(folder):
    # The installed iabc is a namespace package, and a regular package takes precedence over it.
    (folder / "iabc" / "__init__.py").touch()
    return SourceTree(folder)

"""What the benchmarks share. Each prints ratios measured in one run, beside their targets."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from iabc.harness import Result, load_config, run

IABC = str(Path(sys.executable).with_name("iabc"))
MB = 10**6
FIRST_RELEASE = "12bc91e"


def experiment(graph: Mapping[str, Any], rounds: int, **more: Any) -> dict[str, Any]:
    """A config that runs for exactly `rounds` rounds."""
    fixed = {"min_rounds": rounds, "max_rounds": rounds}
    return {"f": 1, "graph": graph, "inputs": {"uniform": [0, 1]}, **fixed, **more}


def measure(config: Mapping[str, Any]) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        result = run(load_config(config), folder)
    if result.error or result.honest_missed:
        raise SystemExit(f"the run is no fair measurement: {result.error or result.warnings}")
    return result


def round_s(config: Mapping[str, Any]) -> float:
    result = measure(config)
    return result.seconds.rounds / result.rounds_run


@contextmanager
def launched(
    config: Mapping[str, Any], env: Mapping[str, str] | None = None
) -> Generator[tuple[subprocess.Popen[bytes], Path]]:
    """`iabc run` in a process of its own, and the run's folder."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x.toml").write_text(tomli_w.dumps(config))
        command = [IABC, "run", "x.toml", "--out", "out"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, env=env, **quiet) as process:
            try:
                yield process, Path(folder, "out")
            finally:
                process.kill()


def whole_command(
    config: Mapping[str, Any], env: Mapping[str, str] | None = None
) -> tuple[dict[str, Any], float, float]:
    """The result of `iabc run`, the seconds it took, and its peak resident memory in MB."""
    began = time.perf_counter()
    with launched(config, env) as (process, folder):
        _, _, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        result = json.loads((folder / "result.json").read_text())
    late = result["honest_missed"] and not result["simulated"]
    if result["rounds_run"] != config["max_rounds"] or late:
        raise SystemExit(f"the run is no fair measurement: {result['error'] or result['warnings']}")
    return result, seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / MB


@contextmanager
def first_release() -> Generator[dict[str, str]]:
    """The environment in which `sys.executable` and IABC are the first release. Needs git."""
    command = ["git", "archive", FIRST_RELEASE, "node", "faults", "harness"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        raise SystemExit(f"this needs a clone with commit {FIRST_RELEASE}, the first release")
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "iabc")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(package, filter="data")
        (package / "__init__.py").touch()  # So that it wins over the installed namespace package.
        subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
        environment = {**os.environ, "PYTHONPATH": folder}
        where = [sys.executable, "-c", "import iabc.harness as h; print(h.__file__)"]
        if folder not in subprocess.check_output(where, env=environment, text=True):
            raise SystemExit("the installed iabc hides the first release")
        yield environment


def compare(
    what: str,
    over: Callable[[], float],
    under: Callable[[], float],
    sign: str,
    target: float,
    repeats: int = 9,
) -> None:
    """The median ratio of two times, taken in pairs so that a change in load hits both."""
    pairs = [(over(), under()) for _ in range(repeats)]
    ratios = [a / b for a, b in pairs]
    a_ms, b_ms = (1000 * statistics.median(times) for times in zip(*pairs, strict=True))
    detail = f"{a_ms:.4g} / {b_ms:.4g} ms; pairs from {min(ratios):.2f} to {max(ratios):.2f}"
    report(what, statistics.median(ratios), sign, target, detail)


def report(what: str, figure: float, sign: str, target: float, detail: str) -> None:
    met = figure <= target if sign == "<=" else figure >= target
    verdict = "met" if met else "MISSED"
    print(f"{what:<52}{figure:8.2f}   target {sign} {target:<5g} {verdict:<7}{detail}", flush=True)

"""Times `iabc sweep` on many small runs, and compares that with the first release."""

import csv
import subprocess
import tempfile
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from common import IABC, compare, first_release

RUNS = 2000
CONFIG = {
    "f": 2,
    "graph": {"kind": "complete", "n": 7},
    "inputs": {"uniform": [0, 1]},
    "faulty": [{"count": "f", "behavior": "split"}],
    "cluster": {"engine": "sim"},
    "sweep": {"seed": list(range(RUNS))},
}

results_so_far: list[list[dict[str, str]]] = []
"""The rows of each sweep that was timed. All must be the same."""


def time_sweep(config: Mapping[str, Any], env: Mapping[str, str] | None = None) -> float:
    """Return the seconds that the whole command takes. `env` selects another release."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x.toml").write_text(tomli_w.dumps(config))
        command = [IABC, "sweep", "x.toml", "--out", "out"]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - began
        with Path(folder, "out/results.csv").open(newline="") as file:
            results_so_far.append(list(csv.DictReader(file)))
    if len(results_so_far[-1]) != RUNS or results_so_far[-1] != results_so_far[0]:
        raise SystemExit("the sweeps gave different results, so their times cannot be compared")
    return seconds


def main() -> None:
    with first_release() as env:
        first = partial(time_sweep, CONFIG, env)
        now = partial(time_sweep, CONFIG | {"keep_states": False})
        compare(f"{RUNS:,} runs on 7 nodes, first release / now", first, now, ">=", 3, repeats=5)


if __name__ == "__main__":
    main()

"""A sweep of many small runs, as one command, against the first release."""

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

tables: list[list[dict[str, str]]] = []


def sweep_s(config: Mapping[str, Any], env: Mapping[str, str] | None = None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x.toml").write_text(tomli_w.dumps(config))
        command, began = [IABC, "sweep", "x.toml", "--out", "out"], time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - began
        with Path(folder, "out/results.csv").open(newline="") as file:
            tables.append(list(csv.DictReader(file)))
    if len(tables[-1]) != RUNS or tables[-1] != tables[0]:
        raise SystemExit("the sweep is no fair measurement: its results differ")
    return seconds


def main() -> None:
    with first_release() as env:
        first, now = (
            partial(sweep_s, CONFIG, env),
            partial(sweep_s, CONFIG | {"keep_states": False}),
        )
        compare(f"{RUNS:,} runs on 7 nodes, first release / now", first, now, ">=", 3, repeats=5)


if __name__ == "__main__":
    main()

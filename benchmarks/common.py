"""What the benchmarks share. Each prints ratios measured in one run, beside their targets."""

import statistics
import tempfile
from collections.abc import Callable, Mapping
from typing import Any

from iabc.harness import Result, load_config, run

REPEATS = 5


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


def medians(*measures: Callable[[], float], repeats: int = REPEATS) -> list[float]:
    """Takes the measures in turn, so that a change in the machine's load hits them all."""
    samples = [[take() for take in measures] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def report(what: str, figure: float, sign: str, target: float, detail: str) -> None:
    met = figure <= target if sign == "<=" else figure >= target
    verdict = "met" if met else "MISSED"
    print(f"{what:<52}{figure:8.2f}   target {sign} {target:<5g} {verdict:<7}{detail}", flush=True)

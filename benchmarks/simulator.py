"""The simulator's lock-step rounds, against a plain NumPy loop and against the first release."""

import statistics
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from iabc.harness import load_config

from common import compare, experiment, first_release, report, round_s, whole_command

F = 2


def attacked(n: int, in_degree: int, rounds: int, **more: Any) -> dict[str, Any]:
    graph = {"kind": "random", "n": n, "in_degree": in_degree}
    faulty = [{"count": "f", "behavior": "split"}]
    return experiment(graph, rounds, f=F, faulty=faulty, cluster={"engine": "sim"}, **more)


def plain_round_s(heard: np.ndarray, rounds: int, *lanes: int) -> float:
    """No liars, no exact sum, no validity check and no record."""
    states = np.random.default_rng(0).random((len(heard), *lanes))
    began = time.perf_counter()
    for _ in range(rounds):
        kept = np.sort(states[heard], axis=1)[:, F:-F]
        states = (states + kept.sum(axis=1)) / (kept.shape[1] + 1)
    return (time.perf_counter() - began) / rounds


def command_round_s(config: Mapping[str, Any], env: Mapping[str, str] | None = None) -> float:
    result = whole_command(config, env)[0]
    return result["seconds"]["rounds"] / result["rounds_run"]


def main() -> None:
    config = attacked(100_000, 10, 50, keep_states=False)
    plain = partial(plain_round_s, load_config(config).graph.senders.reshape(-1, 10), 50)
    compare("a round / plain NumPy, 100,000 nodes", partial(round_s, config), plain, "<=", 2, 5)

    config = attacked(
        10_000, 10, 100, keep_states=False, inputs={"uniform": [0, 1], "dimensions": 3}
    )
    plain = partial(plain_round_s, load_config(config).graph.senders.reshape(-1, 10), 100, 3)
    compare(
        "the same, 10,000 nodes with 3 coordinates", partial(round_s, config), plain, "<=", 2, 5
    )

    with first_release() as env:
        for n, rounds, target in [(7, 10_000, 1), (100, 2000, 10), (10_000, 10, 40)]:
            config = attacked(n, min(n - 1, 10), rounds)
            first = partial(command_round_s, config, env)
            now = partial(command_round_s, config | {"keep_states": False})
            compare(f"a round, first release / now, {n:,} nodes", first, now, ">=", target, 5)

    for what, more in [
        ("states.csv", {}),
        ("loss", {"keep_states": False, "network": {"loss": 0.1}}),
    ]:
        config = attacked(10_000, 10, 10, **more)
        each_ms = 1000 * statistics.median(command_round_s(config) for _ in range(5))
        print(f"{f'ms a round with {what}, 10,000 nodes':<52}{each_ms:8.2f}")

    result, seconds, peak_mb = whole_command(attacked(1_000_000, 5, 50, keep_states=False))
    detail = f"{seconds:.1f} s, of which the 50 rounds took {result['seconds']['rounds']:.1f} s"
    report("MB for 1,000,000 nodes", peak_mb, "<=", 2000, detail)


if __name__ == "__main__":
    main()

"""The time of a round on complete graphs: against the floor, and between engines."""

from collections.abc import Callable
from functools import partial
from typing import Any

from common import compare, experiment, round_s
from floor import floor_s


def timer(n: int, rounds: int, **cluster: Any) -> Callable[[], float]:
    return partial(round_s, experiment({"kind": "complete", "n": n}, rounds, cluster=cluster))


def main() -> None:
    for n, rounds in ((16, 40), (64, 4)):
        # The cluster goes first: it raises the limit on open files for both.
        floor = partial(floor_s, n, rounds)
        compare(f"tasks / floor, {n} nodes", timer(n, rounds), floor, "<=", 1.25)
    inputs = {"uniform": [0, 1], "dimensions": 100}
    vectors = partial(round_s, experiment({"kind": "complete", "n": 16}, 40, inputs=inputs))
    compare("100 coordinates / a number, 16 nodes", vectors, timer(16, 40), "<=", 2)
    signed, two = timer(64, 4), timer(64, 8, engine="processes", workers=2)
    compare("tasks / two worker processes, 64 nodes", signed, two, ">=", 1.6)
    compare("signatures / MACs, 64 nodes", signed, timer(64, 12, auth="mac"), ">=", 3)
    compare("tasks / sim, 64 nodes", signed, timer(64, 200, engine="sim"), ">=", 30)


if __name__ == "__main__":
    main()

"""The time of a round on complete graphs, over the floor."""

from functools import partial

from common import experiment, medians, report, round_s
from floor import floor_s


def main() -> None:
    for n, rounds in ((16, 60), (64, 6)):
        config = experiment({"kind": "complete", "n": n}, rounds)
        # The cluster goes first: it raises the limit on open files for both.
        tasks, floor = medians(partial(round_s, config), partial(floor_s, n, rounds))
        detail = f"{1000 * tasks:.1f} ms, {1000 * floor:.1f} ms"
        report(f"tasks / floor, {n} nodes", tasks / floor, "<=", 1.25, detail)


if __name__ == "__main__":
    main()

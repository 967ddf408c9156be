"""Interrupts long commands at random moments. Each must end with 130, soon, and no traceback."""

import argparse
import contextlib
import random
import signal
import statistics
import tempfile

import networkx as nx

from support.interrupting import interrupted
from support.runs import tables, write

LATEST_S = 3.0
PROMPT_S = 3.0


def saved(name, degree, n):
    graph = nx.random_regular_graph(degree, n, seed=1)
    nx.write_edgelist(graph, name, data=False)
    return name, "--undirected"


def checks():
    """Between them: imports, a large file, the formula in a thread and in a process, the search."""
    dense, hard, large = saved("a.txt", 60, 200), saved("b.txt", 23, 300), saved("c.txt", 23, 12000)
    return [
        ("check", *dense, "-f", 16),
        ("check", *hard, "-f", 5),
        ("check", *large, "-f", 5),
        ("check", *hard, "--max-f"),
        ("check", *hard, "-f", 12, "--repair", "repaired.txt"),
    ]


def others():
    endless = tables(7, {6: "split"}, min_rounds=10**8, max_rounds=10**8)
    engines = [("--set", f"cluster.engine={name}") for name in ("sim", "tasks", "processes")]
    run, sweep = write(endless), write(endless | {"sweep": {"seed": [0, 1, 2]}}, "sweep.toml")
    return [
        *(("run", run, *engine) for engine in engines),
        *(("sweep", sweep, *engine) for engine in engines[:2]),
        ("worst", *saved("d.txt", 23, 300), "-f", 5),
    ]


def trial(what, commands, count, chance):
    delays, wrong = [], 0
    for i in range(count):
        command, after_s = commands[i % len(commands)], chance.uniform(0, LATEST_S)
        number = chance.choice([signal.SIGINT, signal.SIGINT, signal.SIGTERM])
        status, err, delay_s = interrupted(command, after_s, number)
        delays.append(delay_s)
        if status != 130 or "Traceback" in err or delay_s > PROMPT_S:
            wrong += 1
            print(
                f"{command}, {number.name} at {after_s:.3f} s: {status} in {delay_s:.1f} s\n{err}"
            )
    times = f"median {statistics.median(delays):.2f} s, slowest {max(delays):.2f} s"
    print(f"{what}: {count - wrong} of {count} ended promptly with 130; {times}", flush=True)
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=150)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        wrong = trial("check", checks(), options.count, chance)
        wrong += trial("run, sweep and worst", others(), options.count // 3, chance)
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()

"""The CPU time of each kind of work, over that of the second release. No kind may exceed 1.1.

Each side runs in a process of its own, and uses only the public API. The two take turns, so that a
change in the machine's load hits both. Name some kinds on the command line to measure only those.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, chdir
from functools import partial
from pathlib import Path

from common import compare, experiment

SECOND_RELEASE_TARGET = 1.1
SIM = {"engine": "sim"}
SPLIT = [{"count": "f", "behavior": "split"}]


def complete(n):
    return {"kind": "complete", "n": n}


def sparse(n):
    return {"kind": "random", "n": n, "in_degree": 10}


def simulated(graph, rounds, **more):
    return experiment(graph, rounds, faulty=SPLIT, keep_states=False, cluster=SIM) | more


def vectors(dimensions):
    return {"uniform": [0, 1], "dimensions": dimensions}


def damped(own, received, f):
    return own + (sorted(received)[len(received) // 2] - own) / 4


def median_of_step(step):
    return sorted(step.received.values())[len(step.received) // 2]


RUNS = {
    "sockets, signed": experiment(complete(16), 40),
    "sockets, MACs": experiment(complete(16), 100, cluster={"auth": "mac"}),
    "sockets, async": experiment(complete(11), 60, timing={"mode": "async"}),
    "sockets, 100 coordinates": experiment(complete(16), 20, inputs=vectors(100)),
    "arrays, 7 nodes": simulated(complete(7), 10_000),
    "arrays, 10,000 nodes": simulated(sparse(10_000), 200),
    "arrays, 3 coordinates": simulated(sparse(1000), 500, inputs=vectors(3)),
    "arrays, states.csv": simulated(sparse(1000), 500, keep_states=True),
    "arrays, twins": simulated(complete(7), 4000, faulty=[{"node": 0, "behavior": "twins"}]),
    "arrays, lookahead": simulated(sparse(30), 60, faulty=[{"node": 0, "behavior": "lookahead"}]),
    "events, async": simulated(sparse(50), 200, timing={"mode": "async"}),
    "events, bounded": simulated(sparse(50), 150, timing={"mode": "bounded"}),
    "events, delay": simulated(sparse(50), 50, network={"delay_ms": [1, 5]}),
    "events, schedule": simulated({"schedule": [sparse(50), sparse(50)]}, 200),
    "events, a user's function": simulated(sparse(50), 300, rule=damped),
    "events, a Step on vectors": simulated(
        sparse(20), 100, rule=median_of_step, inputs=vectors(10)
    ),
}


def kinds_of_work():
    """Return a function for each kind. Only the process that does the work calls this."""
    import networkx as nx

    from iabc import harness

    def play(config):
        with tempfile.TemporaryDirectory() as folder:
            result = harness.run(harness.load_config(config), folder)
        assert result.rounds_run == config["max_rounds"], result

    edges = nx.gnm_random_graph(20_000, 200_000, seed=0, directed=True).edges
    Path("edges.csv").write_text("from,to,weight\n" + "".join(f"{i},{j},1\n" for i, j in edges))
    from_file = {"f": 0, "graph": {"file": "edges.csv"}, "inputs": {"uniform": [0, 1]}}
    sweep = simulated(complete(7), 0, f=2, max_rounds=1000, sweep={"seed": list(range(500))})
    dense, circulant = nx.gnp_random_graph(40, 0.5, seed=1), nx.circulant_graph(10, [1, 2])
    return {name: partial(play, config) for name, config in RUNS.items()} | {
        "reading a file": lambda: harness.load_config(from_file),
        "a sweep": lambda: harness.run_sweep(sweep, out=False),
        "check": lambda: harness.check(dense, f=3),
        "worst": lambda: harness.worst(circulant, f=1, steps=8, cores=1),
    }


def cpu_time_s():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def serve():
    """List the kinds of work. Then do each one that is named on a line, and print its time."""
    work = kinds_of_work()
    print(json.dumps(list(work)), flush=True)
    for line in sys.stdin:
        began_s = cpu_time_s()
        work[line.strip()]()
        print(cpu_time_s() - began_s, flush=True)


def measure(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main():
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.releases import SECOND_RELEASE, export_release, link_working_tree

    command = [sys.executable, str(Path(__file__).absolute()), "--serve"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder), ExitStack() as stack:
        sides = []
        for tree in link_working_tree("now"), export_release(SECOND_RELEASE, "release"):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            process = subprocess.Popen(command, cwd=tree.folder, env=tree.environment, **pipes)
            sides.append(stack.enter_context(process))
            names = json.loads(process.stdout.readline())
        for name in names:
            if not sys.argv[1:] or name.startswith(tuple(sys.argv[1:])):
                now, release = (partial(measure, process, name) for process in sides)
                now(), release()  # The first call pays for imports.
                compare(
                    f"{name} / the second release", now, release, "<=", SECOND_RELEASE_TARGET, 7
                )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()

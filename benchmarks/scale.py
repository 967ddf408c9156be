"""Large graphs, on sockets and simulated, and the time to start."""

import subprocess
import sys
import time
from functools import partial

from common import IABC, compare, experiment, report, whole_command

peak_mb: dict[int, float] = {}


def sparse(n: int, in_degree: int, rounds: int, engine: str) -> tuple[float, float]:
    """The seconds for the rounds, and for the whole command."""
    graph = {"kind": "random", "n": n, "in_degree": in_degree}
    result, seconds, peak = whole_command(experiment(graph, rounds, cluster={"engine": engine}))
    peak_mb[n] = max(peak, peak_mb.get(n, 0))
    return result["seconds"]["rounds"], seconds


def message_s(n: int, rounds: int) -> float:
    return sparse(n, 7, rounds, "tasks")[0] / (7 * n * rounds)


def simulated_s(n: int) -> float:
    return sparse(n, 10, 20, "sim")[0]


def command_s(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    large, small = partial(message_s, 1000, 8), partial(message_s, 100, 60)
    compare("a signed message, 1,000 nodes / 100 nodes", large, small, "<=", 1.3, repeats=5)
    report("MB for 1,000 nodes on sockets", peak_mb[1000], "<=", 1000, "")
    large, small = partial(simulated_s, 100_000), partial(simulated_s, 10_000)
    compare("20 simulated rounds, 100,000 nodes / 10,000", large, small, "<=", 15, repeats=3)
    report("MB for 100,000 simulated nodes", peak_mb[100_000], "<=", 2000, "")
    imports = partial(command_s, sys.executable, "-c", "import trio, msgpack, nacl.signing")
    compare("iabc --help / the imports", partial(command_s, IABC, "--help"), imports, "<=", 1.5, 21)


if __name__ == "__main__":
    main()

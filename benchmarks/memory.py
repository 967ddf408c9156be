"""What a node holds under attack, and what a long run holds."""

import re
import tempfile
import time
from pathlib import Path

import psutil
import trio

from iabc.harness import load_config, run_async

from common import MB, experiment, launched, report, whole_command

FOUR = {"kind": "complete", "n": 4}
ATTACK_ROUNDS = 3000
MAX_LOG_LINES = 1000


def under_attack(behavior: str) -> tuple[float, int]:
    """The largest resident MB of any honest process, and the lines of the longest honest log."""
    faulty = [{"node": 3, "behavior": behavior}]
    # Far more rounds than are watched, and a timeout that `oversize` cannot drag out.
    more = {"cluster": {"engine": "processes"}, "timing": {"round_timeout": 0.05}}
    peak, rounds = 0, 0
    with launched(experiment(FOUR, 10**8, faulty=faulty, **more)) as (process, folder):
        while rounds < ATTACK_ROUNDS:
            time.sleep(0.1)
            if process.poll() is not None:
                raise SystemExit(f"the run under {behavior} ended early")
            logs = [path.read_text() for path in folder.glob("logs/[012]-*.log")]
            for pid in re.findall(r"in process (\d+)", "".join(logs)):
                peak = max(peak, psutil.Process(int(pid)).memory_info().rss)
                rounds = (folder / "rounds.csv").read_text().count("\n")
    return peak / MB, max(log.count("\n") for log in logs)


async def growth(rounds: int) -> tuple[int, int]:
    """How many descriptors and tasks a run has more at its end than at its start, or leaves."""

    def held() -> tuple[int, int]:
        return psutil.Process().num_fds(), trio.lowlevel.current_statistics().tasks_living

    samples: list[tuple[int, int]] = []

    async def sample(folder: Path) -> None:
        while True:
            await trio.sleep(0.5)
            if (folder / "rounds.csv").stat().st_size > 100:
                samples.append(held())

    before = held()
    with tempfile.TemporaryDirectory() as folder:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(sample, Path(folder))
            await run_async(load_config(experiment(FOUR, rounds)), folder)
            nursery.cancel_scope.cancel()
    changes = zip(before, samples[0], samples[-1], held(), strict=True)
    descriptors, tasks = (max(last - first, end - start) for start, first, last, end in changes)
    return descriptors, tasks


def main() -> None:
    quiet_mb, _ = under_attack("constant")
    report("MB for a node process", quiet_mb, "<=", 45, "")
    for behavior in ("flood", "oversize", "deaf"):
        mb, lines = under_attack(behavior)
        report(f"memory under {behavior} / quiet", mb / quiet_mb, "<=", 1.2, f"{mb:.1f} MB")
        report(f"log lines under {behavior}", lines, "<=", MAX_LOG_LINES, "")
    long_mb, short_mb = (whole_command(experiment(FOUR, n))[2] for n in (100_000, 10_000))
    detail = f"{long_mb:.1f} / {short_mb:.1f} MB"
    report("memory, 100,000 rounds / 10,000", long_mb / short_mb, "<=", 1.2, detail)
    descriptors, tasks = trio.run(growth, 100_000)
    report("descriptors leaked in 100,000 rounds", descriptors, "<=", 0, "")
    report("tasks leaked in 100,000 rounds", tasks, "<=", 0, "")


if __name__ == "__main__":
    main()

"""Runs random experiments, for a set time or so many of each kind, and checks each: `make soak`."""

import argparse
import logging
import math
import os
import time
import traceback
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait

import tomli_w
from long.checks import soak_once
from long.experiments import experiment

MAX_FAILURES = 5
BATCH = {"simulated": 300, "on sockets": 4}
REPORT_EVERY_S = 60


def soak_batch(kind, seeds):
    """What was counted, and the seconds taken: on the clock, and of this process."""
    logging.getLogger("iabc").setLevel(logging.ERROR)
    tally, began, cpu_began = Counter(), time.monotonic(), time.process_time()
    for seed in seeds:
        config = experiment(seed, kind == "on sockets")
        try:
            soak_once(config, tally)
        except Exception:
            repeat = f"# This config repeats the failure:\n{tomli_w.dumps(config)}"
            print(traceback.format_exc(), repeat, sep="", flush=True)
            tally["FAILED"] += 1
            break
    return tally, time.monotonic() - began, time.process_time() - cpu_began


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulated", type=int, help="at least so many simulated experiments")
    parser.add_argument("--sockets", type=int, help="at least so many on sockets")
    parser.add_argument("--seconds", type=float, help="at most so long (without counts: 600)")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="processes")
    parser.add_argument("--seed", type=int, default=0, help="of the first experiment")
    return parser.parse_args()


def main():
    options = parse_options()
    counted = options.simulated is not None or options.sockets is not None
    counts = (options.simulated or 0, options.sockets or 0) if counted else (math.inf, math.inf)
    wanted = dict(zip(BATCH, counts, strict=True))
    began = reported = time.monotonic()
    end = began + (options.seconds or (math.inf if counted else 600))
    tally, spent_s, cpu_s, drawn, pending = Counter(), Counter(), Counter(), Counter(), {}
    with ProcessPoolExecutor(options.workers) as pool:
        while True:
            busy = Counter(pending.values())
            due = [kind for kind in BATCH if tally[kind] + busy[kind] * BATCH[kind] < wanted[kind]]
            goes_on = due and time.monotonic() < end and tally["FAILED"] < MAX_FAILURES
            if goes_on and len(pending) < options.workers:
                kind = min(due, key=lambda kind: (busy[kind], spent_s[kind]))
                first = options.seed + drawn[kind]
                drawn[kind] += BATCH[kind]
                pending[pool.submit(soak_batch, kind, range(first, first + BATCH[kind]))] = kind
                continue
            if not pending:
                break
            for batch in wait(pending, return_when=FIRST_COMPLETED).done:
                kind = pending.pop(batch)
                more, seconds, cpu_seconds = batch.result()
                tally.update(more)
                spent_s[kind] += seconds
                cpu_s[kind] += cpu_seconds
            if time.monotonic() > reported + REPORT_EVERY_S:
                reported = time.monotonic()
                so_far = ", ".join(f"{tally[kind]:,} {kind}" for kind in BATCH)
                print(f"After {reported - began:,.0f} s: {so_far}", flush=True)
    for kind in drawn:
        seeds, each = f"{options.seed} to {options.seed + drawn[kind] - 1}", 1000 / drawn[kind]
        cost = f"{each * spent_s[kind]:.3g} ms each, and {each * cpu_s[kind]:.3g} ms of CPU"
        print(f"Seeds {seeds} {kind}: {cost}")
    for what, times in sorted(tally.items()):
        print(f"{times:>9,} {what}")
    short = any(tally[kind] < (wanted[kind] if counted else 1) for kind in BATCH)
    return 1 if tally["FAILED"] or short else 0


if __name__ == "__main__":
    raise SystemExit(main())

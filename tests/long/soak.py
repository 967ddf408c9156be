"""Runs random experiments for a set time, and checks each from its folder: `make soak`."""

import argparse
import logging
import tempfile
import time
import traceback
from collections import Counter
from itertools import count
from pathlib import Path

import psutil
import tomli_w
from long.experiments import IN_MEMORY, experiment

from iabc.harness import InputError, load_config, run
from iabc.harness.cluster.run import quick_check
from iabc.harness.results.audit import audit
from support.runs import states

MAX_FAILURES = 5
UNPROMISED_ROUNDS = 40
"""A graph that fails the condition may never agree, so its runs are cut short."""


def soak_once(config, folder, tally):
    try:
        loaded = load_config(config)
    except InputError as error:
        assert "in-degree" in str(error) or "in-neighbour" in str(error), error
        return
    holds = quick_check(loaded)[0].verdict == "holds"
    if not holds:
        config["max_rounds"] = UNPROMISED_ROUNDS
    descriptors = psutil.Process().num_fds()
    result = run(load_config(config), folder / "run")
    tally["simulated" if result.simulated else "on sockets"] += 1
    assert result.outcome in ("agreed", "not-agreed"), result.error or result.violation
    check_record(config, result)
    # In `async` a partition can outlast the senders' patience for each other, and stop them all.
    blocked = config["timing"]["mode"] == "async" and "partition" in config["network"]
    if holds and not result.honest_missed and not blocked:
        assert result.outcome == "agreed", "the paper promises agreement"
        tally["had to agree, and did"] += 1
    if not result.simulated:
        check_against_sim(config, result, folder / "sim", tally)
    if config["transcript"]:
        found = audit(result.folder)
        assert found.intact and set(found.equivocators) <= set(result.setup.faulty), found
        tally["audited"] += 1
    assert psutil.Process().children(recursive=True) == [], "a process was left"
    assert psutil.Process().num_fds() <= descriptors, "a descriptor was left"


def check_record(config, result):
    """Validity and the rounds to agreement, worked out again from states.csv."""
    timing, history = config["timing"], states(result.folder)
    window = timing["max_delay"] if timing["mode"] == "bounded" else 0
    ranges = []
    for t in range(len(history)):
        values = [v for row in history[max(0, t - window) : t + 1] for v in row.values()]
        ranges.append((min(values), max(values)))
        low, high = ranges[max(0, t - 1)]
        assert all(low <= v <= high for v in history[t].values()), f"not valid in round {t}"
    within = (t for t, (low, high) in enumerate(ranges) if high - low <= config["epsilon"])
    assert result.rounds_to_agreement == next(within, None)


def check_against_sim(config, result, folder, tally):
    in_memory = all(entry["behavior"] in IN_MEMORY for entry in config["faulty"])
    if config["timing"]["mode"] != "barrier" or not in_memory:
        return
    network = {key: value for key, value in config["network"].items() if key != "delay_ms"}
    rounds = dict.fromkeys(["min_rounds", "max_rounds"], result.rounds_run)
    same = config | rounds | {"cluster": {"engine": "sim"}, "network": network, "transcript": False}
    twin = run(load_config(same), folder)
    late = result.honest_missed + result.faulty_missed - twin.honest_missed - twin.faulty_missed
    if late > 0 and "round_timeout" in config["timing"]:
        tally["not compared: a value missed the short timeout"] += 1
        return
    assert (result.folder / "states.csv").read_bytes() == (folder / "states.csv").read_bytes()
    tally["equal to sim"] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0, help="of the first experiment")
    options = parser.parse_args()
    logging.getLogger("iabc").setLevel(logging.ERROR)
    tally, spent_s = Counter(), {False: 0.0, True: 0.0}
    for seed in count(options.seed):
        if sum(spent_s.values()) >= options.seconds or tally["FAILED"] == MAX_FAILURES:
            break
        on_sockets, began = spent_s[True] < spent_s[False], time.monotonic()
        config = experiment(seed, on_sockets)
        try:
            with tempfile.TemporaryDirectory() as folder:
                soak_once(config, Path(folder), tally)
        except Exception:
            traceback.print_exc()
            print(f"# This config repeats the failure:\n{tomli_w.dumps(config)}", flush=True)
            tally["FAILED"] += 1
        spent_s[on_sockets] += time.monotonic() - began
    print(f"Seeds {options.seed} to {seed - 1}:")
    for what, times in sorted(tally.items()):
        print(f"{times:>8,} {what}")
    return 1 if tally["FAILED"] or not tally["on sockets"] else 0


if __name__ == "__main__":
    raise SystemExit(main())

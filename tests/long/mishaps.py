"""Seven nodes serve in network namespaces, while one lies and the others suffer in turn."""

import json
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

from support.deployed import deployed, spec
from support.hosts import namespaces
from support.runs import IABC, until

HONEST, LIAR, SPREAD = range(6), 6, 10
SPY = """
import msgpack
from iabc.faults.liars import PerNeighbor
from iabc.harness.cli.app import main

log = open("overheard", "a", buffering=1)
PerNeighbor.overhear = lambda _, sender, signed: print(*msgpack.unpackb(signed[64:])[4:], file=log)
main()
"""
"""The liar also writes down every value that it is sent, be it late or a second one."""


class Fleet:
    def __init__(self, stack, epsilon, slot_s, period_s, seed):
        self.hosts = stack.enter_context(namespaces(7))
        addresses = [f"{host}:7000" for host, _ in self.hosts]
        timing, keys = {"mode": "clock", "round_timeout": slot_s}, {"period": period_s}
        keys |= {"f": 2, "top": {"epsilon": epsilon}, "spread": SPREAD}
        deployed(7, timing, "enough", {LIAR: "per-neighbor"}, addresses, **keys)
        self.epoch, self.period_s, self.chance = spec(0)["epoch"], period_s, random.Random(seed)
        self.stack, self.processes, self.fed = stack, {}, defaultdict(set)
        for node in range(7):
            self.start(node)
        ending = threading.Event()
        feeder = threading.Thread(target=self.keep_feeding, args=[ending, random.Random(seed)])
        feeder.start()
        stack.callback(feeder.join)
        stack.callback(ending.set)

    def start(self, node):
        program = (sys.executable, "-c", SPY) if node == LIAR else (IABC,)
        command = [*self.hosts[node][1], *program, "node", f"net/{node}"]
        with Path(f"{node}.jsonl").open("a") as out, Path(f"{node}.log").open("a") as err:
            process = subprocess.Popen(command, bufsize=0, stdin=-1, stdout=out, stderr=err)
        self.processes[node] = self.stack.enter_context(process)
        self.stack.callback(process.kill)

    def keep_feeding(self, ending, chance):
        """The readings drift within the spread, which holds the configured inputs too."""
        level = 5
        while not ending.wait(self.period_s / 2):
            level = min(8, max(2, level + chance.uniform(-0.5, 0.5)))
            for node, process in list(self.processes.items()):
                self.fed[node].add(reading := level + chance.uniform(-2, 2))
                with suppress(BrokenPipeError):
                    process.stdin.write(f"{reading!r}\n".encode())

    def lines(self, node):
        whole = Path(f"{node}.jsonl").read_text().split("\n")[:-1]
        return [json.loads(line) for line in whole]

    def opens_at(self, agreement):
        return self.epoch + (agreement - 1) * self.period_s

    def periods_until_sound(self, node):
        """From now to the opening of its next sound agreement."""
        now = time.time()

        def first():
            time.sleep(0.05)
            opened = (self.opens_at(k["agreement"]) for k in self.lines(node)[-4:] if k["sound"])
            return next((at for at in opened if at > now), None)

        return (until(first) - now) / self.period_s

    def harm(self, node, kind):
        process, link = self.processes[node], [*self.hosts[node][1], "ip", "link", "set", "eth0"]
        time.sleep(self.chance.uniform(0, self.period_s))
        if kind == "cut off":
            subprocess.run([*link, "down"], check=True)
        else:
            process.send_signal(signal.SIGKILL if kind == "killed" else signal.SIGSTOP)
        time.sleep(self.chance.uniform(0, 2.5 * self.period_s))
        if kind == "cut off":
            subprocess.run([*link, "up"], check=True)
        elif kind == "killed":
            process.wait()
            self.start(node)
        else:
            process.send_signal(signal.SIGCONT)


def serve_through_mishaps(agreements, epsilon, slot_s, period_s, seed=0):
    """Checks what must always hold. Returns counts, and the periods to recover by mishap."""
    recoveries, kinds = defaultdict(list), ["killed", "frozen", "cut off"]
    with ExitStack() as stack:
        fleet = Fleet(stack, epsilon, slot_s, period_s, seed)
        for node in HONEST:
            fleet.periods_until_sound(node)
        end = time.time() + agreements * period_s
        while time.time() < end or len(recoveries) < len(kinds):
            node, kind = fleet.chance.choice(HONEST), kinds[sum(map(len, recoveries.values())) % 3]
            fleet.harm(node, kind)
            recoveries[kind].append(fleet.periods_until_sound(node))
        for process in fleet.processes.values():
            process.terminate()
        assert [process.wait() for process in fleet.processes.values()] == [0] * 7

    by_number, tally = defaultdict(list), Counter()
    for node in HONEST:
        for line in fleet.lines(node):
            assert line["input"] in {*fleet.fed[node], node}
            by_number[line["agreement"]].append(line)
    for lines in list(dict(sorted(by_number.items())).values())[:-1]:
        inputs, sound = [k["input"] for k in lines], [k["value"] for k in lines if k["sound"]]
        assert all(min(inputs) <= value <= max(inputs) for value in sound), lines
        assert max(sound, default=0) - min(sound, default=0) <= epsilon, lines
        tally.update({"agreements": 1, "sound": len(sound), "unsound": len(lines) - len(sound)})
    signed = {}
    for sender, round, value in map(str.split, Path("overheard").read_text().splitlines()):
        assert signed.setdefault((sender, round), value) == value, f"{sender} equivocated"
    return tally + Counter({"signed values": len(signed)}), recoveries

"""Breaks a copy of the code in one place at a time, and expects a test to fail: `make mutants`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
MUTANTS = {
    "trim f − 1": (
        "node/algorithm/rules/trimmed_mean.py",
        "[f : len(received) - f]",
        "[max(f - 1, 0) : len(received) - max(f - 1, 0)]",
    ),
    "trim the own value": (
        "node/algorithm/rules/trimmed_mean.py",
        "[own, *trim(received, f)]",
        "trim([own, *received], f)",
    ),
    "drop the clamp": (
        "node/algorithm/rules/trimmed_mean.py",
        "min(max(fsum(values) / len(values), min(values)), max(values))",
        "fsum(values) / len(values)",
    ),
    "sum arrays naively": (
        "node/algorithm/array_math.py",
        "_exact_sum(values, low, high) / count",
        "values.sum(axis=-1) / count",
    ),
    "trust the sum of values far apart": (
        "node/algorithm/array_math.py",
        "fine != remainders",
        "remainders != remainders",
    ),
    "skip the verification": (
        "node/protocol/wire.py",
        "key.verify(payload)",
        "payload[SIGNATURE_BYTES:]",
    ),
    "skip the tag": (
        "node/protocol/channels/mac.py",
        "not compare_digest(",
        "False and compare_digest(",
    ),
    "accept a past round": (
        "node/algorithm/rounds.py",
        "ahead = round - self.round",
        "ahead = max(round - self.round, 0)",
    ),
    "accept a future round": (
        "node/algorithm/rounds.py",
        "ahead = round - self.round",
        "ahead = min(round - self.round, 1)",
    ),
    "accept another run": ("node/protocol/wire.py", "items[3] != run_id", "False"),
    "simulate lies last": (
        "harness/engines/events/run.py",
        "0 if name in experiment.faulty else 1",
        "1 if name in experiment.faulty else 0",
    ),
    "let the farthest in first": (
        "faults/adversarial_scheduler.py",
        "return distance(",
        "return -distance(",
    ),
    "leave C out of the checker": (
        "harness/analysis/condition/sat.py",
        "self._put_left_first()\n",
        "self._put_left_first(); "
        "self._add([[self._left[i], self._right[i], self._faulty[i]] for i in self._left])\n",
    ),
    "prove for one liar fewer": (
        "harness/analysis/proof/proof.py",
        "RoundModel(self.question, case)",
        "RoundModel(self.question, Case(case.liars[1:], (), 0))",
    ),
    "let suspects tell the truth": (
        "harness/analysis/proof/one_round.py",
        "self.g + np.minimum(self.unknown_liars,",
        "self.g + np.minimum(0,",
    ),
    "prove async as if in lock step": (
        "harness/analysis/proof/overlap.py",
        "model.g - model.f + ",
        "",
    ),
    "trim own states in the proof": (
        "harness/analysis/proof/overlap.py",
        "if model.f > 0:",
        "if False:",
    ),
    "take the cheapest trimming": (
        "harness/analysis/proof/transport.py",
        "cheapest.max(1)",
        "cheapest.min(1)",
    ),
    "count the whole gain": (
        "harness/analysis/proof/level_sets.py",
        "self.concave else 0.5",
        "self.concave else 1",
    ),
    "prove without rounding": ("harness/analysis/proof/contraction.py", "length * goal.noise", "0"),
    "accept a vector of any length": ("node/protocol/codec.py", "!= self.dimensions", "< 0"),
    "fill in absent edges": (
        "node/algorithm/rounds.py",
        "heard.get(sender, own) for sender in self.senders(round)",
        "heard.get(sender, own) for sender in self.in_neighbors",
    ),
    "let a broadcast help both sides": (
        "harness/analysis/condition/sat.py",
        "if question.broadcast:\n            self._helps_left",
        "if False:\n            self._helps_left",
    ),
    "prune at no slack": (
        "harness/analysis/condition/branch_and_bound.py",
        "passes = margin >= 0",
        "passes = margin > 0",
    ),
    "forget what was signed": (
        "node/lifecycle/service.py",
        "max(first_unsigned, next_to_open)",
        "next_to_open",
    ),
    "call a late node sound": (
        "node/lifecycle/soundness.py",
        "if not self._late_rounds:",
        "if True:",
    ),
    "ignore a violation": (
        "harness/results/observer.py",
        "low < self._low or high > self._high",
        "False",
    ),
}
"""By name: a file, a text that occurs in it exactly once, and the text to put in its place."""
TESTS = {
    "node/protocol/codec.py": [
        "harness/engines/test_vectors.py"
        "::test_sockets_give_the_same_states_and_refuse_a_bad_vector_whole"
    ],
    "node/algorithm/array_math.py": ["harness/engines/arrays/test_lockstep.py"],
    "node/algorithm/rounds.py": [
        "node/algorithm/test_rounds.py",
        "node/runtime/test_sockets.py",
        "harness/engines/test_schedules.py",
    ],
    "node/algorithm/rules": ["node/algorithm/rules"],
    "node/protocol": ["node/runtime/test_sockets.py"],
    "node/lifecycle": ["node/lifecycle"],
    "harness/analysis/proof": ["harness/analysis/proof/test_proof.py"],
    "harness/analysis/condition": [
        "harness/analysis/condition/test_models.py",
        "harness/analysis/condition/test_decide.py",
    ],
    "": ["harness/engines/events/test_virtual_time.py", "harness/model/test_user_rules.py"],
}
"""By the start of the changed file's path: the tests that should notice."""


def first_failure(tests, change=None):
    """Run the tests on a copy of this tree's source, and return the first that fails, if any."""
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "iabc")
        for name in ("node", "faults", "harness"):
            shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("__py*"))
        (package / "__init__.py").touch()  # A regular package wins over the installed one.
        if change:
            file, old, new = change
            text = (package / file).read_text()
            if text.count(old) != 1:
                raise SystemExit(f"{file} does not hold {old!r} exactly once")
            (package / file).write_text(text.replace(old, new))
        command = [sys.executable, "-m", "pytest", "-xq", "--timeout=60"]
        command += [f"tests/{name}" for name in tests]
        environment = os.environ | {"PYTHONPATH": folder}
        ran = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if ran.returncode not in (0, 1):
        raise SystemExit(ran.stdout + ran.stderr)
    return (
        re.search(r"^(?:FAILED|ERROR) (.*?)(?: - |$)", ran.stdout, re.M)[1]
        if ran.returncode
        else None
    )


def tests_for(change):
    return next(names for start, names in TESTS.items() if change[0].startswith(start))


def main():
    """The arguments name the mutants to try; by default, all."""
    chosen = {name: MUTANTS[name] for name in sys.argv[1:] or MUTANTS}
    if failure := first_failure(
        sorted({t for change in chosen.values() for t in tests_for(change)})
    ):
        raise SystemExit(f"{failure} fails with no change to the code")
    survivors = 0
    for name, change in chosen.items():
        failure = first_failure(tests_for(change), change)
        survivors += failure is None
        print(f"{name:<36}{failure or 'SURVIVED'}", flush=True)
    return bool(survivors)


if __name__ == "__main__":
    raise SystemExit(main())

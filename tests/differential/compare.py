"""Compares the working tree with the second release: `make differential`.

The arguments choose cases by parts of their names. With none, all cases run.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import tomli_w

from differential import mixed_deployment
from differential.cases import all_cases
from support.releases import SECOND_RELEASE, ReleaseUnavailable, export_release, link_working_tree

HERE = Path(__file__).parent
RECORDER_FILES = ("recorder.py", "masking.py", "peer.py", "user_code.py")
LIBRARIES = ("matplotlib", "msgpack", "networkx", "numpy", "pydantic", "python-sat", "tomli-w")
"""A new version of one of these could change the release's records."""
BAD_INPUT_STATUS = 2
LOG_LINES_SHOWN = 30
FAILURES_SHOWN = 10


class RecordCache:
    """Keeps the release's records between runs, under the system's temporary folder."""

    def __init__(self):
        self._folder = Path(tempfile.gettempdir(), f"iabc-differential-{os.getuid()}")
        self._folder.mkdir(mode=0o700, exist_ok=True)
        recorder = [(HERE / name).read_text(encoding="utf-8") for name in RECORDER_FILES]
        versions = [SECOND_RELEASE, sys.version, *map(version, LIBRARIES)]
        self._recorder_hash = sha256(json.dumps([recorder, versions]).encode()).hexdigest()

    def get(self, case):
        try:
            return json.loads(self._path(case).read_text(encoding="utf-8"))
        except (OSError, ValueError):  # Another run may be writing the file just now.
            return None

    def put(self, case, record):
        self._path(case).write_text(json.dumps(record), encoding="utf-8")

    def _path(self, case):
        key = sha256(json.dumps([self._recorder_hash, case]).encode()).hexdigest()
        return self._folder / f"{key}.json"


def record(tree, cases, example_configs):
    """Run the recorder on `tree` in one child process, and return its records by case name."""
    if not cases:
        return {}
    folder = tree.folder / "work"
    shutil.copytree(example_configs, folder / "configs")
    shutil.copy(HERE / "user_code.py", folder)
    (folder / "cases.json").write_text(json.dumps(cases), encoding="utf-8")
    environment = tree.environment
    environment["PYTHONPATH"] += os.pathsep + str(HERE.parent)
    environment.pop("DASK_SCHEDULER_ADDRESS", None)
    command = [sys.executable, "-P", "-m", "differential.recorder", str(tree.folder)]
    ran = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if ran.returncode:
        last_lines = "\n".join(ran.stdout.splitlines()[-LOG_LINES_SHOWN:])
        started = [line for line in ran.stdout.splitlines() if line.startswith("case ")]
        where = started[-1] if started else "its imports"
        raise RuntimeError(f"The recorder of the {tree.folder.name} died in {where}:\n{last_lines}")
    lines = (folder / "records.jsonl").read_text(encoding="utf-8").splitlines()
    return {case["name"]: json.loads(line) for case, line in zip(cases, lines, strict=True)}


def first_difference(old, new, place="record"):
    """Describe the first difference between two records, or return None.

    The order of keys counts. Numbers are compared as text, so 0.0, -0.0 and 0 all differ.
    """
    if json.dumps(old) == json.dumps(new):
        return None
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new and (found := first_difference(old[key], new[key], f"{place}[{key!r}]")):
                return found
        return _describe(f"the keys of {place}", list(old), list(new))
    if isinstance(old, list) and isinstance(new, list):
        for index, (old_item, new_item) in enumerate(zip(old, new, strict=False)):
            if found := first_difference(old_item, new_item, f"{place}[{index}]"):
                return found
        return _describe(f"the length of {place}", len(old), len(new))
    return _describe(place, old, new)


def _describe(place, old, new):
    return (
        f"First difference, at {place}:\n  release:      {old!r:.600}\n  working tree: {new!r:.600}"
    )


def _ending(record):
    """Whether the case "ran", was "refused" as bad input, or "failed" after it had started."""
    statuses = [command["status"] for command in record.get("commands", [])]
    if "raised" in record or BAD_INPUT_STATUS in statuses:
        return "refused"
    if record.get("outcome") == "error":
        return "failed"
    return "ran"


def _problem(case, old, new):
    for version_name, one_record in (("release", old), ("working tree", new)):
        if "crashed" in one_record:
            return f"The {version_name} crashed:\n{one_record['crashed']}"
    # A case that both versions refuse by accident would pass, and test nothing.
    if _ending(old) != case.get("ending", "ran"):
        return f"The case is wrong: with the release, its ending is {_ending(old)!r}."
    if _ending(new) != _ending(old):
        return _describe("the ending", _ending(old), _ending(new))
    return first_difference(old, new)


def _failure_text(case, problem):
    commands = "".join(f"iabc {line}\n" for line in case.get("commands", []))
    return f"=== {case['name']}\n{tomli_w.dumps(case.get('config', {}))}\n{commands}{problem}\n"


def find_failures(cases):
    """Return a text for each case that fails, by its name. Raises ReleaseUnavailable."""
    recorded_cases = [case for case in cases if case["kind"] != "mixed"]
    cache = RecordCache()
    old_records = {case["name"]: cache.get(case) for case in recorded_cases}
    uncached = [case for case in recorded_cases if old_records[case["name"]] is None]
    failures = {}
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary).resolve()
        release = export_release(SECOND_RELEASE, scratch / "release")
        working_tree = link_working_tree(scratch / "working-tree")
        example_configs = release.folder / "configs"
        with ThreadPoolExecutor() as pool:
            recording_release = pool.submit(record, release, uncached, example_configs)
            new_records = record(working_tree, recorded_cases, example_configs)
            old_records |= recording_release.result()

        for case in cases:
            name = case["name"]
            if case["kind"] == "mixed":
                trees = [release, working_tree]
                problem = mixed_deployment.find_problem(case["config"], trees, scratch / name)
            else:
                problem = _problem(case, old_records[name], new_records[name])
            if problem:
                failures[name] = _failure_text(case, problem)

    # Only a record that matched is kept, so a disturbed run of the release cannot spoil later runs.
    for case in uncached:
        if case["name"] not in failures:
            cache.put(case, old_records[case["name"]])
    return failures


def main():
    began = time.monotonic()
    parts = sys.argv[1:] or [""]
    cases = [case for case in all_cases() if any(part in case["name"] for part in parts)]
    if not cases:
        raise SystemExit(f"No case has {' or '.join(parts)} in its name.")
    try:
        failures = find_failures(cases)
    except ReleaseUnavailable as error:
        raise SystemExit(str(error)) from None
    for text in list(failures.values())[:FAILURES_SHOWN]:
        print(text)
    if failures:
        print("Failed:", *failures)
    seconds = time.monotonic() - began
    print(f"{len(cases) - len(failures)} of {len(cases)} cases passed in {seconds:.0f} s.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

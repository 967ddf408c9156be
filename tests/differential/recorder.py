"""Performs cases with one version of iabc, and writes one JSON line for each: its record.

`compare.py` starts it as `python -m differential.recorder SOURCE_TREE`, in a folder that holds
`cases.json`, the release's `configs/` and `user_code.py`. Each case runs in the empty subfolder
`case/`, and every file that it leaves there is part of its record.
"""

import faulthandler
import io
import json
import shutil
import sys
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from pkgutil import resolve_name

import tomli_w

from differential import user_code
from differential.masking import masked_folder, masked_json, masked_row
from differential.peer import record_conversation
from iabc import harness
from support.releases import SourceTree

CASE_TIMEOUT_S = 180
CONFIG_FILE = "experiment.toml"


def record_run(case, tree):
    """Run the config file through the Python API."""
    result = harness.run(harness.load_config(CONFIG_FILE), "out")
    record = {"outcome": result.outcome, "honest": result.honest}
    if case["config"].get("keep_states", True):
        record["states"] = _states(harness.open_run("out"))
    return record | record_commands(case, tree)


def record_run_from_objects(case, tree):
    """Run with a networkx graph, an array of inputs and callables, and write no folder."""
    import networkx
    import numpy

    config = case["config"] | {
        "graph": networkx.DiGraph(case["config"]["graph"]["edges"]),
        "inputs": numpy.array(case["config"]["inputs"]["values"]),
        "rule": _user_object(case["config"]["rule"]),
        "faulty": [
            entry | {"behavior": _user_object(entry["behavior"])}
            for entry in case["config"]["faulty"]
        ],
    }
    result = harness.run(harness.load_config(config), out=False)
    names = ("outcome", "honest", "rounds_to_agreement", "rounds_run", "spread", "final", "valid")
    return _attributes(result, names) | {"states": _states(result)}


def record_analysis(case, tree):
    """Ask `check` and `worst` about a networkx graph, and run the attack that they give."""
    import networkx

    graph = networkx.DiGraph(case["config"]["graph"]["edges"])
    f = case["config"]["f"]
    check = harness.check(graph, f, max_f=True)
    worst = harness.worst(graph, f, epsilon=0.01, steps=3, cores=1, time_limit=CASE_TIMEOUT_S)
    replay = harness.run(harness.load_config(worst.attack()), out=False)
    return {
        "check": _attributes(check, ("verdict", "f", "nodes", "edges", "max_f")),
        "witness": check.witness and _attributes(check.witness, "FLCR"),
        "worst": _attributes(worst, ("found", "proved", "exact", "liars", "low", "high", "steps")),
        "replay": _states(replay),
    }


def record_sweep(case, tree):
    rows = harness.run_sweep(CONFIG_FILE, "out")
    return {"rows": [masked_row(row) for row in rows]}


def record_commands(case, tree):
    return {"commands": [run_command(tree, line.split()) for line in case.get("commands", [])]}


def record_wire(case, tree):
    def deploy(config):
        Path(CONFIG_FILE).write_text(tomli_w.dumps(config), encoding="utf-8")
        assert run_command(tree, ["deploy", CONFIG_FILE, "--out", "out"])["status"] == 0
        return Path("out")

    record = record_conversation(case["config"], deploy, tree.command)
    shutil.rmtree("out")  # Its files hold this run's ports. Other cases compare such files.
    return record


RECORDERS = {
    "run": record_run,
    "objects": record_run_from_objects,
    "analysis": record_analysis,
    "sweep": record_sweep,
    "commands": record_commands,
    "wire": record_wire,
}


def run_command(tree, arguments):
    """Run the `iabc` command inside this process, which saves the time of its imports."""
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    stderr = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    sys.argv = ["iabc", *arguments]
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            status = resolve_name(tree.entry_point)()
        except SystemExit as ending:
            status = ending.code
    messages = stderr.buffer.getvalue().decode()
    print(messages, end="", file=sys.stderr)
    record = {"status": int(status or 0)}
    record["warning_count"] = sum(line.startswith("warning:") for line in messages.splitlines())
    if "--json" in arguments:
        record["json"] = masked_json(json.loads(stdout.buffer.getvalue()))
    return record


def _user_object(reference):
    """The object that a reference to user_code.py names. A built-in name stays as it is."""
    _, colon, name = reference.partition(":")
    return getattr(user_code, name) if colon else reference


def _attributes(thing, names):
    return {name: getattr(thing, name) for name in names}


def _states(result):
    return result.states.tolist()


def record_case(case, tree):
    """An error is part of the record, so that both versions must raise the same kind."""
    folder = Path("case").absolute()
    folder.mkdir()
    with chdir(folder):
        if "config" in case:
            Path(CONFIG_FILE).write_text(tomli_w.dumps(case["config"]), encoding="utf-8")
        try:
            record = RECORDERS[case["kind"]](case, tree)
        except harness.InputError:
            traceback.print_exc()
            record = {"raised": "InputError"}
        except Exception:
            record = {"crashed": traceback.format_exc()}
        Path(CONFIG_FILE).unlink(missing_ok=True)
    record["files"] = masked_folder(folder)
    shutil.rmtree(folder)
    if case.get("refusals_depend_on_timing") and "out/result.json" in record["files"]:
        result = record["files"]["out/result.json"]
        result["rejected"] = bool(result["rejected"])
    return record


def require_modules_from(tree):
    """An editable install supplies any module that the tree lacks, and would hide its absence."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "iabc":
            file = getattr(module, "__file__", None)
            if file and not Path(file).is_relative_to(tree.folder):
                raise SystemExit(f"{name} came from {file}, and not from the tree under test")


def main():
    tree = SourceTree(Path(sys.argv[1]))
    cases = json.loads(Path("cases.json").read_text(encoding="utf-8"))
    with Path("records.jsonl").open("w", encoding="utf-8") as records:
        for case in cases:
            print(f"case {case['name']}", file=sys.stderr, flush=True)
            faulthandler.dump_traceback_later(CASE_TIMEOUT_S, exit=True)
            line = json.dumps(record_case(case, tree))
            require_modules_from(tree)
            print(line.replace(str(Path.cwd()), "<folder>"), file=records, flush=True)


if __name__ == "__main__":
    main()

"""What each part may load and do. import-linter checks the layers, from pyproject.toml."""

import ast
import json
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest

from iabc.node.algorithm.modes import MODES
from iabc.node.algorithm.rules import RULES
from iabc.node.protocol.channels import CHANNELS
from support.deployed import ASYNC, CLOCK, deployed, node_file, spec
from support.runs import ROOT, launched, write

NODE_NEEDS = {"node", "trio", "msgpack", "nacl", "typing_extensions"}
"""The last is imported only for the type checker."""
SOURCE = [path for top in ("node", "faults", "harness") for path in (ROOT / top).rglob("*.py")]


def imports(path):
    """Dotted names as lists, with relative imports resolved."""
    package = list(path.relative_to(ROOT).parent.parts)
    for statement in nodes_of(path):
        if isinstance(statement, ast.Import):
            yield from (alias.name.split(".") for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = package[: len(package) + 1 - statement.level] if statement.level else []
            module = statement.module.split(".") if statement.module else []
            yield from ([*base, *module, alias.name] for alias in statement.names)


@cache
def nodes_of(path):
    return tuple(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


@pytest.mark.parametrize(
    ("package", "allowed"), [("node", NODE_NEEDS), ("faults", {"faults", *NODE_NEEDS})]
)
def test_a_node_needs_few_libraries(package, allowed):
    used = {name[0] for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    assert "node" in used
    assert used - sys.stdlib_module_names <= {*allowed, "numpy"}


@pytest.mark.parametrize("part", ["algorithm", "protocol", "lifecycle"])
def test_the_core_does_no_io_and_reads_no_clock(part):
    used = {name[0] for path in (ROOT / "node" / part).rglob("*.py") for name in imports(path)}
    assert "node" in used
    impure = "trio socket selectors time datetime os pathlib io logging threading subprocess"
    assert not used & set(impure.split())


@pytest.mark.parametrize(
    ("module", "home"), [("subprocess", "processes.py"), ("threading", "threads.py")]
)
def test_processes_and_threads_are_started_in_one_file_each(module, home):
    starters = {"Popen", "Thread", "open_process", "ThreadPoolExecutor", "ProcessPoolExecutor"}
    calling = {
        path.name
        for path in SOURCE
        for item in nodes_of(path)
        if isinstance(item, ast.Call)
        and getattr(item.func, "attr", getattr(item.func, "id", "")) in starters
        and (module == "threading") == ("Thread" in ast.unparse(item.func))
    }
    assert calling == {home}


@pytest.mark.parametrize("registry", [MODES, RULES, CHANNELS], ids=["modes", "rules", "channels"])
def test_a_mode_a_rule_or_a_channel_is_never_recognised_by_its_name(registry):
    assert {name: entry.name for name, entry in registry.items()} == {n: n for n in registry}
    for path in SOURCE:
        for item in nodes_of(path):
            if isinstance(item, ast.Compare | ast.MatchValue):
                texts = {part.value for part in ast.walk(item) if isinstance(part, ast.Constant)}
                assert not texts & set(registry), f"{path}, line {item.lineno}"


def test_no_code_tests_for_the_class_of_a_mode():
    classes = {kind.__name__ for mode in MODES.values() for kind in (mode, mode.rounds_type)}
    for path in SOURCE:
        for item in nodes_of(path):
            called = getattr(getattr(item, "func", None), "id", "")
            if isinstance(item, ast.Compare) or called in ("isinstance", "issubclass"):
                names = {part.id for part in ast.walk(item) if isinstance(part, ast.Name)}
                assert not names & classes, f"{path}, line {item.lineno}"


def test_no_class_name_has_two_meanings():
    classes = (item for path in SOURCE for item in nodes_of(path) if isinstance(item, ast.ClassDef))
    assert [name for name, count in Counter(one.name for one in classes).items() if count > 1] == []


@pytest.mark.parametrize(
    "code",
    [
        "import iabc.harness.engines.cluster.worker",
        "from iabc.harness.cli.app import make_app; make_app()",
    ],
)
def test_heavy_libraries_are_imported_only_where_used(code):
    heavy = {"pydantic", "networkx", "rich", "pysat", "matplotlib", "numpy", "dask"}
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "iabc.harness" in loaded
    assert not heavy & set(loaded)


LIST_MODULES_AT_EXIT = """
import atexit, json, sys
from iabc.harness.cli.app import main

atexit.register(lambda: print(json.dumps(list(sys.modules)), file=sys.stderr))
main()
"""
MAX_MODULES = 55
"""Half of the 111 that the second release loads."""


@pytest.mark.parametrize(
    ("timing", "keys"), [(CLOCK, {}), (ASYNC, {}), (CLOCK, {"period": 0.2})], ids=str
)
def test_a_deployed_honest_node_loads_little(timing, keys):
    deployed(2, timing, 1, f=0, **keys)
    write(spec(0) | {"in_neighbors": {}, "out_neighbors": {}}, node_file(0))
    program = sys.executable, "-c", LIST_MODULES_AT_EXIT
    with launched("node", node_file(0), program=program, stdin=subprocess.DEVNULL) as node:
        assert json.loads(node.stdout.readline())["value"] == 0
        if "period" in keys:
            node.terminate()
        loaded = json.loads(node.stderr.readlines()[-1])
    ours = [name for name in loaded if name.split(".")[0] == "iabc"]
    assert len(ours) <= MAX_MODULES, ours
    unwanted = {"faults", "analysis", "engines", "formats", "model", "reports", "results", "numpy"}
    assert not [name for name in [*ours, *set(loaded) & unwanted] if unwanted & {*name.split(".")}]

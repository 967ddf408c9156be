"""Imports run one way: harness -> faults -> node."""

import ast
import graphlib
import subprocess
import sys

import pytest

from iabc.node.algorithm.modes import MODES
from support.runs import ROOT

NODE_NEEDS = {"node", "trio", "msgpack", "nacl"}


def imports(path):
    """Dotted names as lists, with relative imports resolved."""
    package = list(path.relative_to(ROOT).parent.parts)
    for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(statement, ast.Import):
            yield from (alias.name.split(".") for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = package[: len(package) + 1 - statement.level] if statement.level else []
            module = statement.module.split(".") if statement.module else []
            yield from ([*base, *module, alias.name] for alias in statement.names)


@pytest.mark.parametrize(
    ("package", "allowed"), [("node", NODE_NEEDS), ("faults", {"faults", "numpy", *NODE_NEEDS})]
)
def test_imports_run_one_way(package, allowed):
    used = {name[0] for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    assert "node" in used
    assert used - sys.stdlib_module_names <= allowed


@pytest.mark.parametrize("part", ["algorithm", "protocol"])
def test_the_algorithm_and_the_protocol_do_no_io(part):
    used = [name for path in (ROOT / "node" / part).rglob("*.py") for name in imports(path)]
    assert used
    assert not {name[0] for name in used} & {"trio", "socket", "selectors", "time", "os"}
    assert ["node", "net"] not in [name[:2] for name in used]


def asks_for_a_class(item):
    return getattr(getattr(item, "func", None), "id", "") in ("isinstance", "issubclass")


def test_a_mode_is_named_only_in_its_own_file_and_the_schema():
    classes = {mode.__name__ for mode in MODES.values()}
    classes |= {type(mode(1).rounds(0.0, "", 0, None)).__name__ for mode in MODES.values()}
    classes = classes - {"Rounds"} | {"FreeRunning"}
    named = set()
    for package in ("node", "faults", "harness"):
        for path in (ROOT / package).rglob("*.py"):
            for item in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(item, ast.Constant) and item.value in MODES:
                    named.add((item.value, path))
                elif isinstance(item, ast.Compare) or asks_for_a_class(item):
                    ids = {part.id for part in ast.walk(item) if isinstance(part, ast.Name)}
                    assert not ids & classes, f"{path} tests for a mode's class"
    files = {name: mode.__module__.split(".")[1:] for name, mode in MODES.items()}
    own = {(name, ROOT.joinpath(*parts).with_suffix(".py")) for name, parts in files.items()}
    assert named == own | {("barrier", ROOT / "harness/config/schema.py")}


def test_the_harness_has_no_cycle_between_its_parts():
    uses = {}
    for path in (ROOT / "harness").glob("*/**/*.py"):
        part = path.relative_to(ROOT).parts[1]
        used = {name[1] for name in imports(path) if name[0] == "harness"}
        uses.setdefault(part, set()).update(used - {part})
    assert list(graphlib.TopologicalSorter(uses).static_order())[-1] == "cli"


@pytest.mark.parametrize(
    "module", ["iabc.harness.engines.cluster.worker", "iabc.harness.cli.commands"]
)
def test_heavy_libraries_are_imported_only_where_used(module):
    heavy = {"pydantic", "networkx", "rich", "pysat", "matplotlib", "numpy", "dask"}
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert not heavy & set(loaded)


def test_a_standalone_node_does_without_numpy():
    code = "import sys, iabc.node.lifecycle.launch; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

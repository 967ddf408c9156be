"""Imports run one way: harness -> faults -> node."""

import ast
import graphlib
import subprocess
import sys

import pytest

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


def test_the_harness_has_no_cycle_between_its_parts():
    uses = {}
    for path in (ROOT / "harness").glob("*/**/*.py"):
        part = path.relative_to(ROOT).parts[1]
        used = {name[1] for name in imports(path) if name[0] == "harness"}
        uses.setdefault(part, set()).update(used - {part})
    assert list(graphlib.TopologicalSorter(uses).static_order())[-1] == "cli"


@pytest.mark.parametrize("module", ["iabc.harness.cluster.worker", "iabc.harness.cli.app"])
def test_heavy_libraries_are_imported_only_where_used(module):
    heavy = {"pydantic", "networkx", "rich", "pysat", "matplotlib", "numpy", "dask"}
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert not heavy & set(loaded)


def test_a_standalone_node_does_without_numpy():
    code = "import sys, iabc.harness.standalone.node; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

"""A sweep's rows belong to the user's code as it was when they were made."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from iabc.harness import InputError, run_sweep
from iabc.harness.config.parse import read_config
from iabc.harness.workflows.sweep.fingerprint import fingerprint_of, old_fingerprint_of
from iabc.harness.workflows.sweep.grid import SweepGrid
from iabc.harness.workflows.sweep.ledger import open_ledger, read_rows
from iabc.harness.workflows.sweep.run_sweep import finish_sweep
from support.hosts import dask_cluster
from support.runs import tables

RULE = """\
from iabc.node import trimmed_mean
import gain

def rule(own, received, f):
    return own + gain.GAIN * (trimmed_mean(own, received, f) - own)
"""
SCRIPT = """\
import abc, dataclasses, enum, functools, typing
import numpy as np
import gain
from iabc.harness.config.parse import read_config
from iabc.harness.workflows.sweep.fingerprint import fingerprint_of
from iabc.harness.workflows.sweep.grid import SweepGrid

T = typing.TypeVar("T")
NAMES, WEIGHTS = {"a", "b", "c", "d"}, np.arange(3.0)

class Side(enum.Enum):
    LOW = 1

class Base(abc.ABC, typing.Generic[T]):
    @property
    def size(self):
        return len(NAMES) + WEIGHTS.sum()

@dataclasses.dataclass
class Attack(Base):
    side: Side = Side.LOW
    seen: list = dataclasses.field(default_factory=list)

    def __call__(self, view):
        return gain.GAIN * self.size * (view.node in {"x", "y", "z"})

def scaled(view, by):
    return by

attacks = [Attack, Attack(), functools.partial(scaled, by=2), lambda view: scaled(view, 3)]
config = {"f": 1, "graph": {"kind": "complete", "n": 4}, "inputs": {"uniform": [0, 1]}}
config |= {"faulty": [{"node": 3}], "sweep": {"faulty.behavior": attacks}}
for _ in range(2):
    print(fingerprint_of(SweepGrid(read_config(config))))
"""


@pytest.fixture(autouse=True)
def _project(_own_directory, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("mine.py").write_text(RULE)
    set_gain(1.0)
    yield
    for name in ("mine", "gain"):
        sys.modules.pop(name, None)


def set_gain(gain):
    """The size and the time of the file stay the same, so that old bytecode passes as valid."""
    Path("gain.py").write_text(f"GAIN = {gain:.3f}\n")
    os.utime("gain.py", (1e9, 1e9))


def config_of(rule, engine="sim", **sweep):
    return tables(rule=rule, cluster={"engine": engine}, sweep=sweep or {"seed": [0]})


def grid_of(rule, **sweep):
    return SweepGrid(read_config(config_of(rule, **sweep)))


def rounds(rows):
    return [int(row["rounds_to_agreement"]) for row in rows]


def defined_in_script(text):
    variables = {"__name__": "__main__"}
    exec(text, variables)
    return variables


@pytest.mark.parametrize("form", ["file", "object"])
def test_an_edited_module_gives_new_rows_although_the_process_holds_the_old_one(form, caplog):
    imported = importlib.import_module("mine").rule
    config = config_of("mine.py:rule" if form == "file" else imported)
    [fast] = rounds(run_sweep(config))
    [folder] = Path("runs").iterdir()
    assert not caplog.text
    set_gain(0.125)
    with pytest.raises(InputError, match="a module that it imports has changed"):
        run_sweep(config, folder)
    assert rounds(run_sweep(config))[0] > 5 * fast
    assert "gain.py differs from the module 'gain'" in caplog.text
    set_gain(1.0)
    assert rounds(run_sweep(config, folder)) == [fast]


def test_an_edit_during_a_sweep_changes_no_row_here_or_on_workers_without_the_files():
    inner_import = "lambda o, r, f: (lambda: __import__('mine'))().rule(o, r, f)"
    script = defined_in_script(f"{RULE}\nlater = {inner_import}")
    rules = ["mine.py:rule", importlib.import_module("mine").rule, script["rule"], script["later"]]
    config = config_of("mean", **{"cluster.engine": ["sim"]})
    config["sweep"]["rule"] = ["trimmed-mean", *rules]
    grid = SweepGrid(read_config(config))
    set_gain(0.125)
    Path("mine.py").unlink()
    with dask_cluster([("127.0.0.1", ())] * 2) as (scheduler, _):
        for out, address in (("here", None), ("there", scheduler)):
            with open_ledger(grid, Path(out)) as ledger:
                finish_sweep(grid, ledger, address)
            built_in, *own = rounds(read_rows(ledger.folder, ledger.manifest))
            assert own == [built_in] * 4


def test_a_script_has_one_fingerprint_in_every_process_and_folder():
    Path("script.py").write_text(SCRIPT)
    Path("moved").mkdir()
    shutil.copy("gain.py", "moved")
    Path("moved/script.py").write_text("# A comment moves every line.\n" + SCRIPT)
    printed = []
    for seed, script in enumerate(["script.py", "moved/script.py"]):
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        printed += subprocess.check_output([sys.executable, script], env=environment).split()
    assert printed == printed[:1] * 4


@pytest.mark.parametrize(
    "text",
    [
        "K = @\ndef helper(): return K\ndef rule(o, r, f): return helper()",
        "def make(k): return lambda o, r, f: k\nrule = make(@)",
        "def rule(o, r, f, *, k=@): return k",
        "import functools\nrule = functools.partial(lambda o, r, f, k: k, k=@)",
        "class Base: k = @\nclass rule(Base):\n def __call__(self, o, r, f): return self.k",
        "class R:\n def go(self, o, r, f): return self.k\nr = R(); r.k = @; rule = r.go",
        "import numpy\nW = numpy.full(5000, 0); W[2500] = @\ndef rule(o, r, f): return W.sum()",
    ],
)
def test_the_fingerprint_covers_what_an_object_uses(text):
    rules = [defined_in_script(text.replace("@", digit))["rule"] for digit in "112"]
    first, same, other = (fingerprint_of(grid_of(rule)) for rule in rules)
    assert first == same != other


def test_an_old_folder_resumes_with_a_warning_and_later_edits_are_noticed(caplog):
    grid = grid_of("mine.py:rule")
    with open_ledger(grid, None) as ledger:
        old = old_fingerprint_of(grid)
        manifest = json.loads((ledger.folder / "sweep.json").read_text()) | {"fingerprint": old}
    folder = ledger.folder.rename(f"runs/sweep-{old[:8]}")
    (folder / "sweep.json").write_text(json.dumps(manifest))
    for _ in range(2):
        caplog.clear()
        with open_ledger(grid, None) as ledger:
            assert ledger.folder == folder
        assert "did not record the modules" in caplog.text
    set_gain(0.125)
    with open_ledger(grid_of("mine.py:rule"), None) as ledger:
        assert ledger.folder != folder
    with pytest.raises(InputError, match="has changed"):
        run_sweep(config_of("mine.py:rule"), folder)


def test_code_that_computes_its_imports_is_pointed_out(caplog):
    Path("mine.py").write_text(RULE.replace("import gain", "gain = __import__('GAIN'.lower())"))
    with open_ledger(grid_of("mine.py:rule"), None) as ledger:
        set_gain(0.125)
        assert fingerprint_of(grid_of("mine.py:rule")) != ledger.manifest.fingerprint
    assert "decides as it runs which code it loads" in caplog.text

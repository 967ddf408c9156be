"""The user's own modules travel with the code that imports them."""

import functools
import importlib
import pickle
import shutil
import sys
import time
from pathlib import Path

import pytest

from iabc.harness import load_config
from iabc.harness.config.node_directory import NODE_FILE
from iabc.harness.model import held_modules
from iabc.harness.model.user_code import FileCode, ObjectCode, UserError
from support.runs import cli, play, states, tables, write

ATTACK = "import gain\ndef lie(view): return gain.GAIN\n"
PROJECTS = {
    "through another module": {"mine.py": "from helper import lie", "helper.py": ATTACK},
    "inside a function": {"mine.py": "def lie(view):\n from gain import GAIN\n return GAIN"},
    "package": {
        "mine.py": "import kit.deep.one\nlie = kit.deep.one.lie",
        "kit/__init__.py": "",
        "kit/deep/one.py": "from ..two import *",
        "kit/two.py": ATTACK,
    },
    "circle": {"mine.py": "from a import lie", "a.py": "import b\n" + ATTACK, "b.py": "import a"},
    "importlib": {
        "mine.py": "import importlib\nlie = importlib.import_module('a').lie",
        "a.py": ATTACK,
    },
    "computed name": {
        "mine.py": "from importlib import import_module as get\nlie = get(f'kit.v{1}').lie",
        "kit/v1.py": ATTACK,
    },
    "added folder": {
        "mine.py": "import sys\nsys.path.insert(0, 'project/lib')\nfrom far_away import lie",
        "lib/far_away.py": ATTACK,
    },
    "dataclass and pickle": {
        "mine.py": "import pickle, a\ndef lie(view): return pickle.loads(pickle.dumps(a.A())).x",
        "a.py": "import dataclasses as d, gain\n@d.dataclass\nclass A:\n x: 'float' = gain.GAIN",
    },
}


@pytest.fixture(autouse=True)
def _own_imports(_own_directory, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("gain", "far_away"):
        sys.modules.pop(name, None)


def write_files(folder, files):
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)


def history(behavior, **changes):
    result = play(tables(faulty={3: behavior}, cluster={"engine": "sim"}, max_rounds=3, **changes))
    assert not result.error
    return result.folder, states(result.folder)


@pytest.mark.parametrize("project", PROJECTS)
def test_stored_runs_repeat_with_their_own_modules_in_one_process(project):
    runs = []
    for gain in (-9, 9):
        write_files("project", PROJECTS[project] | {"gain.py": f"GAIN = {gain}"})
        runs.append(history("project/mine.py:lie"))
        assert runs[-1][1] == history(lambda view, gain=gain: gain)[1]
    assert runs[0][1] != runs[1][1]
    shutil.rmtree("project")
    for folder, expected in runs:
        assert states(play(folder / "config.toml").folder) == expected


def test_a_rule_and_an_attack_may_have_different_modules_of_one_name():
    rule = "import gain\ndef rule(own, got, f): return own + gain.GAIN * (sorted(got)[1] - own)"
    write_files("a", {"mine.py": rule, "gain.py": "GAIN = 0.5"})
    write_files("b", {"mine.py": ATTACK, "gain/__init__.py": "GAIN = 9"})
    folder, expected = history("b/mine.py:lie", rule="a/mine.py:rule")
    for name in "ab":
        shutil.rmtree(name)
    again = play(folder / "config.toml", cluster__engine="processes", cluster__workers=1)
    assert states(again.folder) == expected


def test_libraries_are_not_the_users_own():
    libraries = {".venv/lib/site-packages/one.py": "", "vendor/two.py": ""}
    write_files(".", libraries | {"vendor/two-1.dist-info/RECORD": "two.py,,", "own.py": ""})
    write_files(".", {"random.py": "", "numpy/notes.txt": ""})
    sys.path += [str(Path(name).parent.absolute()) for name in libraries]
    source = "def lie(view):\n import one, two, own, random, numpy, iabc.node"
    assert list(FileCode(Path("mine.py"), source, "lie").modules().files) == ["own"]


def test_the_programs_own_copy_of_a_module_is_left_alone_and_a_difference_is_named(caplog):
    write_files(".", {"mine.py": ATTACK, "gain.py": "GAIN = 1"})
    sys.path.insert(0, str(Path.cwd()))
    gain = importlib.import_module("gain")
    Path("gain.py").write_text("GAIN = 2")
    load_config(tables(faulty={3: "mine.py:lie"}))
    assert (sys.modules["gain"], gain.GAIN) == (gain, 1)
    assert "differs from the module 'gain'" in caplog.text


@pytest.mark.parametrize("old_bytecode", [False, True])
def test_a_module_that_is_up_to_date_is_shared_with_the_program(old_bytecode, monkeypatch):
    assert time.time() - 86_400 < held_modules._process_start() < time.time()
    monkeypatch.setattr(held_modules, "_process_start", lambda: time.time() + 60)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    write_files(".", {"gain.py": "GAIN = 1"})
    sys.path.insert(0, str(Path.cwd()))
    importlib.import_module("gain").GAIN = 5
    if old_bytecode:
        Path("gain.py").write_text("GAIN = 2")
    lie = FileCode(Path("mine.py"), ATTACK, "lie").load()
    assert lie(None) == (2 if old_bytecode else 5)


def test_a_changed_table_of_settings_is_named_but_a_filled_cache_is_not(caplog):
    write_files(".", {"mine.py": ATTACK, "gain.py": "SETTINGS = {'gain': 1}\nCACHE = {}"})
    sys.path.insert(0, str(Path.cwd()))
    gain = importlib.import_module("gain")
    gain.CACHE[1] = 1
    load_config(tables(faulty={3: "mine.py:lie"}))
    assert "differs" not in caplog.text
    gain.SETTINGS["gain"] = 2
    load_config(tables(faulty={3: "mine.py:lie"}))
    assert "differs from the module 'gain'" in caplog.text


def test_a_cached_function_of_the_script_is_sent_and_hashed_with_its_code():
    def code_with(base):
        script = {"__name__": "__main__", "cache": functools.cache}
        exec(f"@cache\ndef power(n): return {base} * power(n - 1) if n else 1", script)
        exec("def lie(view): return power(view)", script)
        return ObjectCode(script["lie"])

    code = code_with(2)
    assert code.load()(3) == 8  # This fills the cache, which must not count.
    assert pickle.loads(pickle.dumps(code)).load()(4) == 16
    assert code.digest() == code_with(2).digest() != code_with(3).digest()


@pytest.mark.parametrize("text", ["def (", "1 / 0"])
def test_the_traceback_of_a_broken_module_has_only_the_users_files(text):
    write_files(".", {"gain.py": text})
    with pytest.raises(UserError) as caught:
        FileCode(Path("mine.py"), ATTACK, "lie").load()
    places = [line for line in str(caught.value).splitlines() if line.startswith("  File")]
    assert [Path(place.split('"')[1]).name for place in places] == ["mine.py", "gain.py"]


def test_a_deployed_folder_has_the_modules_that_its_node_runs():
    rule = "from kit.pick import rule"
    write_files("project", {"mine.py": rule, "kit/pick.py": "def rule(own, got, f): return 7"})
    deploy = {"addresses": {str(node): f"127.0.0.1:{9000 + node}" for node in range(4)}}
    config = tables(rule="project/mine.py:rule", timing={"mode": "clock"}, deploy=deploy)
    assert cli("deploy", write(config), "--out", "net").exit_code == 0
    shutil.rmtree("project")
    [file] = Path("net/0/code").glob("*.py")
    assert file.name in Path("net/0", NODE_FILE).read_text()
    assert FileCode(file, file.read_text(), "rule").load()(0, [], 0) == 7

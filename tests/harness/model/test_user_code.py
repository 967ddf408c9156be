"""A user's own attack and rule."""

import json
import threading
import time
from pathlib import Path

import pytest

from iabc.harness import InputError, load_config
from support.runs import cli, play, states, tables, write

CODE = """\
from dataclasses import dataclass
from pathlib import Path

Path("it-ran").touch()


def pull(view, far=5):
    middle = (view.low + view.high) / 2
    return {j: -far if view.honest[j] < middle else far for j in view.receivers}


@dataclass
class Counting:
    calls: int = 0

    def __call__(self, view):
        self.calls += 1
        return dict.fromkeys(view.receivers, self.calls / 10)


def middle(own, received, f):
    return (own + sorted(received)[1]) / 2


def broken(view):
    return 1 / 0


def stray(view):
    return {"nobody": 1}


def forgetful(view):
    pass


def nan(own, received, f):
    return float("nan")


def invalid(view):
    return dict.fromkeys(view.receivers, float("inf"))
"""
ENGINES = [{"engine": "tasks"}, {"engine": "sim"}, {"engine": "processes", "workers": 2}]
every_engine = pytest.mark.parametrize("cluster", ENGINES, ids=lambda cluster: cluster["engine"])


@pytest.fixture(autouse=True)
def _code(_own_directory):
    Path("mine.py").write_text(CODE)


def built_in():
    return states(play(tables(faulty={3: {"behavior": "split", "low": -7, "high": 7}})).folder)


@every_engine
def test_an_attack_and_a_rule_from_a_file(cluster):
    config = tables(faulty={3: {"behavior": "mine.py:pull", "far": 7}}, rule="mine.py:middle")
    result = play(config, cluster=cluster)
    Path("mine.py").unlink()
    again = play(result.folder / "config.toml", cluster__engine="sim")
    assert states(result.folder) == states(again.folder) == built_in()
    assert result.setup.faulty == {"3": {"behavior": "mine.py:pull", "far": 7}}


@every_engine
def test_an_attack_as_an_object(cluster):
    far = 7

    def pull(view):
        middle = (view.low + view.high) / 2
        return {int(j): -far if view.honest[j] < middle else far for j in view.receivers}

    result = play(tables(faulty={3: pull}, cluster=cluster))
    assert states(result.folder) == built_in()
    with pytest.raises(InputError, match="<pull> was a Python object"):
        load_config(result.folder / "config.toml")


def test_each_node_and_each_run_gets_its_own_instance():
    def by_round(view):
        return dict.fromkeys(view.receivers, view.round / 10)

    def history(behavior):
        return states(play(tables(7, {5: behavior, 6: behavior}, f=2)).folder)

    assert history("mine.py:Counting") == history("mine.py:Counting") == history(by_round)


@every_engine
def test_an_exception_is_reported_as_theirs_with_its_traceback(cluster):
    ran = cli("run", write(tables(faulty={3: "mine.py:broken"}, cluster=cluster)), "--json")
    assert (ran.exit_code, json.loads(ran.stdout)["outcome"]) == (3, "error")
    for part in ("node '3'", "your code, mine.py:broken", "return 1 / 0", "ZeroDivisionError"):
        assert part in ran.stderr
    assert ran.stderr.count('File "') == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"faulty.behavior": "mine.py:stray"}, "sends to 'nobody': not in view.receivers"),
        ({"faulty.behavior": "mine.py:forgetful"}, "must return a dict"),
        ({"rule": "mine.py:nan"}, "mine.py:nan, returned nan"),
    ],
)
def test_a_wrong_answer_is_theirs_too(changes, message):
    assert message in play(tables(faulty={3: "split"}), **changes).error


@pytest.mark.parametrize("engine", ["tasks", "sim"])
def test_an_invalid_value_is_a_fair_attack(engine):
    config = tables(faulty={3: "mine.py:invalid"}, max_rounds=2, timing={"round_timeout": 0.01})
    assert play(config, cluster__engine=engine).rejected == {"invalid-value": 6}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"behavior": "mine.py:pul"}, "did you mean 'pull'"),
        ({"behavior": "mine.py:pull", "near": 1}, "unexpected keyword argument 'near'"),
        ({"behavior": "bad.py:x"}, "SyntaxError"),
        ({"behavior": lambda view, lock=threading.Lock(): {}}, "cannot be sent to another"),  # noqa: B008
    ],
)
def test_code_that_cannot_work_is_bad_input(entry, message):
    Path("bad.py").write_text("def x(:")
    with pytest.raises(InputError, match=message):
        load_config(tables(faulty={3: entry}, cluster={"engine": "processes"}))


def test_an_attack_too_slow_to_count_is_pointed_out():
    def slow(view):
        time.sleep(1.5 * (view.round == 1))
        return dict.fromkeys(view.receivers, 9)

    config = tables(faulty={3: slow}, min_rounds=2, max_rounds=2, timing={"round_timeout": 1})
    result = play(config, cluster__engine="processes")
    assert "3 faulty values came too late to count" in result.warnings[0]


def test_check_report_and_audit_never_run_it():
    config = tables(faulty={3: "mine.py:pull"}, rule="mine.py:middle", transcript=True)
    cli("run", write(config), "--out", "out")
    Path("it-ran").unlink()
    assert cli("check", "x.toml").exit_code == cli("report", "out").exit_code == 0
    audit = json.loads(cli("audit", "out", "--json").stdout)
    assert (audit["equivocators"], audit["replayed"], audit["intact"]) == (["3"], 0, True)
    assert "is not run" in audit["not_replayed"]
    assert not Path("it-ran").exists()

"""A key that has no effect is named, unless a stored config merely spells out its default."""

import pytest

from iabc.harness import load_config
from support.runs import ROOT, play, tables

SIM = {"cluster.engine": "sim"}
DEPLOY = {"deploy.addresses": {}}


@pytest.mark.parametrize(
    ("key", "value", "unused_with", "used_with"),
    [
        ("cluster.workers", 2, {}, {"cluster.engine": "processes"}),
        ("cluster.workers", 2, SIM, {"cluster.engine": "dask"}),
        ("cluster.scheduler", "tcp://127.0.0.1:1", {}, {"cluster.engine": "dask"}),
        ("cluster.auth", "mac", SIM, {}),
        ("timing.max_delay", 2, {}, {"timing.mode": "bounded"}),
        ("timing.max_delay", 5, {"timing.mode": "async"}, {"timing.mode": "bounded"}),
        ("timing.round_timeout", 5, SIM | {"timing.mode": "async"}, SIM),
        ("network.schedule", "nearest", {"timing.mode": "clock"}, {"timing.mode": "async"}),
        ("deploy.linger", 5, DEPLOY | {"timing.mode": "clock"}, DEPLOY | {"timing.mode": "async"}),
        ("deploy.patience", 5, DEPLOY | {"deploy.period": 9}, DEPLOY | {"timing.mode": "async"}),
        ("deploy.stale_after", 5, DEPLOY, DEPLOY | {"deploy.period": 9}),
    ],
)
def test_a_key_is_named_only_where_it_has_no_effect(key, value, unused_with, used_with):
    table, name = key.split(".")
    config = tables(6, **{table: {name: value}})
    [warning] = load_config(config, unused_with).warnings
    assert warning.startswith(f"{key} is not used, as ")
    assert load_config(config, used_with).warnings == ()


def test_a_partition_that_never_begins():
    config = tables(network={"partition": [{"nodes": [0], "rounds": [11, 12]}]})
    assert "partition.0 is not used" in load_config(config, {"max_rounds": 10}).warnings[0]
    assert load_config(config, {"max_rounds": 11}).warnings == ()


@pytest.mark.parametrize("mode", ["barrier", "async"])
def test_a_stored_config_runs_again_without_a_warning(mode):
    first = play(tables(6, network={}), cluster__engine="sim", timing__mode=mode)
    stored = first.folder / "config.toml"
    assert (first.warnings, play(stored).warnings) == ([], [])
    assert "max_delay is not used" in load_config(stored, {"timing.max_delay": 2}).warnings[0]


def test_so_does_one_of_the_first_release():
    assert load_config(ROOT / "tests/fixtures/format-1/run/config.toml").warnings == ()

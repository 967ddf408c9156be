"""The `dask` engine, and its channel to the launcher."""

import pickle
import socket
from pathlib import Path

import psutil
import pytest
import trio

from iabc.harness.engines.cluster.pipe import Pipe
from support.hosts import dask_cluster, free_ports, namespaces
from support.runs import (
    IABC,
    cli,
    launched,
    pids,
    play,
    states,
    stored,
    tables,
    until,
    wait_for_round,
    write,
)

CONFIG = tables(7, {5: "split", 6: {"behavior": "crash", "round": 4}}, f=2)


def listening(process):
    return {c.laddr for c in psutil.Process(process.pid).net_connections() if c.status == "LISTEN"}


def test_a_run_on_workers_and_then_the_loss_of_one():
    with dask_cluster() as (scheduler, workers):
        idle = [listening(worker) for worker in workers]
        cluster = {"engine": "dask", "scheduler": scheduler}
        result = play(CONFIG, cluster=cluster)
        assert states(result.folder) == states(play(CONFIG).folder)
        assert set(pids(result.folder).values()) == {worker.pid for worker in workers}
        until(lambda: [listening(worker) for worker in workers] == idle)

        endless = write(CONFIG | {"cluster": cluster, "min_rounds": 10**8, "max_rounds": 10**8})
        with launched("run", endless, "--out", "out") as launcher:
            wait_for_round("out", 6)
            assert listening(workers[0]) > idle[0]
            workers[1].kill()
            _, err = launcher.communicate()
        assert (launcher.returncode, stored("out")["outcome"]) == (3, "error")
        assert "its Dask worker, tcp://127.0.0.1" in err
        until(lambda: listening(workers[0]) == idle[0])


def test_workers_in_separate_namespaces_give_the_same_states():
    with namespaces(3) as hosts, dask_cluster(hosts) as (scheduler, workers):
        config = write(CONFIG | {"cluster": {"engine": "dask", "scheduler": scheduler}})
        with launched("run", config, "--out", "out", program=(*hosts[0][1], IABC)) as launcher:
            out, err = launcher.communicate()
        assert (launcher.returncode, "dask engine" in out) == (0, True), err
        assert set(pids("out").values()) == {worker.pid for worker in workers}
    assert Path("out/states.csv").read_text() == (play(CONFIG).folder / "states.csv").read_text()


def test_without_a_scheduler_it_starts_its_own():
    with launched("run", write(CONFIG), "--set", "cluster.engine=dask") as launcher:
        out, err = launcher.communicate()
    assert (launcher.returncode, out[:6], err) == (0, "Agreed", "")


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr("iabc.harness.engines.cluster.dask_scheduler.CONNECT_TIMEOUT_S", 0.2)
    address = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    result = play(CONFIG, cluster={"engine": "dask", "scheduler": address})
    assert f"cannot reach the Dask scheduler at {address}" in result.error


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (ConnectionRefusedError(), "nothing listens there"),
        (socket.gaierror(), "the host's name is unknown"),
    ],
)
def test_the_cause_inside_dasks_errors_is_named(monkeypatch, cause, words):
    def fail_as_dask_does(*_, **__):
        closed = OSError("connection closed")
        closed.__cause__ = cause
        raise OSError("timed out") from closed

    monkeypatch.setattr("distributed.rpc", fail_as_dask_does)
    result = play(CONFIG, cluster={"engine": "dask", "scheduler": "tcp://127.0.0.1:1"})
    assert result.error.endswith(words)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("tpc://127.0.0.1:{}", "Dask has no protocol 'tpc'"),
        ("tcp://127.0.0.1", "the address needs a host and a port"),
        ("127.0.0.1:99999", "the address needs a host and a port"),
        ("tcp:// 127.0.0.1:{}", "the address has a space"),
        ("tls://127.0.0.1:{}", "TLS failed"),
        ("127.0.0.1:{}", "no Dask scheduler answers there"),
    ],
)
def test_a_wrong_scheduler_is_explained_to_runs_and_sweeps(monkeypatch, address, words):
    monkeypatch.setattr("iabc.harness.engines.cluster.dask_scheduler.CONNECT_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = address.format(silent.getsockname()[1])
        error = play(CONFIG, cluster={"engine": "dask", "scheduler": address}).error
        ran = cli("sweep", write(CONFIG | {"sweep": {"seed": [0]}}), "--scheduler", address)
    assert error.startswith(f"cannot reach the Dask scheduler at {address}: {words}")
    assert (ran.exit_code, error in ran.stderr) == (3, True)


def connected_streams():
    return [trio.SocketStream(trio.socket.from_stdlib_socket(s)) for s in socket.socketpair()]


async def on_the_wire(key, side):
    """Return the bytes with which such a pipe sends "go"."""
    ours, theirs = connected_streams()
    async with ours, theirs, trio.open_nursery() as nursery:
        _, objects = trio.open_memory_channel(0)
        nursery.start_soon(Pipe(ours, key, side).send_from, objects, ["go"])
        data = await theirs.receive_some()
        nursery.cancel_scope.cancel()
    return data


async def accepted(data):
    """Return the objects that the launcher takes from these bytes."""
    ours, theirs = connected_streams()
    async with ours:
        async with theirs:
            await theirs.send_all(data)
        return [thing async for thing in Pipe(ours, b"key", 0)]


async def test_the_launchers_channel_takes_nothing_forged_replayed_or_reflected(monkeypatch):
    good = await on_the_wire(b"key", 1)
    assert await accepted(good) == await accepted(good + good) == ["go"]
    forged = [await on_the_wire(*end) for end in ((b"other", 1), (None, 1), (b"key", 0))]
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("unpickled a stranger's bytes"))
    for data in [*forged, good[:-1] + b"!"]:
        assert await accepted(data) == []

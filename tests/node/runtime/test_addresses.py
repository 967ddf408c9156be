"""Host names, IPv6, and dials that fail. Names are resolved by a table, and lead to loopback."""

import socket
from contextlib import ExitStack

import pytest
import trio

from iabc.harness.engines.cluster import host
from iabc.node.runtime import sockets
from support.hosts import unavailable
from support.runs import play, tables

NAMES = {
    "debian": ["127.0.1.1"],
    "mine": ["127.0.0.1"],
    "mine.example": ["127.0.0.1"],
    "alias": ["127.0.0.1"],
    "localhost": ["127.0.0.1"],
    "six": ["::1"],
    "both": ["::1", "127.0.0.1"],
}


@pytest.fixture
def names(monkeypatch):
    real = socket.getaddrinfo

    def resolve(name, port, family=0, type=0, proto=0, flags=0):
        name = name.decode() if isinstance(name, bytes) else name
        ips = NAMES.get(name, [name])
        numeric = flags | socket.AI_NUMERICHOST
        return [found for ip in ips for found in real(ip, port, family, type, proto, numeric)]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(socket, "gethostname", lambda: "Mine")
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        unavailable("this system has no IPv6 loopback")


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        *((own, {"0.0.0.0", "::"}) for own in ("debian", "mine", "mine.example")),
        *((local, {"127.0.0.1"}) for local in ("alias", "localhost", "127.0.0.1")),
        ("six", {"::1"}),
        ("both", {"::1", "127.0.0.1"}),
    ],
)
async def test_where_a_name_listens(names, name, bound):
    with ExitStack() as stack:
        listeners = [stack.enter_context(one) for one in await sockets.listen((name, 0))]
        assert {one.getsockname()[0] for one in listeners} == bound


@pytest.mark.parametrize(("name", "ip"), [("six", "::1"), ("both", "::1"), ("both", "127.0.0.1")])
async def test_a_name_is_dialled_at_whichever_address_listens(names, name, ip):
    [listener] = await sockets.listen((ip, 0))
    with listener, await sockets.connect((name, listener.getsockname()[1])) as sock:
        assert sock.getpeername()[0] == ip


async def test_a_refusal_keeps_its_cause():
    with socket.socket() as deaf, pytest.raises(ConnectionRefusedError):
        deaf.bind(sockets.LOOPBACK)
        await sockets.connect(deaf.getsockname())


async def test_a_connection_may_come_without_a_peer_address(monkeypatch):
    real = socket.socket.accept
    monkeypatch.setattr(socket.socket, "accept", lambda listener: (real(listener)[0], None))
    [listener] = await sockets.listen(sockets.LOOPBACK)
    with listener, socket.create_connection(listener.getsockname()), trio.fail_after(60):
        sock, peer = await sockets.accept(listener)
        sock.close()
    assert peer == ""


@pytest.mark.parametrize(("failures", "outcome"), [(6, "agreed"), (10**6, "error")])
def test_a_run_outlasts_failed_dials_but_not_for_ever(failures, outcome, monkeypatch):
    real, left = sockets.connect, iter(range(failures))

    async def flaky(address):
        if next(left, None) is not None:
            raise ConnectionResetError("reset on the way")
        return await real(address)

    monkeypatch.setattr(sockets, "connect", flaky)
    monkeypatch.setattr(host, "CONNECT_PATIENCE_S", 60 if outcome == "agreed" else 0.1)
    result = play(tables())
    assert result.outcome == outcome
    assert ("reset on the way" in (result.error or "")) == (outcome == "error")

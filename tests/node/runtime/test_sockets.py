"""A real node against a peer that misbehaves, over loopback TCP."""

import math
import os
import resource
import socket

import pytest
import trio
import trio.testing

from iabc.node.runtime import acceptor, inbound, log, outbound
from support.hosts import unavailable
from support.peer import OTHER_RUN, body, framed, open_node, signed, tagged, until

both_auths = pytest.mark.parametrize("auth", ["signature", "mac"])


def altered(data):
    return data[:-1] + bytes([data[-1] ^ 1])


async def play_honestly(node, peers, round):
    """All three send 4.0, so round 1 ends at 3.0 and round 2 at 3.75."""
    for peer in peers:
        await peer.send(peer.value(round, 4.0))
    return (await node.play_round()).state


LIE = body("value", "a", 2, 99.0)
BAD_FRAMES = {
    "forged signature": (lambda a, b: framed(signed("z", LIE)), "bad-signature"),
    "forged tag": (lambda a, b: framed(tagged(bytes(32), LIE)), "bad-signature"),
    "sealed by another neighbour": (lambda a, b: b.sealed(LIE), "bad-signature"),
    "altered": (lambda a, b: altered(a.value(2, 99.0)), "bad-signature"),
    "relayed from another neighbour": (lambda a, b: b.value(2, 99.0), "bad-signature"),
    "reflected": (lambda a, b: framed(a.challenge), "bad-signature"),
    "in another's name": (lambda a, b: a.value(2, 99.0, sender="b"), "wrong-sender"),
    "in the receiver's name": (lambda a, b: a.value(2, 99.0, sender="n"), "wrong-sender"),
    "replayed": (lambda a, b: a.value(1, 4.0), "past-round"),
    "far ahead": (lambda a, b: a.value(4, 99.0), "future-round"),
    "negative round": (lambda a, b: a.value(-1, 99.0), "past-round"),
    "wrong run": (lambda a, b: a.value(2, 99.0, run=OTHER_RUN), "wrong-run"),
    "wrong version": (lambda a, b: a.value(2, 99.0, version=2), "wrong-version"),
    "true as version": (lambda a, b: a.value(2, 99.0, version=True), "malformed"),
    "float as round": (lambda a, b: a.value(2.0, 99.0), "malformed"),
    "an answer": (lambda a, b: a.sealed(body("answer", "a", 2, 99.0)), "malformed"),
    "nan": (lambda a, b: a.value(2, math.nan), "invalid-value"),
    "integer": (lambda a, b: a.value(2, 99), "invalid-value"),
    "huge": (lambda a, b: a.value(2, 1.7e308), "invalid-value"),
    "empty": (lambda a, b: framed(b""), "bad-signature"),
}


@both_auths
@pytest.mark.parametrize("case", BAD_FRAMES)
async def test_a_bad_frame_is_counted_and_changes_nothing(case, auth):
    make, reason = BAD_FRAMES[case]
    async with open_node(auth) as node:
        a, b, _ = peers = await node.join_all()
        assert await play_honestly(node, peers, 1) == 3.0
        await a.send(make(a, b))
        assert await play_honestly(node, peers, 2) == 3.75
        assert node.rejected == {reason: 1}


@both_auths
async def test_a_replay_within_the_round_counts_once(auth):
    async with open_node(auth) as node:
        peers = await node.join_all()
        await peers[0].send(peers[0].value(1, 4.0))
        assert await play_honestly(node, peers, 1) == 3.0
        await until(lambda: node.rejected == {"duplicate": 1})


async def test_a_tag_is_good_for_one_connection_only():
    async with open_node("mac") as node:
        recorded = (await node.join("a")).value(1, 99.0)
        peers = await node.join_all()
        await peers[0].send(recorded)
        assert await play_honestly(node, peers, 1) == 3.0
        assert node.rejected == {"bad-signature": 1}


async def test_a_share_of_small_order_is_refused():
    async with open_node("mac") as node:
        peer = await node.knock()
        await peer.send(peer.answer("a", share=bytes(32)))
        await until(lambda: node.rejected == {"malformed": 1})


OTHER_AUTH = {"signature": "mac", "mac": "signature"}
BAD_ANSWERS = {
    "stranger": (lambda p: p.answer("z"), "not-a-neighbor"),
    "impostor": (lambda p: p.answer("a", signer="z"), "bad-signature"),
    "replayed": (lambda p: p.answer("a", nonce=bytes(32)), "wrong-challenge"),
    "relayed": (lambda p: p.answer("a", receiver="z"), "wrong-receiver"),
    "downgrade": (lambda p: p.answer("a", auth=OTHER_AUTH[p.auth]), "wrong-auth"),
    "wrong run": (lambda p: p.answer("a", run=OTHER_RUN), "wrong-run"),
    "reflected": (lambda p: framed(p.challenge), "malformed"),
    "wrong share": (lambda p: p.answer("a", share=b"?"), "malformed"),
    "oversize": (lambda p: b"\xff\xff\xff\xff", "oversize"),
}


@both_auths
@pytest.mark.parametrize("case", BAD_ANSWERS)
async def test_a_stranger_is_counted_and_takes_nobodys_place(case, auth):
    make, reason = BAD_ANSWERS[case]
    async with open_node(auth) as node:
        peers = await node.join_all()
        stranger = await node.knock()
        await stranger.send(make(stranger) + peers[0].value(1, 99.0))
        await until(lambda: node.rejected)
        assert await play_honestly(node, peers, 1) == 3.0
        assert node.rejected == {reason: 1}


async def test_idle_strangers_are_bounded_and_shut_nobody_out():
    async with open_node() as node:
        for _ in range(3 + acceptor.SPARE_HANDSHAKES + 10):
            await node.knock()
        await until(lambda: node.rejected == {"too-many-handshakes": 10})
        assert await play_honestly(node, await node.join_all(), 1) == 3.0


async def test_a_flood_from_another_host_evicts_only_its_own_handshakes():
    async with open_node() as node:
        neighbour = await node.knock()
        try:
            for _ in range(3 + acceptor.SPARE_HANDSHAKES + 9):
                await node.knock(source="127.0.0.2")
        except OSError:
            unavailable("this system has only one loopback address")
        await until(lambda: node.rejected == {"too-many-handshakes": 10})
        await neighbour.send(neighbour.answer("a"))
        assert await neighbour.read_want() == [1, 2**62]


async def test_running_out_of_files_only_delays_a_connection():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    async with open_node() as node:
        with socket.create_connection(node.transport.address) as early:
            os.close(lowest_free := os.dup(early.fileno()))
            resource.setrlimit(resource.RLIMIT_NOFILE, (lowest_free, limits[1]))
            try:
                await trio.testing.wait_all_tasks_blocked()
            finally:
                resource.setrlimit(resource.RLIMIT_NOFILE, limits)
            assert await play_honestly(node, await node.join_all(), 1) == 3.0


async def test_a_handshake_times_out(monkeypatch):
    monkeypatch.setattr(acceptor, "HANDSHAKE_TIMEOUT_S", 0.01)
    async with open_node() as node:
        with socket.create_connection(node.transport.address):
            await until(lambda: node.rejected == {"handshake-timeout": 1})


async def test_frames_may_arrive_a_byte_at_a_time():
    async with open_node() as node:
        a, b, c = await node.join_all()
        for byte in a.value(1, 4.0):
            await a.send(bytes([byte]))
        await b.stream.aclose()
        await c.stream.aclose()
        assert (await node.play_round()).heard == {"a": 4.0}


async def test_a_broken_stream_is_dropped_and_not_waited_for():
    async with open_node() as node:
        a, b, c = await node.join_all()
        await a.send(b"\x00\x00\x04\x01")
        await b.send(b.value(1, 4.0)[:20])
        await b.stream.aclose()
        await c.send(c.value(1, 4.0))
        assert (await node.play_round()).missed == ("a", "b")
        assert node.rejected == {"oversize": 1, "truncated": 1}


async def test_a_value_that_arrived_in_time_counts_even_if_it_was_not_yet_read():
    async with open_node(timeout_s=0) as node:
        a, _, _ = await node.join_all()
        with socket.socket(fileno=socket.dup(a.stream.socket.fileno())) as raw:
            raw.send(a.value(1, 4.0))
        assert (await node.play_round()).heard == {"a": 4.0}


async def test_an_asynchronous_node_asks_for_what_it_lacks():
    async with open_node(mode="async") as node:
        peers = await node.join_all()
        assert peers[0].wanted == [1, 9]
        for round in (1, 2, 3):
            await play_honestly(node, peers, round)
        assert await peers[0].read_want() == [4, 12]
        await peers[0].send(peers[0].value(4, 1.0) + peers[0].value(13, 1.0))
        await until(lambda: node.read_and_count() == {"future-round": 1})
        assert (await node.join("a")).wanted == [5, 12]


async def test_a_delayed_link_may_deliver_many_old_values_before_the_one_that_is_needed():
    async with open_node(mode="async", f=1, senders="abcz") as node:
        a, b, c = await node.join_all()
        delayed = await node.join("z")
        for round in range(1, 100):
            await play_honestly(node, [a, b, c], round)
        await delayed.send(b"".join(delayed.value(round, 4.0) for round in range(1, 100)))
        with trio.fail_after(60):
            await play_honestly(node, [a, b, delayed], 100)
        await delayed.send(delayed.value(99, 4.0))
        await until(lambda: node.read_and_count() == {"past-round": 1})


async def test_a_flood_costs_bounded_work_and_log_lines_and_delays_nobody():
    async with open_node() as node:
        a, b, c = await node.join_all()
        junk = a.value(10**6, 1.0)
        await a.send(junk * 200)
        for round in (1, 2):
            await b.send(b.value(round, 4.0))
            await c.send(c.value(round, 4.0))
            assert (await node.play_round()).missed == ("a",)
            assert node.rejected == {
                "future-round": round * inbound.ALLOWANCE_PAYLOADS * 1024 // len(junk)
            }
        assert sum("future-round" in line for line in node.log_lines) == log.MAX_LINES_PER_REASON


async def test_a_receiver_that_never_reads_gets_whole_frames_from_a_bounded_buffer():
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    frames = [framed(i.to_bytes(97)) for i in range(20_000)]
    async with trio.open_nursery() as nursery:
        sender = outbound.OutboundConnection(ours, None, nursery, lambda: None)
        for frame in frames:
            sender.send(frame)
        assert 0 < len(sender.unsent) <= outbound.MAX_UNSENT_BYTES
        async with trio.SocketStream(trio.socket.from_stdlib_socket(theirs)) as stream:
            received = b""
            while sender.unsent:
                received += await stream.receive_some()
            sender.close()
            async for data in stream:
                received += data
    assert received == b"".join(frames[: len(received) // 101])

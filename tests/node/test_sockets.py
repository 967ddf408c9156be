"""A real node against a peer that misbehaves, over loopback TCP."""

import math
import socket

import pytest
import trio

from iabc.node import doorway, inlinks, journal, outlink
from support.peer import OTHER_RUN, framed, rig, signed, until, value

FOREVER = 600


def altered(data):
    return data[:-1] + bytes([data[-1] ^ 1])


async def play_honestly(node, streams, round):
    """All three send 4.0, so round 1 ends at 3.0 and round 2 at 3.75."""
    for name, stream in zip("abc", streams, strict=True):
        await stream.send_all(value(name, round, 4.0))
    return (await node.play(FOREVER)).state


BAD_FRAMES = {
    "forged": (value("a", 2, 99.0, signer="z"), "bad-signature"),
    "altered": (altered(value("a", 2, 99.0)), "bad-signature"),
    "relayed from another neighbour": (value("b", 2, 99.0), "bad-signature"),
    "in another's name": (value("b", 2, 99.0, signer="a"), "wrong-sender"),
    "replayed": (value("a", 1, 4.0), "past-round"),
    "far ahead": (value("a", 4, 99.0), "future-round"),
    "negative round": (value("a", -1, 99.0), "past-round"),
    "wrong run": (value("a", 2, 99.0, run=OTHER_RUN), "wrong-run"),
    "wrong version": (value("a", 2, 99.0, version=2), "wrong-version"),
    "true as version": (value("a", 2, 99.0, version=True), "malformed"),
    "float as round": (value("a", 2.0, 99.0), "malformed"),
    "an answer": (framed(signed("a", "answer", "a", 2, 99.0)), "malformed"),
    "nan": (value("a", 2, math.nan), "invalid-value"),
    "integer": (value("a", 2, 99), "invalid-value"),
    "huge": (value("a", 2, 1.7e308), "invalid-value"),
    "empty": (framed(b""), "bad-signature"),
}


@pytest.mark.parametrize("case", BAD_FRAMES)
async def test_a_bad_frame_is_counted_and_changes_nothing(case):
    data, reason = BAD_FRAMES[case]
    async with rig() as r:
        streams = await r.join_all()
        assert await play_honestly(r.node, streams, 1) == 3.0
        await streams[0].send_all(data)
        assert await play_honestly(r.node, streams, 2) == 3.75
        assert r.rejected == {reason: 1}


async def test_a_replay_within_the_round_counts_once():
    async with rig() as r:
        streams = await r.join_all()
        await streams[0].send_all(value("a", 1, 4.0))
        assert await play_honestly(r.node, streams, 1) == 3.0
        await until(lambda: r.rejected == {"duplicate": 1})


BAD_ANSWERS = {
    "not-a-neighbor": lambda nonce: framed(signed("z", "answer", "z", "n", nonce)),
    "bad-signature": lambda nonce: framed(signed("z", "answer", "a", "n", nonce)),
    "wrong-challenge": lambda nonce: framed(signed("a", "answer", "a", "n", bytes(32))),
    "wrong-receiver": lambda nonce: framed(signed("a", "answer", "a", "z", nonce)),
    "wrong-run": lambda nonce: framed(signed("a", "answer", "a", "n", nonce, run=OTHER_RUN)),
    "malformed": lambda nonce: value("a", 1, 99.0),
    "oversize": lambda nonce: b"\xff\xff\xff\xff",
}


@pytest.mark.parametrize("reason", BAD_ANSWERS)
async def test_a_stranger_is_counted_and_takes_nobodys_place(reason):
    async with rig() as r:
        streams = await r.join_all()
        stranger, nonce = await r.knock()
        await stranger.send_all(BAD_ANSWERS[reason](nonce) + value("a", 1, 99.0))
        await until(lambda: r.rejected)
        assert await play_honestly(r.node, streams, 1) == 3.0
        assert r.rejected == {reason: 1}


async def test_idle_strangers_are_bounded_and_shut_nobody_out():
    async with rig() as r:
        for _ in range(3 + doorway.SPARE_HANDSHAKES + 10):
            await r.knock()
        await until(lambda: r.rejected == {"too-many-handshakes": 10})
        assert await play_honestly(r.node, await r.join_all(), 1) == 3.0


async def test_a_handshake_times_out(monkeypatch):
    monkeypatch.setattr(doorway, "HANDSHAKE_TIMEOUT_S", 0.01)
    async with rig() as r:
        with socket.create_connection(r.node.address):
            await until(lambda: r.rejected == {"handshake-timeout": 1})


async def test_frames_may_arrive_a_byte_at_a_time():
    async with rig() as r:
        a, b, c = await r.join_all()
        for byte in value("a", 1, 4.0):
            await a.send_all(bytes([byte]))
        await b.aclose()
        await c.aclose()
        assert (await r.node.play(FOREVER)).heard == {"a": 4.0}


async def test_a_broken_stream_is_dropped_and_not_waited_for():
    async with rig() as r:
        a, b, c = await r.join_all()
        await a.send_all(b"\x00\x00\x04\x01")
        await b.send_all(value("b", 1, 4.0)[:20])
        await b.aclose()
        await c.send_all(value("c", 1, 4.0))
        assert (await r.node.play(FOREVER)).missed == ("a", "b")
        assert r.rejected == {"oversize": 1, "truncated": 1}


async def test_a_value_that_arrived_in_time_counts_even_if_it_was_not_yet_read():
    async with rig() as r:
        a, _, _ = await r.join_all()
        with socket.socket(fileno=socket.dup(a.socket.fileno())) as raw:
            raw.send(value("a", 1, 4.0))
        assert (await r.node.play(0)).heard == {"a": 4.0}


async def test_a_flood_costs_bounded_work_and_log_lines_and_delays_nobody():
    junk = value("a", 10**6, 1.0)
    async with rig() as r:
        a, b, c = await r.join_all()
        await a.send_all(junk * 200)
        for round in (1, 2):
            await b.send_all(value("b", round, 4.0))
            await c.send_all(value("c", round, 4.0))
            assert (await r.node.play(FOREVER)).missed == ("a",)
            assert r.rejected == {
                "future-round": round * inlinks.ROUND_ALLOWANCE_BYTES // len(junk)
            }
        assert sum("future-round" in line for line in r.log) == journal.MAX_LINES_PER_REASON


async def test_a_receiver_that_never_reads_gets_whole_frames_from_a_bounded_buffer():
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    frames = [framed(i.to_bytes(97)) for i in range(20_000)]
    async with trio.open_nursery() as nursery:
        link = outlink.OutLink(ours, nursery)
        for frame in frames:
            link.send(frame)
        assert 0 < len(link.unsent) <= outlink.MAX_UNSENT_BYTES
        async with trio.SocketStream(trio.socket.from_stdlib_socket(theirs)) as stream:
            received = b""
            while link.unsent:
                received += await stream.receive_some()
            link.close()
            async for data in stream:
                received += data
    assert received == b"".join(frames[: len(received) // 101])

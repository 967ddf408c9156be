"""A real node's outgoing edge against a receiver that misbehaves, over loopback TCP."""

from contextlib import asynccontextmanager

import msgpack
import trio
import trio.testing

from support.peer import body, framed, open_node, read_frame, until


@asynccontextmanager
async def receiver(mode):
    """Yield the node's link to "a", and a function that takes its next connection."""
    [listener] = await trio.open_tcp_listeners(0, host="127.0.0.1")

    async def accept(first, last):
        stream = await listener.accept()
        await stream.send_all(framed(body("challenge", "a", "signature", bytes(32))))
        await read_frame(stream)
        await stream.send_all(framed(body("want", first, last)))
        return stream

    async with listener, open_node(mode=mode, receivers="a") as node:
        with trio.fail_after(60):
            yield node.transport.connect_to("a", listener.socket.getsockname()), accept


async def read_round(stream):
    return msgpack.unpackb((await read_frame(stream))[64:])[5]


async def test_a_receiver_that_reads_late_loses_no_value_that_it_still_wants():
    async with receiver("async") as (link, accept), await accept(1, 100) as stream:
        for round in range(1, 5001):
            link.post(round, 1.0)
        for first in range(1, 5001, 100):
            await stream.send_all(framed(body("want", first, first + 99)))
            await trio.testing.wait_all_tasks_blocked()
        rounds = [await read_round(stream)]
        while rounds[-1] < 5000:
            rounds.append(await read_round(stream))
    assert len(rounds) < 5000, "the socket never filled"
    assert rounds[-100:] == list(range(4901, 5001))


async def test_a_stranger_that_claims_to_have_finished_does_not_cut_the_edge():
    async with receiver("clock") as (link, accept):
        async with await accept(2**62, 2**62):
            await until(lambda: link.status.has_finished)
        link.post(7, 1.0)
        async with await accept(7, 2**62) as stream:
            assert await read_round(stream) == 7

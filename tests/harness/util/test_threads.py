"""Work in other threads gives its results and errors, and stops in good order on Ctrl-C."""

import asyncio
import signal
import threading
import time

import pytest
import trio

from iabc.harness.util import threads
from iabc.harness.util.threads import BackgroundLoop, LoopEnded, ThreadCall


@pytest.fixture
def press_ctrl_c():
    """Give a function with which any thread interrupts the main one."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


def test_a_started_thread_is_a_named_daemon():
    seen = []
    thread = threads.start_thread(lambda: seen.append(threading.current_thread()), "sensor")
    thread.join()
    assert (seen, thread.name, thread.daemon) == ([thread], "sensor", True)


def test_results_and_errors_reach_the_caller():
    async def divide(divisor):
        return 6 / divisor

    assert threads.run_interruptibly(lambda: divide(2)) == 3
    with pytest.raises(ZeroDivisionError):
        threads.run_interruptibly(lambda: divide(0))
    with pytest.raises(ZeroDivisionError):
        threads.call_interruptibly(lambda: 1 / 0)


def test_ctrl_c_cancels_trio_code_and_waits_for_its_cleanup(press_ctrl_c):
    cleaned_up = []

    async def main():
        try:
            await trio.sleep(0.01)
            press_ctrl_c()
            await trio.sleep_forever()
        finally:
            time.sleep(0.02)
            cleaned_up.append(True)

    with pytest.raises(KeyboardInterrupt):
        threads.run_interruptibly(main)
    assert cleaned_up


def test_ctrl_c_never_tears_a_step(press_ctrl_c):
    marks = []

    def steps():
        press_ctrl_c()
        while True:
            marks.append("begun")
            time.sleep(0.01)
            marks.append("ended")
            yield

    with pytest.raises(KeyboardInterrupt):
        threads.step_interruptibly(steps())
    assert marks[-1] == "ended"


def test_a_call_can_be_interrupted():
    running = threading.Event()

    def work():
        while True:
            running.set()
            time.sleep(0.001)

    call = ThreadCall(work, "endless")
    call.start()
    running.wait()
    call.interrupt()
    assert isinstance(call.future.exception(20), KeyboardInterrupt)


@pytest.mark.parametrize(
    "take",
    [
        BackgroundLoop.next_blocking,
        lambda loop: trio.run(loop.next),
        lambda loop: asyncio.run(loop.next()),
    ],
    ids=["blocking", "trio", "asyncio"],
)
def test_a_loop_gives_its_items_then_its_error_and_then_its_end(take):
    async def main(hand_over):
        hand_over(1)
        await trio.sleep(0.01)
        hand_over(2)
        raise LookupError

    loop = BackgroundLoop(main)
    assert [take(loop), take(loop)] == [1, 2]
    for ending in (LookupError, LoopEnded, LoopEnded):
        with pytest.raises(ending):
            take(loop)


def test_a_loop_that_is_closed_at_once_ends():
    loop = BackgroundLoop(lambda _hand_over: trio.sleep_forever())
    loop.close()
    assert not loop.is_alive


def test_a_loop_drops_the_oldest_items_that_nobody_takes():
    async def main(hand_over):
        for number in range(threads.MAX_WAITING_ITEMS + 5):
            hand_over(number)

    loop = BackgroundLoop(main)
    loop.join()
    assert loop.next_blocking() == 5
